// Oracles and nonlinear constraints: Polyak's step (3.10) onto all kept cuts, from near the best
// point, with a level between the best value and the bound in place of F_*. A level set that proves
// empty raises the bound. This is the level method of Lemarechal, Nemirovski and Nesterov.
#pragma once

#include "subgrad/master/rule.hpp"

namespace subgrad {

std::unique_ptr<Rule> make_level_rule(Run& run);

}  // namespace subgrad
