#include "subgrad/problem/functions/cvar.hpp"

#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// The near rows, keyed by minus their residual: the largest first.
std::vector<Ranked> by_residual(const Aggregate& aggregate, const AggregateQuery& query) {
  Vector products(aggregate.near.size());
  aggregate.near.multiply(0, query.x, products);
  std::vector<Ranked> rows(products.size());
  for (size_t k = 0; k < rows.size(); ++k) {
    const double residual = products[k] - (query.recession ? 0 : aggregate.near_info[k].target);
    rows[k] = {std::isnan(residual) ? -kInfinity : -residual, k};
  }
  std::sort(rows.begin(), rows.end());
  return rows;
}

class Cvar final : public LossFunction {
 public:
  using LossFunction::LossFunction;

 private:
  // A sample shows about where the tail ends, and one pass returns the rows around that.
  double tangent(const AggregateQuery& asked, Span g, Context& context) override {
    // Rows within this many standard errors of the sample's quantile nearly always include the end.
    constexpr double kDeviations = 4;
    constexpr size_t kWidening = 4;    // of the near rows, where they do not
    constexpr double kSampleRows = 4;  // times m^(2/3), which balances the sample and the near rows
    const auto rows = static_cast<double>(loss().rows->rows());
    if (sample_.near.size() == 0)
      sample_ = loss().sample(static_cast<size_t>(kSampleRows * std::cbrt(rows * rows)), context);
    AggregateQuery query = asked;
    query.shift = end_of_tail(loss(), sample_, query);
    const Vector distances = sample_distances(query);
    const double spread = loss().tail * (1 - loss().tail) * static_cast<double>(distances.size());
    for (auto count = static_cast<size_t>(2 * kDeviations * (1 + std::sqrt(spread)));;
         count *= kWidening) {
      query.radii.fill(count < distances.size() ? distances[count] : kInfinity);
      Aggregate aggregate = loss().rows->aggregate(query, context);
      if (!std::isfinite(aggregate.value)) return kInfinity;
      LossDuals duals{query.x, query.shift, query.dual_bounds};
      duals.listed_duals.resize(aggregate.near.size());
      const std::optional<double> value = cvar_of(loss(), query, aggregate, duals.listed_duals);
      if (!value) continue;
      aggregate.near.add_transposed(duals.listed_duals, aggregate.slope);
      for (const NearRow& row : aggregate.near_info) duals.listed.push_back(row.number);
      set_duals(std::move(duals), loss().scale_of(aggregate));
      assign(aggregate.slope, g);
      rescale(g, loss().scale_of(aggregate));
      set_terms(loss().scale_of(aggregate) * std::sqrt(aggregate.term_squares));
      return *value;
    }
  }

  Vector sample_distances(const AggregateQuery& query) const {
    Vector distances;
    for (size_t k = 0; k < sample_.near.size(); ++k) {
      NearRow row = sample_.near_info[k];
      if (query.recession) row.target = 0;
      const double residual = dot(sample_.near[k], query.x) - row.target - query.shift;
      if (std::isfinite(residual))
        distances.push_back(nearness(query.dual_bounds, residual, row, 1));
    }
    std::ranges::sort(distances);
    return distances;
  }

  Aggregate sample_;
};

}  // namespace

double end_of_tail(const Loss& loss, const Aggregate& sample, const AggregateQuery& query) {
  double left = loss.tail * sample.weight_read;
  double residual = 0;
  for (const Ranked& row : by_residual(sample, query)) {
    residual = -row.key;
    left -= sample.near_info[row.index].weight;
    if (left <= 0) break;
  }
  return std::isfinite(residual) ? residual : 0;
}

std::optional<double> cvar_of(const Loss& loss, const AggregateQuery& query,
                              const Aggregate& aggregate, Span in_tail) {
  const double scale = loss.scale_of(aggregate);
  const double whole = loss.tail * aggregate.weight_read;
  const double rounding = kRoundingShare * aggregate.weight_read;
  double left = whole - aggregate.mass;
  double sum = aggregate.linear_value;
  // The tail may end anywhere between these two.
  double last_in = kInfinity;
  double first_out = -kInfinity;
  for (const Ranked& row : by_residual(aggregate, query)) {
    const double excess = -row.key - query.shift;
    const double weight = aggregate.near_info[row.index].weight;
    const double taken = clip(left, 0, weight);
    if (taken > 0) last_in = excess;
    if (taken < weight) first_out = std::max(first_out, excess);
    left -= taken;
    sum += taken * excess;
    if (!in_tail.empty()) in_tail[row.index] = taken;
  }
  // No aggregated row is nearer to the shift than this, but for ties.
  const double least_length =
      query.sketch.moves.empty() ? 1 : std::sqrt(LeverageSketch::kLeastSquare);
  const auto reach = [&](size_t side) {
    return query.radii[side] * least_length + kRoundingShare * std::abs(query.shift);
  };
  const bool found = std::abs(left) <= rounding && first_out <= reach(1) && last_in >= -reach(0);
  if (!found && !query.takes_all()) return std::nullopt;
  return loss.factor * query.shift + scale * sum;
}

FunctionPtr make_cvar(LossRowsPtr rows, double alpha, double factor) {
  return std::make_shared<Cvar>(Loss{std::move(rows), {0, 1}, factor, 1 - alpha});
}

}  // namespace subgrad
