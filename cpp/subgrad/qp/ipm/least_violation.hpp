// How the Newton projection proves a program empty.
#pragma once

#include "subgrad/qp/program.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

struct LeastViolation {
  Vector weights;
  bool exact = false;  // to rounding, which cones can prevent
};

// The multipliers of the least total violation, which is the same program with a price of 1 on
// every constraint and no objective. That always has a solution. If the program is empty, these
// weights show it.
LeastViolation least_violation(const Program& program, Context& context);

}  // namespace subgrad
