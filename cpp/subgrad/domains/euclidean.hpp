// All of R^n, with d(x) = <Bx, x> / 2 as in (1.5).
#pragma once

#include <functional>

#include "subgrad/domains/domain.hpp"

namespace subgrad {

// `metric` is B: empty for the identity, its diagonal, or all size * size entries.
// `poll` is called while those are factorised, and may throw.
DomainPtr make_euclidean(size_t size, Vector metric = {}, const std::function<void()>& poll = {});

}  // namespace subgrad
