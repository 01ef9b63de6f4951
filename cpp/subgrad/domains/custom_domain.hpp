// A geometry that the caller defines by its step and its distance.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

struct DomainCallbacks {
  std::function<void(View x, View g, double lambda, Span to)> step;
  std::function<double(View x, View y)> distance;
  // The least <g, .> on a bounded set. Without it, bounds hold within a radius only.
  std::function<double(View g)> linear_minimum;
};

DomainPtr make_custom_domain(size_t size, DomainCallbacks callbacks);

}  // namespace subgrad
