#include "subgrad/paper/fixed_step_switching.hpp"

#include "subgrad/paper/trajectory.hpp"

namespace subgrad {

void fixed_step_switching(Run& run, const Steps& steps) {
  Trajectory path(run, steps.epoch);
  const Trajectory::ConstraintStep step_if_violated_enough = [&](const Member& member) {
    // Step 2's test, lambda_i f_i >= h^2, needs no root: phi increases, so try it at h^2 / f_i.
    const double h = path.h();
    const double least = h * h / member.value;
    if (!(path.domain().step(path.x(), member.g, least, path.next()).value <= h * h / 2))
      return false;
    const StepSize step = path.solve_step(member.g);  // step 1, for this member only
    if (step.no_root) return path.proves_infeasible(member);
    // Theorem 5 holds for any lambda from `least` to the root, and a capped one may fall short.
    if (step.lambda < least) path.domain().step(path.x(), member.g, least, path.next());
    path.accept(member, std::max(step.lambda, least));
    return true;
  };
  path.follow(steps, [&] {
    if (!path.constraint_step(step_if_violated_enough)) path.objective_step();  // steps 2 and 3
  });
}

}  // namespace subgrad
