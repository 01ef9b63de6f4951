#include "subgrad/solver/default_method.hpp"

#include "subgrad/solver/workspace.hpp"

namespace subgrad {

void default_method(Run& run) { Workspace().solve(run); }

}  // namespace subgrad
