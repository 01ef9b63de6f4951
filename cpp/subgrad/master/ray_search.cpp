#include "subgrad/master/ray_search.hpp"

#include <utility>

#include "subgrad/master/master.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/problem/functions/regularized.hpp"
#include "subgrad/repair/ray_repair.hpp"

namespace subgrad {
namespace {

void add_recession_cones(const Problem& problem, Cuts& out) {
  const size_t first = out.size();
  problem.describe_constraints(out);
  for (size_t i = first; i < out.size(); ++i) {
    out.info[i].upper = 0;
    if (out.is_tail(i)) out.info[i].lower = 0;
  }
}

// An entry that is only rounding would count as all of a row's terms.
Vector clean_direction(Master& cone) {
  Vector z = cone.solver().iterate().z;
  const double noise = tuning::kRayNoise * max_abs(z);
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

  Master cone(run, {.terms = {}, .lift = {n}}, Master::Goal::kRay);
  if (constraints.conic &&
      tuning::may_describe(constraints.described_rows, constraints.described_entries, n))
    cone.admit([&](Cuts& out) { add_recession_cones(problem, out); });
  // Every tangent falls along a ray. About a far origin, the one at 0 is so steep that its fall is
  // lost in rounding, and one near the rows shows the way.
  cone.admit([&](Cuts& out) {
    Vector slope(n);
    if (std::isfinite(objective->evaluate(near, slope, run.context())))
      out.add({slope}, {.upper = 0});
  });
  const Vector origin(n);
  Vector direction = origin;
  Cuts cuts;

  for (int round = 0; round < tuning::kMostRayRounds; ++round) {
    const Query query{.x = direction,
                      .rows = rows_per_pass(n, constraints.stored_rows),
                      .members = tuning::members_per_step(n)};
    const size_t first = cone.cuts().size();
    for (int repairs = 0; repairs <= tuning::kMostRayRepairs; ++repairs) {
      run.count_evaluation();
      if (std::optional<Ray> ray = Ray::along(problem, query, cuts, run.context())) return ray;
      cone.admit([&](Cuts& out) { out.append(cuts); });
      if (!repair_ray(cuts, direction, run.context())) break;
    }
    if (first == cone.cuts().size()) break;
    if (round == 0)
      cone.reformulate(Coordinates(choose_scales(cone.cuts(), n, {}, run.context())), origin,
                       origin);
    if (cone.project(origin, -1) != QpStatus::kSolved) break;
    direction = clean_direction(cone);
    if (!(norm(direction) > 0)) break;
    rescale(direction, 1 / norm(direction));
    cone.trim();
  }
  return std::nullopt;
}

}  // namespace

bool RaySearch::look(View near) {
  if (std::exchange(has_looked_, true) || std::isfinite(run_.bound().value)) return false;
  ray_ = find_ray(run_, near);
  end_if_feasible();
  return found();
}

}  // namespace subgrad
