// The one definition of a constraint's violation, for rows, cones and functions alike:
//
//   relative = max(0, amount - kRoundingShare * terms) / max(bound_scale(bound), min(1, size))
//
// `terms` is the size of what the amount was summed from, and `size` is the length of a linear row.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

// A sum is trusted to this share of its terms: some tens of roundings, as a solve leaves them.
inline constexpr double kRoundingShare = 1e-14;

// A bound's part in the tolerance: absolute, so that it does not depend on the origin, until that
// would ask for more than eleven digits at the default `tol`.
inline double bound_scale(double limit) {
  constexpr double kShareOfBound = 1e-5;
  return std::max(std::min(1.0, std::abs(limit)), kShareOfBound * std::abs(limit));
}

// What `tol` is relative to. An empty row has no size of its own.
inline double tolerance_scale(double limit, double size) {
  constexpr double kEmptyRow = 1e-4;  // lets a bound miss 0 by the rounding of ordinary data
  return std::max(bound_scale(limit), size > 0 ? std::min(1.0, size) : kEmptyRow);
}

inline double beyond_rounding(double amount, double terms) {
  return std::isinf(amount) ? amount : std::max(0.0, amount - kRoundingShare * terms);
}

// The worst of some constraints.
struct Violation {
  double absolute = 0;  // in the user's units
  double relative = 0;  // in the units of `tol`
  // An oracle that may return any violated cut has returned one, so others may be far worse.
  bool is_unconfirmed = false;

  static Violation of(double amount, double terms, double limit = 0, double size = 1) {
    if (amount <= 0) return {};
    return {amount, beyond_rounding(amount, terms) / tolerance_scale(limit, size)};
  }

  void include(Violation other) {
    absolute = std::max(absolute, other.absolute);
    relative = std::max(relative, other.relative);
    is_unconfirmed = is_unconfirmed || other.is_unconfirmed;
  }
};

}  // namespace subgrad
