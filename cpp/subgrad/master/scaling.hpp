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
  Vector widths{};   // from the lower limit to the upper
};

// A unit for each of the n variables that makes the entries within each cut alike in size.
Vector choose_units(const Cuts& cuts, size_t n, const ObjectiveShape& objective, Context& context);
// Leaves each unit short of its own by up to this factor, towards the median. For cuts too few to
// tell a small entry from a large unit.
void shrink_units(Vector& units, double factor);

// Those units as coordinates. If `may_whiten`, and the cuts are dense and have
// nearly dependent columns, these become orthogonal.
Coordinates choose_coordinates(const Cuts& cuts, const Lift& lift, Vector units, bool may_whiten,
                               Context& context);

// For each term that has a variable, the typical length of its cuts, or zero.
Vector term_lengths(const Cuts& cuts, const Lift& lift, const Coordinates& coordinates);
// Makes a unit of each term's variable as much as a unit step gains on a slope of that length.
Coordinates with_height_units(const Coordinates& coordinates, const Lift& lift, View lengths);

}  // namespace subgrad
