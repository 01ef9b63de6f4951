#include "subgrad/generation/lazy_constraints.hpp"

#include "subgrad/driver/infeasibility.hpp"

namespace subgrad {

Violation LazyConstraints::separate(Run& run, Master& master, View x, Violation violation) {
  const Problem& problem = run.problem();
  const auto append = [&](Cuts& out) {
    for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
      if (problem.constraints[block]->structure().has_any_cuts)
        violation.include(
            problem.separate_block(block, {.x = x, .members = kAll}, out, run.context()));
    }
  };
  const size_t first = master.admit(append, run.context());
  const Ceilings ceilings{{}, constraint_ceilings(problem, violation.absolute, run.settings().tol)};
  if (const RowInfo* wrong = watch_.check(master.cuts(), 0, first, x, ceilings))
    run.termination_check().claim_not_convex(wrong->owner);
  recheck_best_point(run, master);
  // A point within the tolerance may lack only the call that confirms it.
  const size_t most = most_calls(x.size()) * (violation.relative <= run.settings().tol ? 2 : 1);
  wants_stabilization_ = ++calls_ >= most || std::isinf(violation.absolute);
  run.complete_step(x, [&] {
    Vector g(x.size());
    return Residuals{run.evaluate(x, g), violation};
  });
  return violation;
}

}  // namespace subgrad
