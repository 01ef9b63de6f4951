// Project z - lambda * gradient onto the rows, multiply lambda by 10, and repeat. This is method
// (5.5) with long steps. On a polyhedron it ends after finitely many rounds, and the projection's
// weights over lambda are then the Lagrange multipliers. Exact, and quick to restart.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// For a program without cones or prices.
std::unique_ptr<Projection> make_pivots(const Program& program, const Iterate& start,
                                        std::function<void()> poll, Spend spend);

}  // namespace subgrad
