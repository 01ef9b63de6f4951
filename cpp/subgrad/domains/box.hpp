// lower <= x <= upper, with d(x) = <Bx, x> / 2 for a diagonal B. Limits may be infinite.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

// Modelling tools write "no limit" as a number at least this large.
inline constexpr double kNoLimit = 1e20;

// `metric` is that diagonal, or empty for the identity.
DomainPtr make_box(Vector lower, Vector upper, Vector metric = {});

}  // namespace subgrad
