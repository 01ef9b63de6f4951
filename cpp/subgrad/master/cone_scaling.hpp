// Rows compare only the variables that they hold. A cone also compares its heads with its tail, and
// a rotated one needs to know their sizes, which only the constants show.
#pragma once

#include "subgrad/master/scaling.hpp"

namespace subgrad {

// Rescales each part of the variables as a whole, so that a move of size 1 in any of them is like
// the constants about `shape.origin`. `parts` has for each variable one that stands for its part.
void scale_through_cones(const Cuts& cuts, const std::vector<size_t>& parts,
                         const ObjectiveShape& shape, Vector& scales, Context& context);

}  // namespace subgrad
