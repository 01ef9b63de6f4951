// Pivots for a linear program with priced rows: the simplex method of Barrodale and Roberts. Each
// step leaves a vertex along its steepest edge, and passes all kinks for as long as the cost falls.
// It starts from any point, so a good one saves most of the steps.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// The program has no curvature, compliance or cones. An empty or unbounded one counts as a failure.
std::unique_ptr<Projection> make_priced_pivots(const Program& program, std::function<void()> poll,
                                               Spend spend);

}  // namespace subgrad
