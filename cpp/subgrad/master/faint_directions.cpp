#include "subgrad/master/faint_directions.hpp"

#include "subgrad/master/tuning.hpp"
#include "subgrad/master/whitening.hpp"
#include "subgrad/qp/equilibration.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {
namespace {

// A modelling tool may put two or three rows of its own beside each row of data.
constexpr size_t kRowsPerEntry = 5;
// The search for faint directions takes n^3, in every solve.
constexpr size_t kMostAuditedColumns = 128;
// A direction that is fainter leaves a residual within the checker's allowance.
constexpr double kFaintPivot = 3e-12;

// Those of the candidates that many of a sample of the rows have.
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
    if (max_abs(entries) > 0 && !cuts.info[i].is_sum_of_rows()) part.add({entries});
  }
  return part;
}

// The rows, equilibrated, and a last column of constants, which a full set of dummies adds up to.
// That is no larger than any row, so that it hides none.
Rows with_ones(const Rows& rows, size_t n, Context& context) {
  const Vector scales = column_scales(rows, Vector(n), context.poll);
  Rows part;
  double least = kInfinity;
  for (size_t i = 0; i < rows.size(); ++i) {
    const Span row = part.add_dense(n + 1);
    for (size_t j = 0; j < n; ++j) row[j] = rows[i].values[j] / scales[j];
    least = std::min(least, max_abs(row));
  }
  for (size_t i = 0; i < rows.size(); ++i) part.values(i).back() = least;
  return part;
}

}  // namespace

std::vector<size_t> faintly_independent_columns(const Cuts& cuts,
                                                const std::vector<bool>& is_candidate,
                                                Context& context) {
  const std::vector<size_t> columns = long_columns(cuts, is_candidate);
  const size_t n = columns.size() + 1;
  if (n < 3 || n > kMostAuditedColumns) return {};
  const Rows part = with_ones(restricted(cuts, columns), columns.size(), context);
  if (part.size() <= n) return {};
  std::vector<size_t> all(part.size());
  std::iota(all.begin(), all.end(), 0);
  const std::optional<RankFactor> factor = scaled_rank(part, all, Vector(n, 1), {}, context);
  for (size_t k = 1; k < n && factor; ++k) {
    if (factor->pivot(k) <= kDependent || factor->pivot(k) >= kFaintPivot) continue;
    // The columns in the null vector that this pivot nearly shows.
    Vector d(n);
    d[k] = 1;
    factor->invertible(kDependent, 1).solve_transposed(d);
    std::vector<size_t> found;
    for (size_t i = 0; i <= k; ++i) {
      if (factor->order[i] < columns.size() && std::abs(d[i]) > kNearlyDependent * max_abs(d))
        found.push_back(columns[factor->order[i]]);
    }
    std::ranges::sort(found);
    if (found.size() > 1) return found;
  }
  return {};
}

}  // namespace subgrad
