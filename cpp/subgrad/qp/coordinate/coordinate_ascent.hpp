// Proximal rounds in which each projection is a single sweep over the rows, in memory linear in the
// nonzeros. Such rounds spiral in on the solution, so they restart from their average whenever that
// is clearly better, and at each restart lambda is set to balance the moves of point and weights.
// Both ideas come from PDLP.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// For a program without cones, whose H is diagonal.
std::unique_ptr<Projection> make_sweeps(const Program& program, const Iterate& start,
                                        std::function<void()> poll, Spend spend);

}  // namespace subgrad
