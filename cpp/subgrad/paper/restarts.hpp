// Restarts, which are our addition to the paper. An epoch is a run of the method with the constant
// steps (5.8) for D = R^2 / 2. The next starts at its weighted average (6.11), with R halved as a
// rule.
#pragma once

#include "subgrad/paper/steps.hpp"

namespace subgrad {

using MethodWithSteps = void (*)(Run&, const Steps&);

// `diameter` is the first D.
void run_with_restarts(Run& run, MethodWithSteps method, std::optional<double> diameter);

}  // namespace subgrad
