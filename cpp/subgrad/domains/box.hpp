// lower <= x <= upper, with d(x) = |x|^2 / 2. Limits may be infinite.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

// Modelling tools write "no limit" as a number at least this large.
inline constexpr double kNoLimit = 1e20;

DomainPtr make_box(Vector lower, Vector upper);

}  // namespace subgrad
