// Where the barrier method begins: Mehrotra's least-squares point, moved well inside.
#pragma once

#include <optional>

#include "subgrad/qp/ipm/step_solver.hpp"

namespace subgrad {

struct BarrierStart {
  BarrierPoint point;
  // The typical sizes of the excesses and of the multipliers.
  double length;
  double dual_size;
};

// Makes a point that had only the first so many rows an interior one of all. It takes no cones.
void extend_start(const Terms& terms, size_t old_rows, BarrierStart& start);

// Empty if the factorisation fails.
std::optional<BarrierStart> barrier_start(const Terms& terms, StepSolver& solver,
                                          double least_dual_size, Context& context);

}  // namespace subgrad
