// The simplex with d(x) = sum x ln x (Example 5), whose norm is l1.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

// No weight of a point is smaller, so that an oracle may take its logarithm or its inverse square.
inline constexpr double kLeastWeight = 1e-100;
// Domain::step_cap for an entropy. Steps away from the vertices stay far below it.
inline constexpr double kEntropyStepCap = 1e3;

DomainPtr make_entropy_simplex(size_t size);

}  // namespace subgrad
