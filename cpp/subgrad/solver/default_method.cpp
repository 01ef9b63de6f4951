#include "subgrad/solver/default_method.hpp"

#include "subgrad/presolve/presolve.hpp"
#include "subgrad/solver/workspace.hpp"

namespace subgrad {

void default_method(Run& run) {
  const auto solve = [](Run& part) { Workspace().solve(part); };
  run.termination_check().hold_to_default_standard();
  if (!run.settings().forced.no_presolve) solve_presolved(run, solve);
  if (!run.ended()) solve(run);
}

}  // namespace subgrad
