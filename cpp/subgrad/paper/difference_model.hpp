// Newton's step on the dual of the projection (3.10), for a domain of which only the step is known.
#pragma once

#include "subgrad/domains/domain.hpp"
#include "subgrad/paper/held_cuts.hpp"
#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

// Writes the best weights of the quadratic model at `at`, the step from `from` for the held
// weights. Returns false if rounding prevents it.
bool weights_by_differences(const Domain& domain, PointView from, View at, const HeldCuts& held,
                            const ProjectionOptions& options, Vector& weights);

}  // namespace subgrad
