#pragma once

#include "subgrad/methods/steps.hpp"

namespace subgrad {

// Method (6.9).
void projection_switching(Run& run, const Steps& steps);

}  // namespace subgrad
