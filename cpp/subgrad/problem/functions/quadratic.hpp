// <Px, x> / 2 + <q, x>, for a symmetric positive semidefinite P.
#pragma once

#include "subgrad/problem/function.hpp"

namespace subgrad {

FunctionPtr make_quadratic(Matrix p, Vector q, Concavity concavity = {}, double offset = 0);

}  // namespace subgrad
