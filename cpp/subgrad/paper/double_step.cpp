#include "subgrad/paper/double_step.hpp"

#include "subgrad/paper/linear_model.hpp"
#include "subgrad/paper/refute.hpp"
#include "subgrad/paper/trajectory.hpp"

namespace subgrad {
namespace {

constexpr const char* kEmptyProjection =
    "Stalled: the linearised constraints seem to leave no point to project onto, but that does not "
    "prove them infeasible beyond the tolerance. Use the default method.";

// Tries the weights of a projection that was not found, and then other weights on its cuts.
bool proves_infeasible(Run& run, LinearModel& model, View x, View last_trial) {
  Cuts cuts;
  Vector y;
  model.visit_active_cuts(last_trial, [&](Row row, const RowInfo& cut, double weight) {
    cuts.add(row, cut);
    y.push_back(weight);
  });
  return run.end_infeasible(run.certify(run.duals_on(cuts, std::move(y))), x) ||
         run.end_infeasible(refute(run, cuts, x, kInfinity), x);
}

// Step (5.3): leaves T-hat(x) in path.next() and adds its multipliers to the sums.
bool project_on_constraints(Run& run, LinearModel& model, Trajectory& path) {
  for (Outcome outcome; (outcome = model.project(path.x(), 0, path.next())) != Outcome::kFound;) {
    if (proves_infeasible(run, model, path.x().x, path.next().x)) return false;
    if (model.relax_constraints()) continue;
    run.termination_check().give_up(outcome == Outcome::kEmpty ? kEmptyProjection
                                                               : kUnfinishedProjection);
    return false;
  }
  model.visit_active_cuts(path.next().x, [&](Row row, const RowInfo& cut, double weight) {
    path.record(row, cut, weight);
  });
  return true;
}

}  // namespace

void double_step(Run& run, const Steps& steps) {
  Trajectory path(run, steps.epoch);
  LinearModel model(run);
  Point last_finite = path.x();  // an x_k, since the constraints are not evaluated at y_k
  path.follow(steps, [&] {
    if (std::isinf(model.linearize_constraints(path.x().x))) {
      path.step_back(last_finite);
      return;
    }
    last_finite = path.x();
    if (!project_on_constraints(run, model, path)) return;  // step 1: y_k
    const double distance = run.domain().distance(path.x(), path.next());
    path.advance();                                              // step 2a: x_{k+1} = y_k
    if (distance < square(path.h()) / 2) path.objective_step();  // step 2b: x_{k+1} = T(y_k)
  });
}

}  // namespace subgrad
