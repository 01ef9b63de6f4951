// The sum of w_j |x_j|, for weights that are not negative. It is a loss on the rows of the
// identity, and the default method adds its weights to the regularizer's.
#pragma once

#include "subgrad/problem/function.hpp"

namespace subgrad {

FunctionPtr make_weighted_l1(Vector weights);

}  // namespace subgrad
