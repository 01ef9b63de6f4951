#include "subgrad/driver/ray_search.hpp"

#include <utility>

#include "subgrad/domains/box.hpp"
#include "subgrad/driver/tuning.hpp"
#include "subgrad/master/master.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/problem/functions/regularized.hpp"
#include "subgrad/repair/ray_repair.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

// Entries of a direction below this share of its largest are the rounding of its projection,
// which dependent rows magnify. Clearing larger ones would break the rows by more than a ray may.
constexpr double kRayNoise = 1e-11;
// Each takes in the rows that the last has come to violate.
constexpr int kMostRayRepairs = 3;

DomainPtr recession_box(const Domain& domain) {
  VariableBounds bounds = VariableBounds::of(domain);
  for (Vector* side : {&bounds.lower, &bounds.upper}) {
    for (double& bound : *side) bound = homogeneous(bound);
  }
  return make_box(std::move(bounds.lower), std::move(bounds.upper));
}

void add_recession_cones(const Problem& problem, Cuts& out) {
  Cuts given;
  problem.describe_constraints(given);
  for (const Block& cone : given.cones) {
    const size_t first = out.size();
    for (size_t i = cone.first; i < cone.end(); ++i) {
      const RowInfo& row = given.info[i];
      out.add(given.rows[i], {.lower = homogeneous(row.lower), .upper = 0, .owner = row.owner});
    }
    out.close_cone_if_solid(first, cone.kind);
  }
}

// An entry that is only rounding would count as all of a row's terms.
Vector clean_direction(Master& cone) {
  Vector z = cone.solver().iterate().z;
  const double noise = kRayNoise * max_abs(z);
  for (double& entry : z) entry = std::abs(entry) > noise ? entry : 0;
  return cone.form().lifted_point(z);
}

// The shortest d with slope -1 in the recession cone: one more projection onto cuts. Empty if there
// is none, or if an oracle hides it.
std::optional<Ray> find_ray(Run& run, View near) {
  const Problem& problem = run.problem();
  const size_t n = problem.size();
  const FunctionPtr objective = make_regularized(problem.objective, problem.regularizer);
  const Structure constraints = problem.constraint_structure();
  if (run.domain().bounded() || !objective->structure().recession || !constraints.recession)
    return std::nullopt;

  Context& context = run.context();
  const Vector origin(n);
  Master cone({.terms = {}, .lift = {n}}, recession_box(run.domain()), origin);
  if (constraints.conic &&
      tuning::may_describe(constraints.described_rows, constraints.described_entries, n))
    cone.admit([&](Cuts& out) { add_recession_cones(problem, out); }, context);
  // Every tangent falls along a ray. About a far origin, the one at 0 is so steep that its fall is
  // lost in rounding, and one near the rows shows the way.
  cone.admit(
      [&](Cuts& out) {
        Vector slope(n);
        if (std::isfinite(objective->evaluate(near, slope, context)))
          out.add({slope}, {.upper = 0});
      },
      context);
  Vector direction = origin;
  std::optional<Ray> ray;
  const auto try_direction = [&] {
    const Query query{.x = direction,
                      .rows = rows_per_pass(n, constraints.stored_rows),
                      .members = tuning::members_per_step(n)};
    Cuts cuts;
    for (int repairs = 0; repairs <= kMostRayRepairs && !ray; ++repairs) {
      run.count_evaluation();
      ray = Ray::along(problem, query, cuts, context);
      if (ray) return;
      cone.admit([&](Cuts& out) { out.append(cuts); }, context);
      if (!repair_ray(cuts, direction, context)) return;
    }
  };
  try_direction();
  cone.reformulate(Coordinates(choose_scales(cone.cuts(), n, {}, context)), origin, origin,
                   context);
  cone.project(origin, -1, {.is_projection = true}, context, [&] {
    direction = clean_direction(cone);
    if (!(norm(direction) > 0)) return;
    rescale(direction, 1 / norm(direction));
    try_direction();
  });
  return ray;
}

}  // namespace

bool RaySearch::look(View near) {
  if (std::exchange(has_looked_, true) || std::isfinite(run_.bound().value)) return false;
  ray_ = find_ray(run_, near);
  end_if_feasible();
  return found();
}

}  // namespace subgrad
