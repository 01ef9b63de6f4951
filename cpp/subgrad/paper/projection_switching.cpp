#include "subgrad/paper/projection_switching.hpp"

#include "subgrad/paper/trajectory.hpp"

namespace subgrad {

void projection_switching(Run& run, const Steps& steps) {
  Trajectory path(run, steps.epoch);
  const Trajectory::ConstraintStep project_if_far = [&](const Member& member) {
    // Step 1: the projection (6.7), and its distance r.
    const StepSize cut = solve_cut(path.domain(), path.x(), member.g, member.value, path.next());
    if (cut.no_root && path.proves_infeasible(member)) return true;
    const double distance = cut.lambda * cut.phi.slope - cut.phi.value;  // (2.7) with (2.8)
    if (!(distance >= square(path.h()) / 2)) return false;
    path.accept(member, cut.lambda);
    return true;
  };
  path.follow(steps, [&] {
    if (!path.constraint_step(project_if_far)) path.objective_step();  // steps 2 and 3
  });
}

}  // namespace subgrad
