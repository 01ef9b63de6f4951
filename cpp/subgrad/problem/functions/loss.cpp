#include "subgrad/problem/functions/loss.hpp"

#include <stdexcept>

namespace subgrad {

double Loss::scale_of(const Aggregate& aggregate) const {
  if (tail == 0) return factor * static_cast<double>(rows->rows()) / aggregate.rows_read;
  return scale_of(aggregate.weight_read);
}

double Loss::scale_of(double weight) const {
  if (tail == 0) return factor;
  if (!(weight > 0)) throw std::invalid_argument("the weights of a CVaR are all zero");
  return factor / (tail * weight);
}

Aggregate Loss::sample(size_t count, Context& context) const {
  constexpr double kGrowth = 4;  // of a sample that falls short by this factor
  AggregateQuery query{
      .x = Vector(rows->columns()), .dual_bounds = dual_bounds, .radii = {kInfinity, kInfinity}};
  query.fraction = static_cast<double>(count) / static_cast<double>(rows->rows());
  for (;; query.fraction *= kGrowth) {  // most weights may be zero
    if (2 * query.fraction > 1) query.fraction = 1;
    Aggregate aggregate = rows->aggregate(query, context);
    if (query.fraction == 1 ||
        kGrowth * static_cast<double>(aggregate.near.size()) >= static_cast<double>(count))
      return aggregate;
  }
}

double LossFunction::evaluate(View x, Span g, Context& context) {
  return tangent({.x = {x.begin(), x.end()}, .dual_bounds = loss_.dual_bounds}, g, context);
}

double LossFunction::tangent(const AggregateQuery& query, Span g, Context& context) {
  const Aggregate aggregate = loss_.rows->aggregate(query, context);
  assign(aggregate.slope, g);
  rescale(g, loss_.factor);
  terms_ = loss_.factor * std::sqrt(aggregate.term_squares);
  set_duals({.x = query.x, .dual_bounds = query.dual_bounds}, loss_.factor);
  return std::isfinite(aggregate.value) ? loss_.factor * aggregate.value : kInfinity;
}

void LossFunction::set_duals(LossDuals duals, double scale) {
  const LossData* data = loss_.rows->stored();
  if (!data) return;
  auto payload = std::make_shared<Payload>();
  payload->losses[data].terms = {{scale, std::make_shared<LossDuals>(std::move(duals))}};
  payload_ = std::move(payload);
}

// The recession function of a loss has the same dual bounds, without inverse curvature. Where they
// are infinite, as for squares, it is finite only if Ad = 0. The tangent of |Ad|_1 gives one
// equation that this implies.
double LossFunction::linearize(const Query& query, Cuts& out, Context& context) {
  if (!query.recession) return Function::linearize(query, out, context);
  const bool squares = std::isinf(loss_.dual_bounds.highest - loss_.dual_bounds.lowest);
  const auto unit = [](double price) { return std::isinf(price) ? std::copysign(1.0, price) : 0; };
  const DualBounds dual_bounds =
      squares ? DualBounds{unit(loss_.dual_bounds.lowest), unit(loss_.dual_bounds.highest)}
              : DualBounds{loss_.dual_bounds.lowest, loss_.dual_bounds.highest};
  const Span g = scratch(query.x.size());
  const double value = tangent(
      {.x = {query.x.begin(), query.x.end()}, .dual_bounds = dual_bounds, .recession = true}, g,
      context);
  out.add({g}, {.lower = squares ? 0 : -kInfinity, .upper = 0, .magnitude = terms_});
  if (!squares) return value;
  out.add({}, {.upper = 0, .id = 0});
  return 0;
}

void LossFunction::sample_rows(size_t count, Cuts& out, Context& context) const {
  const Aggregate aggregate = loss_.sample(count, context);
  for (size_t k = 0; k < aggregate.near.size(); ++k) out.add(aggregate.near[k], {});
}

Structure LossFunction::structure() const {
  return {.recession = true, .built_in = true, .stored_rows = loss_.rows->rows(), .loss = &loss_};
}

FunctionPtr make_loss(LossRowsPtr rows, DualBounds dual_bounds, double factor) {
  return std::make_shared<LossFunction>(Loss{std::move(rows), dual_bounds, factor});
}

}  // namespace subgrad
