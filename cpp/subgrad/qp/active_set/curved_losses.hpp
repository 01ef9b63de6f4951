// Curved losses, such as Huber's, by sequential quadratic programming. At each point a curved row
// is replaced by its tangent, and its curvature goes into the Hessian, times its cap's dual if it
// has a cap. What is left has only kinks, and cutting planes solve it. Those alone would need
// thousands of cuts to follow the curve.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// For a program without cones. It fails where the steps do not settle, as under a cap that cannot
// be met.
std::unique_ptr<QpSolver> make_curved_losses(const Program& program, const Iterate& start,
                                             const QpCall& call);

}  // namespace subgrad
