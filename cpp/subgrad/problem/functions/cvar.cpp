#include "subgrad/problem/functions/cvar.hpp"

#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// The near rows, keyed by minus their residual: the largest first.
std::vector<Ranked> by_residual(const Fold& fold, const FoldQuery& query) {
  Vector products(fold.near.size());
  fold.near.multiply(0, query.x, products);
  std::vector<Ranked> rows(products.size());
  for (size_t k = 0; k < rows.size(); ++k) {
    const double residual = products[k] - (query.recession ? 0 : fold.near_info[k].target);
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
  double tangent(const FoldQuery& asked, Span g, Context& context) override {
    // Rows within this many standard errors of the sample's quantile nearly always include the end.
    constexpr double kDeviations = 4;
    constexpr size_t kWidening = 4;    // of the near rows, where they do not
    constexpr double kSampleRows = 4;  // times m^(2/3), which balances the sample and the near rows
    const auto rows = static_cast<double>(loss().rows->rows());
    if (sample_.near.size() == 0)
      sample_ = loss().sample(static_cast<size_t>(kSampleRows * std::cbrt(rows * rows)), context);
    FoldQuery query = asked;
    query.shift = sample_quantile(query);
    const Vector distances = sample_distances(query);
    const double spread = loss().tail * (1 - loss().tail) * static_cast<double>(distances.size());
    for (auto count = static_cast<size_t>(2 * kDeviations * (1 + std::sqrt(spread)));;
         count *= kWidening) {
      query.radii.fill(count < distances.size() ? distances[count] : kInfinity);
      Fold fold = loss().rows->fold(query, context);
      if (!std::isfinite(fold.value)) return kInfinity;
      LossDuals duals{query.x, query.shift, query.prices};
      duals.listed_duals.resize(fold.near.size());
      const std::optional<double> value = cvar_of(loss(), query, fold, duals.listed_duals);
      if (!value) continue;
      fold.near.add_transposed(duals.listed_duals, fold.slope);
      for (const NearRow& row : fold.near_info) duals.listed.push_back(row.number);
      set_duals(std::move(duals), loss().scale_of(fold));
      assign(fold.slope, g);
      rescale(g, loss().scale_of(fold));
      set_terms(loss().scale_of(fold) * std::sqrt(fold.term_squares));
      return *value;
    }
  }

  double sample_quantile(const FoldQuery& query) const {
    double left = loss().tail * sample_.weight_read;
    double residual = 0;
    for (const Ranked& row : by_residual(sample_, query)) {
      residual = -row.key;
      left -= sample_.near_info[row.index].weight;
      if (left <= 0) break;
    }
    return std::isfinite(residual) ? residual : 0;
  }

  Vector sample_distances(const FoldQuery& query) const {
    Vector distances;
    for (size_t k = 0; k < sample_.near.size(); ++k) {
      NearRow row = sample_.near_info[k];
      if (query.recession) row.target = 0;
      const double residual = dot(sample_.near[k], query.x) - row.target - query.shift;
      if (std::isfinite(residual)) distances.push_back(nearness(query.prices, residual, row, 1));
    }
    std::ranges::sort(distances);
    return distances;
  }

  Fold sample_;
};

}  // namespace

std::optional<double> cvar_of(const Loss& loss, const FoldQuery& query, const Fold& fold,
                              Span in_tail) {
  const double scale = loss.scale_of(fold);
  const double whole = loss.tail * fold.weight_read;
  const double rounding = kRoundingShare * fold.weight_read;
  double left = whole - fold.mass;
  double sum = fold.linear_value;
  // The tail may end anywhere between these two.
  double last_in = kInfinity;
  double first_out = -kInfinity;
  for (const Ranked& row : by_residual(fold, query)) {
    const double excess = -row.key - query.shift;
    const double weight = fold.near_info[row.index].weight;
    const double taken = clip(left, 0, weight);
    if (taken > 0) last_in = excess;
    if (taken < weight) first_out = std::max(first_out, excess);
    left -= taken;
    sum += taken * excess;
    if (!in_tail.empty()) in_tail[row.index] = taken;
  }
  // No folded row is nearer to the shift than this, but for ties.
  const double least_length = query.probes.moves.empty() ? 1 : std::sqrt(Probes::kLeastSquare);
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
