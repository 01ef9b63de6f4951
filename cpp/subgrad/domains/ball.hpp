// |x - center| <= radius, with d(x) = |x|^2 / 2.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

DomainPtr make_ball(Vector center, double radius);

}  // namespace subgrad
