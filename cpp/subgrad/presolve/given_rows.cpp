#include "subgrad/presolve/given_rows.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "subgrad/driver/tuning.hpp"
#include "subgrad/master/variable_bounds.hpp"
#include "subgrad/presolve/square.hpp"
#include "subgrad/presolve/tuning.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

struct Census {
  size_t linear_rows = 0;
  size_t sparse_entries = 0;
  size_t cones = 0;
  size_t cone_rows = 0;
  size_t cone_entries = 0;
  size_t exponentials = 0;
};

// Empty unless every block is stored rows, or cones.
std::optional<Census> census_of(const Problem& problem) {
  Census census;
  for (const ConstraintsPtr& block : problem.constraints) {
    const Structure structure = block->structure();
    if (structure.rows) {
      census.linear_rows += structure.rows->a.rows;
      if (structure.rows->a.sparse()) census.sparse_entries += structure.rows->a.entries();
      continue;
    }
    if (!structure.conic || structure.polyhedral) return std::nullopt;
    census.cones += block->size();
    census.cone_rows += structure.described_rows;
    census.cone_entries += structure.described_entries;
    census.exponentials += structure.exponential_cones;
  }
  return census;
}

bool is_program_on_box(const Problem& problem) {
  const Structure objective = problem.objective->structure();
  return is_box(*problem.domain) && (objective.affine || objective.hessian) &&
         problem.regularizer.empty();
}

// Calls visit(block, its rows, member, row) for every linear row, until it returns false.
template <class Visit>
bool visit_rows(const Problem& problem, Context& context, const Visit& visit) {
  constexpr size_t kRowsPerPoll = 64;
  Rows copy;
  for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
    const StoredRows* rows = problem.constraints[block]->structure().rows;
    for (size_t i = 0; rows && i < rows->a.rows; ++i) {
      if ((i + 1) % kRowsPerPoll == 0) context.poll();
      copy.clear();
      rows->a.append_row(i, copy);
      if (!visit(block, *rows, i, copy[0])) return false;
    }
  }
  return true;
}

// It gives up as soon as the answer is no, which on a tall problem is after a few rows.
bool has_mostly_short_columns(const Problem& problem, Context& context) {
  constexpr std::uint8_t kLong =
      6;  // a lifted variable has at most three rows, and two more as bounds
  std::vector<std::uint8_t> counts(problem.size());
  size_t long_columns = 0;
  return visit_rows(problem, context, [&](Owner, const StoredRows&, size_t, Row row) {
    for (size_t k = 0; k < row.values.size(); ++k) {
      std::uint8_t& count = counts[row.column(k)];
      if (row.values[k] == 0 || count == kLong) continue;
      if (++count == kLong) ++long_columns;
    }
    return (1 + tuning::kLiftedPerKept) * long_columns <= counts.size();
  });
}

void add_nonzeros(Row row, RowInfo cut, Cuts& out) {
  for (size_t k = 0; k < row.values.size(); ++k) {
    if (row.values[k] != 0) out.rows.push(row.column(k), row.values[k]);
  }
  out.rows.close();
  out.info.push_back(std::move(cut));
}

}  // namespace

std::optional<Cuts> read_given_rows(const Problem& problem, Context& context) {
  const std::optional<Census> census = census_of(problem);
  const size_t n = problem.size();
  if (!census || census->linear_rows + census->exponentials == 0 || census->cones > n ||
      !tuning::may_describe(0, census->cone_entries, n) || !is_program_on_box(problem))
    return std::nullopt;
  const bool has_lifted_columns = census->exponentials >= tuning::kLeastLifted ||
                                  (std::min(n, census->linear_rows) >= tuning::kLeastLifted &&
                                   has_mostly_short_columns(problem, context));
  // A capped sum of squares has one long cone, and no variable for each of its rows.
  if (!has_lifted_columns &&
      census->cone_rows < std::max(census->linear_rows, tuning::least_lifted(n)))
    return std::nullopt;
  Cuts cones;
  problem.describe_constraints(cones);
  const auto may_be_square = [&](const Block& cone) {
    return Square::head_of(cones, cone) != kAll;
  };
  if (!has_lifted_columns && std::ranges::none_of(cones.cones, may_be_square)) return std::nullopt;

  Cuts given;
  const size_t rows = census->linear_rows + census->cone_rows;
  given.rows.reserve_more(rows, 1 + (census->sparse_entries + census->cone_entries) / rows);
  given.info.reserve(rows);
  visit_rows(problem, context, [&](Owner block, const StoredRows& stored, size_t i, Row row) {
    if (!std::isfinite(square(dot(row.values, row.values)))) stored.a.require_finite(i, 1);
    const auto member = static_cast<std::int64_t>(i);
    add_nonzeros(row,
                 {.lower = stored.lower[i],
                  .upper = stored.upper[i],
                  .owner = block,
                  .role = Role::kRow,
                  .member = member,
                  .id = member},
                 given);
    return true;
  });
  for (const Block& cone : cones.cones)
    given.cones.push_back({given.size() + cone.first, cone.size, cone.kind});
  for (size_t i = 0; i < cones.size(); ++i) {
    if (!all_finite(cones.rows[i].values)) return std::nullopt;  // their block will name the entry
    add_nonzeros(cones.rows[i], std::move(cones.info[i]), given);
  }
  return given;
}

}  // namespace subgrad
