// The kinds of cone. The slacks s = upper - <row, x> of a block of rows lie in one. Its first rows
// are its heads, whose duals add up to its multiplier, and the others are its tail u.
#pragma once

#include <cstdint>

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

enum class ConeKind : std::uint8_t {
  kSecondOrder,  // |u| <= s_0. With no tail, this is one inequality.
  kRotated,      // |u|^2 <= s_0 s_1, and both are at least 0
};

constexpr size_t head_count(ConeKind kind) { return kind == ConeKind::kRotated ? 2 : 1; }

// The least amount that, added to each head, puts s in the cone; it is negative inside. Replaces s
// by the dual y that shows it: the heads of y add up to 1, and the amount is -<y, s>.
double cone_violation(ConeKind kind, Span s);

// The longest tail that the dual cone allows under the heads of y, which are not negative.
double dual_radius(ConeKind kind, View y);

// For a y whose heads are not negative.
void move_into_dual_cone(ConeKind kind, Span y);

}  // namespace subgrad
