// The simplex with d(x) = |x|^2 / 2.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

DomainPtr make_euclidean_simplex(size_t size);

}  // namespace subgrad
