// Chooses coordinates from the data, so that the default method does not depend on units.
#pragma once

#include "subgrad/master/coordinates.hpp"
#include "subgrad/master/lift.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/cuts.hpp"

namespace subgrad {

// What is known of the variables beside the cuts. Any vector may be empty.
struct ObjectiveShape {
  Vector cost;
  Vector curvature;  // the Hessian's diagonal
  Vector widths{};   // from the lower bound to the upper
  Vector origin{};   // of the program that is to be scaled
};

// A scale for each of the n variables that makes the entries within each cut alike in size.
Vector choose_scales(const Cuts& cuts, size_t n, const ObjectiveShape& objective, Context& context);
// Shrinks each scale towards the median by up to this factor, and divides it by that. For cuts too
// few to tell a small entry from a small unit.
void shrink_scales(Vector& scales, double factor);

// Those scales as coordinates. If `may_whiten`, and the cuts are dense and have
// nearly dependent columns, these become orthogonal.
Coordinates choose_coordinates(const Cuts& cuts, const Lift& lift, Vector scales, bool may_whiten,
                               Context& context, View widths = {});

// For each term that has a variable, the typical length of its cuts, or zero.
Vector term_lengths(const Cuts& cuts, const Lift& lift, const Coordinates& coordinates);
// Scales each epigraph variable by 1 / length, so that its entry in a cut is as large as the rest.
Coordinates with_epigraph_scales(const Coordinates& coordinates, const Lift& lift, View lengths);

}  // namespace subgrad
