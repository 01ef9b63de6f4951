// The radius R of each epoch, which should be a few times its start's distance from a solution.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

// The distances between an epoch's start, its average and its last iterate.
struct EpochPath {
  double start_to_average;
  double average_to_last;
  double start_to_last;

  // Iterates that have arrived scatter around their average. Those still on their way end about as
  // far beyond it as they began before it, in a straight line.
  bool is_on_its_way() const;
};

// That whose steps are the constant ones for the whole cycle of so many epochs. On an unbounded
// domain it is a guess, which costs one call of the objective.
double first_radius(Run& run, const Point& start, double epochs);

// Half as large, as a rule. `needed_shrinkage` is the factor by which each of the cycle's other
// epochs must shorten the steps, for their noise to end within the tolerance.
double next_radius(double radius, const EpochPath& path, double needed_shrinkage, bool has_gained);

}  // namespace subgrad
