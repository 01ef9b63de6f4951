#include "subgrad/master/whitening.hpp"

#include "subgrad/kernels/gram.hpp"
#include "subgrad/kernels/pivoted_qr.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/qp/equilibration.hpp"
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

// A modelling tool may put two or three rows of its own beside each row of data.
constexpr size_t kRowsPerEntry = 5;
// The search for faint directions takes n^3, in every solve.
constexpr size_t kMostAuditedColumns = 128;
// A direction that is fainter leaves a residual within the checker's allowance.
constexpr double kFaintPivot = 3e-12;

// A sum of a loss's rows has rounding of its own, which would pass for a direction of the data.
bool is_sum_of_rows(const RowInfo& row) { return row.is_loss() && row.id == kNoId; }

std::vector<size_t> dense_cuts(const Cuts& cuts, size_t n) {
  std::vector<size_t> dense;
  dense.reserve(cuts.size());
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (is_sum_of_rows(cuts.info[i])) continue;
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

// Of a sample of those rows, with a first pivot of 1. Empty if their columns are well conditioned.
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

// Those of the candidates that most of a sample of the rows have.
std::vector<size_t> long_columns(const Cuts& cuts, const std::vector<bool>& is_candidate) {
  const size_t count = std::min(cuts.size(), tuning::kSampleRows);
  std::vector<size_t> entries(is_candidate.size());
  for (size_t k = 0; k < count; ++k) {
    const Row row = cuts.rows[k * cuts.size() / count];
    for (size_t item = 0; item < row.values.size(); ++item) {
      if (row.column(item) < entries.size() && row.values[item] != 0) ++entries[row.column(item)];
    }
  }
  std::vector<size_t> columns;
  for (size_t j = 0; j < entries.size(); ++j) {
    if (is_candidate[j] && kRowsPerEntry * entries[j] > count) columns.push_back(j);
  }
  return columns;
}

// The rows of data that have any of these columns, which are in order, in those alone.
Rows restricted(const Cuts& cuts, const std::vector<size_t>& columns) {
  std::vector<size_t> places(columns.back() + 1, kAll);
  for (size_t k = 0; k < columns.size(); ++k) places[columns[k]] = k;
  Rows part;
  Vector entries(columns.size());
  for (size_t i = 0; i < cuts.size(); ++i) {
    const Row row = cuts.rows[i];
    set_all(entries, 0);
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      if (j < places.size() && places[j] != kAll) entries[places[j]] = row.values[k];
    }
    if (max_abs(entries) > 0 && !is_sum_of_rows(cuts.info[i])) part.add({entries});
  }
  return part;
}

// The rows, equilibrated, and a last column of constants, which a full set of dummies adds up to.
// That is no larger than any row, so that it hides none.
Cuts with_ones(const Rows& rows, size_t n, Context& context) {
  const Vector scales = column_scales(rows, Vector(n), context.poll);
  Cuts part{{}, std::vector<RowInfo>(rows.size())};
  double least = kInfinity;
  for (size_t i = 0; i < rows.size(); ++i) {
    const Span row = part.rows.add_dense(n + 1);
    for (size_t j = 0; j < n; ++j) row[j] = rows[i].values[j] / scales[j];
    least = std::min(least, max_abs(row));
  }
  for (size_t i = 0; i < rows.size(); ++i) part.rows.values(i).back() = least;
  return part;
}

}  // namespace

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

std::vector<size_t> faintly_independent_columns(const Cuts& cuts,
                                                const std::vector<bool>& is_candidate,
                                                Context& context) {
  const std::vector<size_t> columns = long_columns(cuts, is_candidate);
  const size_t n = columns.size() + 1;
  if (n < 3 || n > kMostAuditedColumns) return {};
  const Cuts part = with_ones(restricted(cuts, columns), columns.size(), context);
  if (part.size() <= n) return {};
  const std::optional<PivotedQr> qr = sampled_qr(part, dense_cuts(part, n), Vector(n, 1), context);
  for (size_t k = 1; k < n && qr; ++k) {
    const double pivot = std::abs(qr->lower[k * n + k]);
    if (pivot <= tuning::kDependent || pivot >= kFaintPivot) continue;
    // The columns in the null vector that this pivot nearly shows.
    Vector d(k + 1);
    d[k] = 1;
    for (size_t i = k; i-- > 0;) {
      for (size_t later = i + 1; later <= k; ++later) d[i] -= qr->lower[later * n + i] * d[later];
      d[i] /= qr->lower[i * n + i];
    }
    std::vector<size_t> found;
    for (size_t i = 0; i <= k; ++i) {
      if (qr->order[i] < columns.size() && std::abs(d[i]) > tuning::kNearlyDependent * max_abs(d))
        found.push_back(columns[qr->order[i]]);
    }
    std::ranges::sort(found);
    if (found.size() > 1) return found;
  }
  return {};
}

}  // namespace subgrad
