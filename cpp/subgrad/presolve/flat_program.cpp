#include "subgrad/presolve/flat_program.hpp"

#include <algorithm>

namespace subgrad {
namespace {

bool becomes_bound(size_t i, Row row, const RowInfo& cut, VariableBounds& bounds) {
  return !cut.is_cone() && row.values.size() == 1 &&
         bounds.tighten(row.columns[0], row.values[0], cut.lower, cut.upper, i);
}

void set_objective(const Problem& problem, Context& context, FlatProgram& program) {
  const size_t n = problem.size();
  program.cost.resize(n);
  program.offset = problem.objective->evaluate(Vector(n), program.cost, context);
  program.objective = problem.objective->structure();
  program.curvature.resize(n);
  program.coupled.resize(n);
  program.owners.assign(n, kObjective);
  Rows copy;
  for (size_t j = 0; j < n && program.objective.hessian; ++j) {
    copy.clear();
    program.objective.hessian->append_row(j, copy);
    const Row row = copy[0];
    program.curvature[j] = row.at(j);
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.column(k) == j ? row.values[k] < 0 : row.values[k] != 0) program.coupled[j] = true;
    }
  }
}

}  // namespace

bool FlatProgram::has_cones() const { return std::ranges::any_of(info, &RowInfo::is_cone); }

void FlatProgram::count_columns() {
  counts.assign(size(), 0);
  first_rows.resize(size());
  for (size_t i = 0; i < rows.size(); ++i) {
    if (info[i].is_free()) continue;
    for (const Column j : columns(i)) {
      const size_t count = counts[j]++;
      if (count < kShortColumn) first_rows[j][count] = i;
    }
  }
}

FlatProgram flatten(const Problem& problem, const Cuts& given, Context& context) {
  FlatProgram program;
  program.bounds = VariableBounds::of(*problem.domain);
  program.rows.reserve(given.size());
  program.info.reserve(given.size());
  program.given = &given;
  for (size_t i = 0; i < given.size(); ++i) {
    const RowInfo& cut = given.info[i];
    program.rows.push_back(given.rows[i]);
    program.info.push_back(becomes_bound(i, given.rows[i], cut, program.bounds)
                               ? RowInfo{}
                               : RowInfo{.lower = cut.lower, .upper = cut.upper, .role = cut.role});
  }
  set_objective(problem, context, program);
  program.count_columns();
  return program;
}

}  // namespace subgrad
