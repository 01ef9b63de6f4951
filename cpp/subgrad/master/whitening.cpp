#include "subgrad/master/whitening.hpp"

#include "subgrad/kernels/rank.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/rows/aggregate.hpp"

namespace subgrad {
namespace {

// A sample this tall has about the singular values of the whole.
constexpr size_t kWhiteningRowsPerVariable = 2;
std::vector<size_t> dense_cuts(const Cuts& cuts, size_t n) {
  std::vector<size_t> dense;
  dense.reserve(cuts.size());
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.info[i].is_sum_of_rows()) continue;  // its rounding would pass for a direction
    if (cuts.info[i].owner >= kObjective && 2 * cuts.rows[i].values.size() > n) dense.push_back(i);
  }
  return dense;
}

// So many of the rows, evenly spread, in these scales and of length 1.
Rows unit_rows(const Rows& rows, const std::vector<size_t>& among, size_t count, View scales) {
  Rows sample;
  sample.reserve_more(count, scales.size());
  for (size_t k = 0; k < count; ++k) {
    const Span row = sample.add_dense(scales.size());
    axpy(1, rows[among[k * among.size() / count]], row);
    for (size_t j = 0; j < row.size(); ++j) row[j] /= scales[j];
    if (const double length = norm(row); length > 0) rescale(row, 1 / length);
  }
  return sample;
}

// Two bounds hold a variable as a row does, whose product changes across them by as much as a
// typical row's bound. A direction that they hold needs no stretching, however faint it is in the
// rows.
Rows rows_of_bounds(const Cuts& cuts, const std::vector<size_t>& dense, View scales, View widths) {
  Rows rows;
  if (std::ranges::none_of(widths, [](double width) { return std::isfinite(width); })) return rows;
  Vector distances;
  for (size_t k = 0; k < dense.size(); k += 1 + dense.size() / tuning::kSampleRows) {
    const Row row = cuts.rows[dense[k]];
    double squares = 0;
    for (size_t item = 0; item < row.values.size(); ++item)
      squares += square(row.values[item] / scales[row.column(item)]);
    const double distance = std::abs(cuts.info[dense[k]].limit()) / std::sqrt(squares);
    if (std::isfinite(distance)) distances.push_back(distance);
  }
  const double typical = median(distances, 0);
  for (size_t j = 0; j < widths.size() && typical > 0; ++j) {
    if (std::isinf(widths[j])) continue;
    rows.push(j, std::min(1.0, typical / (widths[j] * scales[j])));
    rows.close();
  }
  return rows;
}

}  // namespace

// A sample can show that columns are independent, but may lack the rows that set faint ones apart.
std::optional<RankFactor> scaled_rank(const Rows& rows, const std::vector<size_t>& among,
                                      View scales, const Rows& more, Context& context) {
  const auto on = [&](size_t count) {
    Rows sample = unit_rows(rows, among, count, scales);
    // They count as much beside all rows as beside a sample.
    const double weight =
        std::sqrt(static_cast<double>(count) / static_cast<double>(scales.size()));
    for (size_t k = 0; k < more.size(); ++k) {
      sample.add(more[k]);
      rescale(sample.values(count + k), weight);
    }
    return reveal_rank(sample, scales.size(), context.team, context.poll);
  };
  const size_t count =
      std::min(among.size(), kWhiteningRowsPerVariable * scales.size() + tuning::kSampleRows);
  RankFactor factor = on(count);
  if (factor.is_well_conditioned) return std::nullopt;
  return count == among.size() ? factor : on(among.size());
}

std::optional<Whitening> whiten(const Cuts& cuts, View scales, View widths, Context& context) {
  const size_t n = scales.size();
  if (n < 2 || n > tuning::kMostWhitenedVariables) return std::nullopt;
  const std::vector<size_t> dense = dense_cuts(cuts, n);
  if (dense.size() <= n || 2 * dense.size() < cuts.size()) return std::nullopt;
  const std::optional<RankFactor> factor =
      scaled_rank(cuts.rows, dense, scales, rows_of_bounds(cuts, dense, scales, widths), context);
  for (size_t k = 0; k < n && factor; ++k) {
    // What a dependent column has left is rounding, which must not be blown up.
    if (factor->pivot(k) > kDependent && factor->pivot(k) <= kNearlyDependent)
      return Whitening{factor->order, factor->invertible(kDependent, 1)};
  }
  return std::nullopt;
}

}  // namespace subgrad
