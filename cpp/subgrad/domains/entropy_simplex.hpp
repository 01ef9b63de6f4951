// The simplex with d(x) = sum x ln x (Example 5), whose norm is l1.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

DomainPtr make_entropy_simplex(size_t size);

}  // namespace subgrad
