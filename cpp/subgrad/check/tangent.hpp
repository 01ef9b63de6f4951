// The part of the objective that is known in closed form: <Pz, z> / 2 + <q, z> + offset, where P
// includes the squared norm of the regularizer.
#pragma once

#include "subgrad/check/affine_sum.hpp"
#include "subgrad/problem/problem.hpp"

namespace subgrad {

// Adds its tangent at z to the sum, with q and Pz as two terms. Returns |P| |z|, the size of what
// Pz was summed from, or nothing where P is zero.
Vector add_tangent(const Problem& problem, View z, AffineSum& sum, Context& context);

}  // namespace subgrad
