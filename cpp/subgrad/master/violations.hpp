// The violations of the pool's constraints, measured in the scaling of a program. The checker never
// sees these: they can only hold a point back.
#pragma once

#include "subgrad/check/certificate.hpp"
#include "subgrad/master/scaled_program.hpp"

namespace subgrad {

// What some cuts say of a point, beyond rounding.
struct Inspection {
  // With the size of the problem's own numbers in place of the tolerance's floor of 1.
  double relative_violation = 0;
  double distance = 0;  // in z, to the farthest
  size_t farthest = 0;
};

// Of the constraints from `first` on. The distance is to the linear ones.
Inspection inspect(const ScaledProgram& form, size_t first, View x);

// What violations may have taken off the objective, if the farthest is at this distance.
double violation_gain(const ScaledProgram& form, const Iterate& iterate, double distance);

// sum of |y_i| * tolerance_scale_i, under a Farkas certificate's duals.
double tolerance_size(const ScaledProgram& form, const Certificate& farkas, View x);

}  // namespace subgrad
