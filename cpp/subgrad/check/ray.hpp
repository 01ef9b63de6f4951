// The proof that a problem is unbounded.
#pragma once

#include <optional>

#include "subgrad/problem/problem.hpp"

namespace subgrad {

// A direction of the domain along which every constraint stays satisfied and the objective falls,
// if the data may change as much as the one allowance lets them.
class Ray {
 public:
  // Empty unless query.x is one. It evaluates the problem's recession functions there, and leaves
  // in `cuts` those of their cuts that the query asks for.
  static std::optional<Ray> along(const Problem& problem, Query query, Cuts& cuts,
                                  Context& context);

  View direction() const { return direction_; }

 private:
  explicit Ray(View direction) : direction_(direction.begin(), direction.end()) {}

  Vector direction_;
};

}  // namespace subgrad
