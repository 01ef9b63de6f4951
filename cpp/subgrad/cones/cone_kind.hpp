// A cone of any kind, as a value.
#pragma once

#include <variant>

#include "subgrad/cones/exponential.hpp"
#include "subgrad/cones/power.hpp"
#include "subgrad/cones/rotated.hpp"
#include "subgrad/cones/second_order.hpp"

namespace subgrad {

class ConeKind {
 public:
  ConeKind() = default;
  template <std::derived_from<Cone> Kind>
  ConeKind(Kind cone) : cone_(cone) {}  // NOLINT(google-explicit-constructor): it is one

  const Cone* operator->() const {
    return std::visit([](const Cone& cone) { return &cone; }, cone_);
  }
  // Null if it is of another kind.
  template <class Kind>
  const Kind* as() const {
    return std::get_if<Kind>(&cone_);
  }

  // Sets the factors that make rows of these sizes alike, as far as the cone allows, and returns
  // the cone of the rows so multiplied. The sizes are those of the first two rows, and are
  // positive.
  ConeKind balanced(std::array<double, 2> sizes, Span factors) const {
    return std::visit([&](const auto& cone) { return ConeKind(cone.balanced(sizes, factors)); },
                      cone_);
  }

 private:
  std::variant<SecondOrderCone, RotatedCone, ExponentialCone, PowerCone> cone_;
};

}  // namespace subgrad
