#include "subgrad/presolve/split_variables.hpp"

#include "subgrad/rows/aggregate.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// A column's key is a random combination of its entries, divided by the first. Parallel columns
// have the same key, so sorting puts them together.
std::vector<SplitVariable> likely_pairs(const FlatProgram& program, const Reductions& reductions) {
  constexpr double kSameSum = 1e-9;  // generous, as the pairs are then checked entry by entry
  std::vector<Ranked> columns;
  for (size_t j = 0; j < program.size(); ++j) {
    if (!reductions.is_eliminated(j) && program.counts[j] > 0 && program.is_linear_in(j) &&
        std::isfinite(program.bounds.lower[j]) && std::isinf(program.bounds.upper[j]))
      columns.push_back({0, j});
  }
  if (columns.empty()) return {};
  Vector sums(program.size());
  for (size_t i = 0; i < program.rows.size(); ++i) {
    if (!program.info[i].is_free())
      axpy(chance_of(static_cast<std::int64_t>(i)), program.rows[i], sums);
  }
  const auto first_entry = [&](size_t j) { return program.entry(program.first_rows[j][0], j); };
  for (Ranked& column : columns) column.key = sums[column.index] / first_entry(column.index);
  std::sort(columns.begin(), columns.end());

  std::vector<SplitVariable> pairs;
  for (size_t k = 0; k + 1 < columns.size(); ++k) {
    const size_t plus = columns[k].index;
    const size_t minus = columns[k + 1].index;
    const double ratio = -first_entry(minus) / first_entry(plus);
    const double cost_left = std::abs(program.cost[minus] + ratio * program.cost[plus]);
    if (columns[k + 1].key - columns[k].key > kSameSum * std::abs(columns[k].key) || ratio < 0 ||
        program.counts[plus] != program.counts[minus] ||
        cost_left > kRoundingShare * std::abs(program.cost[minus]))
      continue;
    pairs.push_back({plus, minus, ratio});
    ++k;
  }
  return pairs;
}

}  // namespace

void SplitVariable::restore(const VariableBounds& bounds, Span x) const {
  const double difference = x[plus];
  x[plus] = std::max(bounds.lower[plus], difference + ratio * bounds.lower[minus]);
  x[minus] = x[plus] > bounds.lower[plus] ? bounds.lower[minus] : (x[plus] - difference) / ratio;
}

std::vector<SplitVariable> find_split_variables(const FlatProgram& program,
                                                const Reductions& reductions) {
  std::vector<SplitVariable> pairs = likely_pairs(program, reductions);
  if (pairs.empty()) return pairs;
  std::vector<size_t> pair_of(program.size(), kAll);
  for (size_t k = 0; k < pairs.size(); ++k) pair_of[pairs[k].plus] = k;
  std::vector<bool> parallel(pairs.size(), true);
  Vector dense(program.size());
  for (size_t i = 0; i < program.rows.size(); ++i) {
    if (program.info[i].is_free()) continue;
    const Row row = program.rows[i];
    axpy(1, row, dense);
    for (const Column j : program.columns(i)) {
      if (pair_of[j] == kAll) continue;
      const SplitVariable& pair = pairs[pair_of[j]];
      const double error = std::abs(dense[pair.minus] + pair.ratio * dense[j]);
      if (error > kRoundingShare * std::abs(dense[pair.minus])) parallel[pair_of[j]] = false;
    }
    axpy(-1, row, dense);
  }
  keep_items(pairs, parallel);
  return pairs;
}

}  // namespace subgrad
