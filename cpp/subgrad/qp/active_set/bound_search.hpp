// With few rows and very many variables, taking limits in one at a time costs n pivots of O(n)
// each. Newton's method on the dual changes them by the thousand.
#pragma once

#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

// Moves the polyhedron's weights to where few limits are left to change. Returns true if instead
// it finds the polyhedron empty, or beyond the radius; `proof` then holds weights that show it.
bool search_limits(Polyhedron& polyhedron, View point, const ProjectionOptions& options,
                   Vector& proof);

}  // namespace subgrad
