// Chooses the instruction set at run time.
#pragma once

#include <vector>

#include "subgrad/kernels/table.hpp"

namespace subgrad {

// The tables that this processor can run, fastest first.
std::vector<const Kernels*> supported_kernels();

// The table that the environment variable SUBGRAD_SIMD names, or else the fastest.
const Kernels& choose_kernels();

inline const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace subgrad
