// Exponential and power cones: each three entries of b - A x lie in one.
#pragma once

#include "subgrad/problem/constraints.hpp"

namespace subgrad {

// `alphas` has the exponent of each power cone, and 0 for an exponential one. A cut's payload has
// the duals of the rows.
ConstraintsPtr make_nonsymmetric_constraints(Matrix a, View b, View alphas);

}  // namespace subgrad
