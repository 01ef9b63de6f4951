// Presolve. Modelling tools add a variable for every row of a loss, which makes a tall problem
// square. This eliminates those variables, solves the reduced problem, and postsolves.
#pragma once

#include <functional>

#include "subgrad/presolve/reduced_problem.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// `method` solves the reduced problem. If there is none, or if its answer does not end the run, the
// run is left with the best point so far, for a solve of the problem as it stands.
// `last` is the reduced problem of the solve before, or null, and is replaced.
void solve_presolved(Run& run, const std::function<void(Run&)>& method,
                     std::unique_ptr<ReducedProblem>& last);

}  // namespace subgrad
