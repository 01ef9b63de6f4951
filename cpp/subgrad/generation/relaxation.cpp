#include "subgrad/generation/relaxation.hpp"

#include <algorithm>
#include <utility>

#include "subgrad/driver/tuning.hpp"
#include "subgrad/generation/lazy_constraints.hpp"
#include "subgrad/master/faint_directions.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {
namespace {

// In fewer variables even a dense factor is cheap, and fewer rows for each fill little in.
constexpr size_t kFewestFloodedVariables = 256;
constexpr size_t kFloodRowsPerVariable = 8;

bool is_bounded_without_rows(const Program& program) {
  for (size_t j = 0; j < program.variables(); ++j) {
    const double limit = program.cost[j] > 0 ? program.lower[j] : program.upper[j];
    if (program.cost[j] != 0 && program.diagonal[j] == 0 && std::isinf(limit)) return false;
  }
  return true;
}

// Then cuts of those few cost less than a barrier does on all. Sparse cones are cheap for it.
bool has_few_binding_cones(const Constraints& block, size_t n) {
  const Structure cones = block.structure();
  return block.size() > 2 * tuning::least_sample(n) && cones.described_rows > 0 &&
         Rows::are_dense(cones.described_entries, cones.described_rows, n);
}

bool has_explicit_constraints(const Problem& problem, const Objective& objective) {
  Structure all = problem.constraint_structure();
  const auto is_explicit = [&](const ConstraintsPtr& block) {
    const Structure structure = block->structure();
    if (has_few_binding_cones(*block, problem.size())) return false;
    return structure.conic || (structure.cap && !all.has_any_cuts) ||
           (structure.has_any_cuts && LazyConstraints::most_calls(problem.size()) > 0);
  };
  const bool conic = std::ranges::all_of(problem.constraints, is_explicit);
  for (const FunctionPtr& term : objective.terms) all.include(term->structure());
  // A variable for each of very many terms costs as much as a row does, and cuts can group those.
  const size_t rows = std::max(all.described_rows, objective.lift.epigraphs);
  return conic && problem.domain->polyhedral() &&
         tuning::may_describe(rows, all.described_entries, problem.size());
}

ObjectiveShape shape_of(const Objective& objective, const Domain& domain, View x,
                        Context& context) {
  const Matrix* hessian = objective.hessian();
  const VariableBounds bounds = VariableBounds::of(domain);
  ObjectiveShape shape;
  shape.widths = bounds.upper;
  axpy(-1, bounds.lower, shape.widths);
  if (objective.smooth) {
    shape.cost.resize(x.size());
    objective.smooth->evaluate(x, shape.cost, context);
  }
  if (hessian || objective.l2 > 0) {
    shape.curvature = hessian ? hessian->diagonal() : Vector(x.size());
    for (double& entry : shape.curvature) entry = std::max(0.0, entry) + objective.l2;
  }
  return shape;
}

// Between the bounds of the domain, and those that rows with one entry set.
Vector widths_of(const Domain& domain, const Cuts& pool) {
  VariableBounds bounds = VariableBounds::of(domain);
  for (size_t i = 0; i < pool.size(); ++i) {
    const Row row = pool.rows[i];
    if (pool.info[i].role == Role::kRow && row.values.size() == 1 && row.values[0] != 0)
      bounds.tighten(row.column(0), row.values[0], pool.info[i].lower, pool.info[i].upper, i);
  }
  axpy(-1, bounds.lower, bounds.upper);
  return bounds.upper;
}

}  // namespace

std::optional<Objective> Relaxation::objective_of(const Run& run) {
  std::optional<Objective> objective = explicit_objective(run.problem());
  if (!objective || !run.settings().route.generation ||
      !has_explicit_constraints(run.problem(), *objective))
    return std::nullopt;
  return objective;
}

Relaxation::Relaxation(Run& run, Objective objective)
    : master(std::move(objective), run.problem().domain, run.start()),
      reader(run, master),
      losses(run, master) {}

Coordinates Relaxation::choose_coordinates(Run& run, View lifted, View origin) {
  const Lift& lift = master.lift();
  Context& context = run.context();
  ObjectiveShape shape = shape_of(master.objective(), run.domain(), lifted.first(lift.n), context);
  shape.origin.assign(origin.begin(), origin.end());
  Cuts sample;
  losses.add_samples(sample);
  const Cuts& pool = master.cuts();
  if (sample.size() > 0) sample.append(pool);
  const Cuts& cuts = sample.size() > 0 ? sample : pool;
  const Coordinates coordinates = subgrad::choose_coordinates(
      cuts, lift, choose_scales(cuts, lift.n, shape, context),
      shape.curvature.empty() && !pricer.holds_any(), context, widths_of(run.domain(), pool));
  return with_epigraph_scales(coordinates, lift, term_lengths(pool, lift, coordinates));
}

// Where only the rows hold the objective, the iterate would run off between so few of them.
bool Relaxation::is_flooded() const {
  const Program& program = master.form().program();
  const size_t n = program.variables();
  const auto is_inequality = [](const RowInfo& row) {
    return row.role == Role::kRow && !row.is_equality();
  };
  return n >= kFewestFloodedVariables && !program.has_dense_rows() && !program.has_caps() &&
         !program.has_cones() && is_bounded_without_rows(program) &&
         std::cmp_greater(std::ranges::count_if(master.cuts().info, is_inequality),
                          kFloodRowsPerVariable * n);
}

// Two bounds, a square or an l1 term take up a residual without the allowance.
std::vector<size_t> Relaxation::unresolved_columns(Context& context) const {
  const ScaledProgram& form = master.form();
  if (form.coordinates().whitened()) return {};
  const View curvature = master.objective().separable_curvature;
  const Matrix* hessian = master.objective().hessian();
  std::vector<bool> is_free(master.lift().n);
  for (size_t j = 0; j < is_free.size(); ++j) {
    const bool is_curved =
        (!curvature.empty() && curvature[j] > 0) || (hessian && hessian->at(j, j) > 0);
    is_free[j] = !is_curved && master.lift().l1_of(j) == 0 &&
                 std::isinf(form.bounds().upper[j] - form.bounds().lower[j]);
  }
  if (std::ranges::count(is_free, true) < 2) return {};
  Cuts sample;
  losses.add_samples(sample);
  if (sample.size() == 0) return faintly_independent_columns(master.cuts(), is_free, context);
  sample.append(master.cuts());
  return faintly_independent_columns(sample, is_free, context);
}

}  // namespace subgrad
