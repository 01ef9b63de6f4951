// The proximal point method, with each step solved by the dual active-set method:
//
//   z <- argmin q(u) + |u - z|^2 / (2 lambda) over the rows,   lambda <- 10 lambda
//
// This is method (5.5) with long steps. On a polyhedron it ends after finitely many of them, and
// the projection's duals over lambda are then the Lagrange multipliers. A definite q needs no
// proximal term, and so only one step.
#pragma once

#include <memory>
#include <optional>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// Rows that join the program during a step.
struct LateRows {
  // May add some that z violates. Returns its work.
  std::function<double(View z, const QpCall& call)> separate;
  double distance;  // typical, from the start to them
};

// For a program without cones or loss rows.
std::unique_ptr<QpSolver> make_active_set(const Program& program, const Iterate& start,
                                          const QpCall& call);
std::unique_ptr<QpSolver> make_active_set_with(LateRows late, const Program& program,
                                               const Iterate& start, const QpCall& call);

}  // namespace subgrad
