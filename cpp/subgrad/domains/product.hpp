// Domains side by side, with the sum of their prox-functions.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

DomainPtr make_product(const std::vector<DomainPtr>& factors);

}  // namespace subgrad
