#include "subgrad/problem/functions/loss.hpp"

#include <stdexcept>

namespace subgrad {

double Loss::scale_of(const Fold& fold) const {
  if (tail == 0) return factor * static_cast<double>(rows->rows()) / fold.rows_read;
  return scale_of(fold.weight_read);
}

double Loss::scale_of(double weight) const {
  if (tail == 0) return factor;
  if (!(weight > 0)) throw std::invalid_argument("the weights of a CVaR are all zero");
  return factor / (tail * weight);
}

Fold Loss::sample(size_t count, Context& context) const {
  constexpr double kGrowth = 4;  // of a sample that falls short by this factor
  FoldQuery query{.x = Vector(rows->columns()), .prices = prices, .radii = {kInfinity, kInfinity}};
  query.fraction = static_cast<double>(count) / static_cast<double>(rows->rows());
  for (;; query.fraction *= kGrowth) {  // most weights may be zero
    if (2 * query.fraction > 1) query.fraction = 1;
    Fold fold = rows->fold(query, context);
    if (query.fraction == 1 ||
        kGrowth * static_cast<double>(fold.near.size()) >= static_cast<double>(count))
      return fold;
  }
}

double LossFunction::evaluate(View x, Span g, Context& context) {
  return tangent({.x = {x.begin(), x.end()}, .prices = loss_.prices}, g, context);
}

double LossFunction::tangent(const FoldQuery& query, Span g, Context& context) {
  const Fold fold = loss_.rows->fold(query, context);
  assign(fold.slope, g);
  rescale(g, loss_.factor);
  terms_ = loss_.factor * std::sqrt(fold.term_squares);
  set_duals({.x = query.x, .prices = query.prices}, loss_.factor);
  return std::isfinite(fold.value) ? loss_.factor * fold.value : kInfinity;
}

void LossFunction::set_duals(LossDuals duals, double scale) {
  const LossData* data = loss_.rows->stored();
  if (!data) return;
  auto payload = std::make_shared<Payload>();
  payload->losses[data].terms = {{scale, std::make_shared<LossDuals>(std::move(duals))}};
  payload_ = std::move(payload);
}

// The recession function of a loss has the same prices, without compliance. Where they are
// infinite, as for squares, it is finite only if Ad = 0. The tangent of |Ad|_1 gives one equation
// that this implies.
double LossFunction::linearize(const Query& query, Cuts& out, Context& context) {
  if (!query.recession) return Function::linearize(query, out, context);
  const bool squares = std::isinf(loss_.prices.highest - loss_.prices.lowest);
  const auto unit = [](double price) { return std::isinf(price) ? std::copysign(1.0, price) : 0; };
  const Prices prices = squares ? Prices{unit(loss_.prices.lowest), unit(loss_.prices.highest)}
                                : Prices{loss_.prices.lowest, loss_.prices.highest};
  const Span g = scratch(query.x.size());
  const double value = tangent(
      {.x = {query.x.begin(), query.x.end()}, .prices = prices, .recession = true}, g, context);
  out.add({g}, {.lower = squares ? 0 : -kInfinity, .upper = 0, .magnitude = terms_});
  if (!squares) return value;
  out.add({}, {.upper = 0, .key = 0});
  return 0;
}

void LossFunction::sample_rows(size_t count, Cuts& out, Context& context) const {
  const Fold fold = loss_.sample(count, context);
  for (size_t k = 0; k < fold.near.size(); ++k) out.add(fold.near[k], {});
}

Structure LossFunction::structure() const {
  return {.recession = true, .built_in = true, .stored_rows = loss_.rows->rows(), .loss = &loss_};
}

FunctionPtr make_loss(LossRowsPtr rows, Prices prices, double factor) {
  return std::make_shared<LossFunction>(Loss{std::move(rows), prices, factor});
}

}  // namespace subgrad
