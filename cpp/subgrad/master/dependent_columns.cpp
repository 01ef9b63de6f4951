#include "subgrad/master/dependent_columns.hpp"

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/kernels/gram.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {
namespace {

// Of the Gram matrix's largest entry: above its rounding, so that Cholesky's method never fails.
constexpr double kRidge = 1e-13;
// A pivot within this many ridges may be that of a dependent column.
constexpr double kSuspectPivot = 1e4;
// |A d| / |d| for a null vector d and rows of length 1.
constexpr double kNullResidual = 1e-11;

// The rows and the cost, in these columns alone. `gradient` is the size of what the cost may have
// been summed from.
Rows restricted_rows(const Program& program, const std::vector<size_t>& columns, double gradient) {
  std::vector<size_t> places(program.variables(), kAll);
  for (size_t k = 0; k < columns.size(); ++k) places[columns[k]] = k;
  Rows rows;
  const auto add = [&](Row row, double factor) {
    if (!row.columns && columns.size() == program.variables()) {
      rows.add(row);
      if (factor != 1) rescale(rows.values(rows.size() - 1), factor);
      return;
    }
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t place = places[row.column(k)];
      if (place != kAll && row.values[k] != 0) rows.push(place, factor * row.values[k]);
    }
    rows.close();
  };
  for (size_t i = 0; i < program.rows.size(); ++i) {
    if (!program.info[i].is_free()) add(program.rows[i], 1);
  }
  if (gradient > 0) add({program.cost}, 1 / gradient);
  return rows;
}

// Inverse iteration takes the ridge out of the direction that pivot k shows.
bool has_null_vector(const Rows& rows, const Cholesky& factor, size_t k) {
  Vector d(factor.size());
  d[k] = factor.row(k)[k];
  factor.solve_transposed(d);
  Vector products(rows.size());
  for (int round = 0; round < 3; ++round) {
    rows.multiply(0, d, products);
    if (norm(products) <= kNullResidual * norm(d)) return true;
    Vector error(d.size());
    rows.add_transposed(products, error);
    factor.solve(error);
    factor.solve_transposed(error);
    axpy(-1, error, d);
    if (std::abs(d[k]) < 0.5) break;
  }
  return false;
}

}  // namespace

std::vector<size_t> dependent_columns(const Program& program, Context& context) {
  std::vector<size_t> free;
  for (size_t j = 0; j < program.variables(); ++j) {
    if (std::isinf(program.lower[j]) && std::isinf(program.upper[j]) && program.diagonal[j] == 0)
      free.push_back(j);
  }
  const size_t n = free.size();
  if (n < 2 || n > tuning::kMostWhitenedVariables) return {};
  double gradient = norm(program.cost);
  for (const RowInfo& info : program.info) {
    const double price = info.dual_bounds.largest();
    if (std::isfinite(price) && !info.is_capped()) gradient = std::max(gradient, price);
  }
  const Rows rows = restricted_rows(program, free, gradient);

  Gram gram(n, context.team);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (i % 128 == 127) context.poll();
    gram.add(1, rows[i]);
  }
  Vector matrix = gram.take();
  const double ridge = kRidge * max_abs(matrix);
  for (size_t k = 0; k < n; ++k) matrix[k * n + k] += ridge;
  const std::optional<Cholesky> factor = Cholesky::of(std::move(matrix), n, context.poll);

  std::vector<size_t> dependent;
  for (size_t k = 0; k < n && factor; ++k) {
    if (square(factor->row(k)[k]) > kSuspectPivot * ridge) continue;
    context.poll();
    if (has_null_vector(rows, *factor, k)) dependent.push_back(free[k]);
  }
  return dependent;
}

}  // namespace subgrad
