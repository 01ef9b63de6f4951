// A solver leaves only near zero what a penalty holds there. Duals that the checker has accepted
// show which variables those are.
#pragma once

#include "subgrad/check/certificate.hpp"

namespace subgrad {

// Sets to zero each x_j under an l1 term, and each group under a 2-norm, whose subgradient lies
// inside its ball. The point must then be proved again.
Vector with_exact_zeros(const Problem& problem, View x, const Certificate& proof);

}  // namespace subgrad
