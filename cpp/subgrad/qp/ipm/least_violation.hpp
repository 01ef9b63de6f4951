// How the interior-point method proves a program infeasible.
#pragma once

#include "subgrad/qp/program.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

struct LeastViolation {
  Vector duals;
  bool exact = false;  // to rounding, which cones can prevent
};

// The duals of the elastic program, which minimises the sum of the violations and always has a
// solution. If the program is infeasible, they are a Farkas certificate.
LeastViolation least_violation(const Program& program, bool ill_conditioned, Context& context);

}  // namespace subgrad
