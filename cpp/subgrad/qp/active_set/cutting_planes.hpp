// Caps on piecewise-linear losses by cutting planes (Kelley; Kuenzi-Bay and Mayer). A cut puts each
// row of a cap on one side of its kink, so there are finitely many, and the active-set method takes
// them as rows that arrive late. A loss row's dual is the sum of its sides under the cuts' duals.
// The objective's losses are one more cap, on a variable of their own.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

// For a program without cones or curved losses.
std::unique_ptr<QpSolver> make_cutting_planes(const Program& program, const Iterate& start,
                                              const QpCall& call);

}  // namespace subgrad
