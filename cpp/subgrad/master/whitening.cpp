#include "subgrad/master/whitening.hpp"

#include "subgrad/kernels/gram.hpp"
#include "subgrad/kernels/pivoted_qr.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/rows/aggregate.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// A sample this tall has about the singular values of the whole.
constexpr size_t kWhiteningRowsPerVariable = 2;
// A row that whitening makes this much longer than any of the sample must join the sample.
constexpr double kHighLeverage = 30;
// Each finds the rows of the faintest directions that are left.
constexpr int kMostLeverageRounds = 6;

std::vector<size_t> dense_cuts(const Cuts& cuts, size_t n) {
  std::vector<size_t> dense;
  dense.reserve(cuts.size());
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.info[i].is_sum_of_rows()) continue;  // its rounding would pass for a direction
    if (cuts.info[i].owner >= kObjective && 2 * cuts.rows[i].values.size() > n) dense.push_back(i);
  }
  return dense;
}

void append_unit_row(Row given, View scales, Vector& sample) {
  sample.resize(sample.size() + scales.size());
  const Span row = Span(sample).last(scales.size());
  axpy(1, given, row);
  for (size_t j = 0; j < row.size(); ++j) row[j] /= scales[j];
  if (const double length = norm(row); length > 0) rescale(row, 1 / length);
}

// Adds up to n rows that reach far into directions which the sample hardly has, and returns whether
// there are any. A random move that is short for the sample's rows shows them.
bool add_high_leverage_rows(const Cuts& cuts, const std::vector<size_t>& dense, View scales,
                            PivotedQr qr, Vector& sample) {
  const size_t n = scales.size();
  Vector ordered(n);
  const double least = tuning::kDependent * std::abs(qr.lower[0]);
  for (size_t k = 0; k < n; ++k) {
    ordered[k] = 2 * chance_of(static_cast<std::int64_t>(k), sample.size()) - 1;
    qr.lower[k * n + k] =
        std::max(std::abs(qr.lower[k * n + k]), least) * std::copysign(1.0, qr.lower[k * n + k]);
  }
  Cholesky::from_factor(std::move(qr.lower), n).solve_transposed(ordered);
  Vector move(n);
  for (size_t k = 0; k < n; ++k) move[qr.order[k]] = ordered[k];

  Selection longest(n);
  Vector row;
  for (const size_t i : dense) {
    row.clear();
    append_unit_row(cuts.rows[i], scales, row);
    if (const double length = std::abs(dot(row, move)); length > kHighLeverage)
      longest.offer(-length, i);
  }
  const std::vector<Ranked> found = longest.take_sorted();
  for (const Ranked& cut : found) append_unit_row(cuts.rows[cut.index], scales, sample);
  return !found.empty();
}

// Whether every column that has entries keeps a fair share of its length beside those before it.
bool is_well_conditioned(View sample, size_t n, Context& context) {
  Gram gram(n, context.team);
  for (size_t first = 0; first < sample.size(); first += n) gram.add(1, {sample.subspan(first, n)});
  Vector matrix = gram.take();
  Vector squares(n);
  for (size_t j = 0; j < n; ++j) {
    if (matrix[j * n + j] == 0) matrix[j * n + j] = 1;
    squares[j] = matrix[j * n + j];
  }
  const std::optional<Cholesky> factor = Cholesky::of(std::move(matrix), n, context.poll);
  for (size_t j = 0; j < n && factor; ++j) {
    if (factor->row(j)[j] < tuning::kNearlyDependent * std::sqrt(squares[j])) return false;
  }
  return factor.has_value();
}

}  // namespace

std::optional<PivotedQr> sampled_qr(const Cuts& cuts, const std::vector<size_t>& dense, View scales,
                                    Context& context) {
  const size_t n = scales.size();
  const size_t count = std::min(dense.size(), kWhiteningRowsPerVariable * n + tuning::kSampleRows);
  Vector sample;
  sample.reserve(count * n);
  for (size_t k = 0; k < count; ++k)
    append_unit_row(cuts.rows[dense[k * dense.size() / count]], scales, sample);
  if (max_abs(sample) == 0 || is_well_conditioned(sample, n, context)) return std::nullopt;

  PivotedQr qr = pivoted_qr(sample, n);
  for (int round = 0;
       round < kMostLeverageRounds && add_high_leverage_rows(cuts, dense, scales, qr, sample);
       ++round) {
    context.poll();
    qr = pivoted_qr(sample, n);
  }
  rescale(qr.lower, 1 / std::abs(qr.lower[0]));
  return qr;
}

std::optional<Whitening> whiten(const Cuts& cuts, View scales, Context& context) {
  const size_t n = scales.size();
  if (n < 2 || n > tuning::kMostWhitenedVariables) return std::nullopt;
  const std::vector<size_t> dense = dense_cuts(cuts, n);
  if (dense.size() <= n || 2 * dense.size() < cuts.size()) return std::nullopt;
  std::optional<PivotedQr> found = sampled_qr(cuts, dense, scales, context);
  if (!found) return std::nullopt;
  PivotedQr& qr = *found;

  // What a dependent column has left is rounding, which must not be blown up.
  size_t rank = 0;
  while (rank < n && std::abs(qr.lower[rank * n + rank]) > tuning::kDependent) ++rank;
  if (std::abs(qr.lower[(rank - 1) * (n + 1)]) > tuning::kNearlyDependent) return std::nullopt;
  for (size_t j = rank; j < n; ++j) {
    set_all(Span(qr.lower).subspan(j * n + rank, n - rank), 0);
    qr.lower[j * n + j] = 1;
  }
  return Whitening{std::move(qr.order), Cholesky::from_factor(std::move(qr.lower), n)};
}

}  // namespace subgrad
