// The least-squares problem of a repair.
#pragma once

#include <optional>

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

// The shortest u with B^T u = targets, or as nearly as there is one. B has a row for each entry of
// u. Empty if the factors do not fit in memory, or rounding breaks them.
std::optional<Vector> least_norm_solution(Rows b, View targets, Context& context);

// value + change, or zero if that leaves only the rounding of the change.
inline double changed(double value, double change) {
  constexpr double kVanished = 1e-9;
  return std::abs(value + change) <= kVanished * std::abs(value) ? 0 : value + change;
}

}  // namespace subgrad
