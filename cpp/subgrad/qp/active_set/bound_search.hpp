// With few rows and very many variables, taking bounds in one at a time costs n pivots of O(n)
// each. Newton's method on the dual changes them by the thousand.
#pragma once

#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

// Moves the polyhedron's duals to where few bounds are left to change. Returns true if instead
// it finds the polyhedron empty, or beyond the radius; `farkas` then holds duals that show it.
bool search_bounds(Polyhedron& polyhedron, View point, const ProjectionOptions& options,
                   Vector& farkas);

}  // namespace subgrad
