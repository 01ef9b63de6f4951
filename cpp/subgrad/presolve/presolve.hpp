// Modelling tools add a variable for every row of a loss, which makes a tall problem square. This
// solves the tall one in its place, and puts the answer to the verdict on the problem as given.
#pragma once

#include <functional>

#include "subgrad/run/run.hpp"

namespace subgrad {

// `method` solves the tall problem. If there is none, or if its answer does not end the run, the
// run is left with the best point so far, for a solve of the problem as it stands.
void solve_unlifted(Run& run, const std::function<void(Run&)>& method);

}  // namespace subgrad
