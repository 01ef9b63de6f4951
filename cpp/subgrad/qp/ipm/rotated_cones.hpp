// The barrier takes the rotated cone |u|^2 <= p q as |((p - q) / 2, u)| <= (p + q) / 2. That loses
// no digits once scaling has made p and q alike.
#pragma once

#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// Appends a rotated cone of `given` as a second-order one, which has as many rows.
void append_unrotated(const Cuts& given, const Block& cone, Cuts& out);

// Turns the duals of that cone into those of the rotated one.
void rotate_duals(Span y);

}  // namespace subgrad
