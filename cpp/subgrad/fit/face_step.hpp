// Newton's step for the duals y of a polyhedron that has only loss rows. They minimise
//
//   (y - center)^T G (y - center) / 2 + sum of y_k bound_k + inverse_curvature_k y_k^2 / 2
//
// where G is the rows' Gram matrix, and bound_k is the row's bound on the side of y_k. That is a
// quadratic as long as no y_k passes zero or a dual bound.
#pragma once

#include "subgrad/qp/polyhedron.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

double face_step_work(const Polyhedron& polyhedron);

// Moves the duals that are at neither. Returns whether all duals are then optimal.
bool step_on_face(Polyhedron& polyhedron, View gram, View center, Context& context);

}  // namespace subgrad
