#include "subgrad/paper/subgradient.hpp"

#include "subgrad/paper/trajectory.hpp"

namespace subgrad {

void subgradient(Run& run, const Steps& steps) {
  Trajectory path(run, steps.epoch);
  path.follow(steps, [&] {
    const bool moved = path.objective_step();  // a) lambda_k by (2.13); b) x_{k+1} = T(lambda_k)
    if (!moved) run.termination_check().give_up();
  });
}

}  // namespace subgrad
