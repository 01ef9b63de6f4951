// The long-step simplex method of Barrodale and Roberts, for a linear program with loss rows. Each
// step leaves a vertex along its steepest edge, and passes all kinks for as long as the cost falls.
// It starts from any point, so a good one saves most of the steps.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// The program has no curvature or cones. An infeasible or unbounded one counts as a failure.
std::unique_ptr<QpSolver> make_simplex(const Program& program, const Iterate& start,
                                       const QpCall& call);

}  // namespace subgrad
