// The default method: the paper's projection (3.10), onto the cuts of all steps so far.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

void default_method(Run& run);

}  // namespace subgrad
