// Problems whose structure is all known: linear, quadratic and cone programs. The projection has
// the objective itself, so once it has solved the pool only the rows outside can say otherwise.
#pragma once

#include "subgrad/master/rule.hpp"

namespace subgrad {

// Null if the problem has another structure, or no projection can take it.
std::unique_ptr<Rule> make_program_rule(Run& run);

}  // namespace subgrad
