// The last test of an oracle's convexity, before a run ends "optimal".
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

// Tries the cuts of the run's certificate at its best point, and a short step down the gradient
// there. Returns the owner of one that lies above its function. The step costs an evaluation.
std::optional<Owner> contradicted_oracle(Run& run);

}  // namespace subgrad
