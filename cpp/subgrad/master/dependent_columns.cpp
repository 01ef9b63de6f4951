#include "subgrad/master/dependent_columns.hpp"

#include "subgrad/kernels/rank.hpp"
#include "subgrad/master/column_set.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {
std::vector<size_t> dependent_columns(const Program& program, Context& context) {
  Vector rests(program.variables());
  for (size_t j = 0; j < rests.size(); ++j) {
    if (std::isinf(program.lower[j]) && std::isinf(program.upper[j]) && program.diagonal[j] == 0)
      rests[j] = ColumnSet::kFree;
  }
  const ColumnSet free(std::move(rests));
  const size_t n = free.count();
  if (n < 2 || n > tuning::kMostWhitenedVariables) return {};
  // The size of what the cost may have been summed from.
  double gradient = norm(program.cost);
  for (const RowInfo& info : program.info) {
    const double price = info.dual_bounds.largest();
    if (std::isfinite(price) && !info.is_capped()) gradient = std::max(gradient, price);
  }
  Rows rows;
  for (size_t i = 0; i < program.rows.size(); ++i) {
    if (!program.info[i].is_free()) free.append(program.rows[i], rows);
  }
  if (gradient > 0) {
    free.append({program.cost}, rows);
    rescale(rows.values(rows.size() - 1), 1 / gradient);
  }

  const RankFactor factor = reveal_rank(rows, n, context.team, context.poll);
  const double longest = max_abs(factor.lengths);
  std::vector<size_t> dependent;
  for (size_t k = 0; k < n; ++k) {
    // Whitening leaves only the rounding of such a column, so that counts beside the longest.
    const size_t j = factor.order[k];
    if (factor.pivot(k) * factor.lengths[j] <= kDependent * longest)
      dependent.push_back(free.variable(j));
  }
  return dependent;
}

}  // namespace subgrad
