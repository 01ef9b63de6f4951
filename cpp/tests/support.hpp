#pragma once

#include <random>

#include "subgrad/kernels/vector.hpp"

namespace subgrad::test {

// How often operator new has been called.
std::size_t allocations();

inline Vector gaussians(size_t count, size_t seed) {
  std::mt19937_64 engine(seed);
  std::normal_distribution<double> normal;
  Vector values(count);
  for (double& value : values) value = normal(engine);
  return values;
}

}  // namespace subgrad::test
