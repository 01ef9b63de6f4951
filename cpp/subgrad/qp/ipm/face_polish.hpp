// Finite termination of the barrier method (Ye): a projection onto the face that its last step
// shows. Terms whose excess is vanishing are held as equalities, and the others' duals are set to
// their bound, which is 0 for a constraint. The last factors are so near to the face's own that a
// few solves reach it.
#pragma once

#include <optional>

#include "subgrad/qp/ipm/step_solver.hpp"

namespace subgrad {

// `before` is the point that `solver` was factorised at, and `after` the one its step led to. The
// result meets all equations to rounding, and has no gap but that of the cones. It is empty if the
// face was not the right one. `length` and `dual_size` are the sizes that rounding is relative to.
std::optional<BarrierPoint> polish_on_face(const Terms& terms, StepSolver& solver,
                                           const BarrierPoint& before, const BarrierPoint& after,
                                           double length, double dual_size);

}  // namespace subgrad
