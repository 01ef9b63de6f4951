// Dual coordinate ascent: the proximal point method with one sweep of Hildreth's method for each
// step, in memory linear in the nonzeros. The iterates spiral in on the solution, so they restart
// from their average whenever that is clearly better, and at each restart lambda is set to balance
// the primal and the dual move. Both ideas come from PDLP.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// For a program without cones, whose H is diagonal.
std::unique_ptr<QpSolver> make_coordinate_ascent(const Program& program, const Iterate& start,
                                                 const QpCall& call);

}  // namespace subgrad
