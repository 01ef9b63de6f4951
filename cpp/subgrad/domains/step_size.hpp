// The two equations in lambda that the paper's steps solve, for every domain.
#pragma once

#include "subgrad/domains/domain.hpp"

namespace subgrad {

struct StepSize {
  double lambda = 0;
  Phi phi;
  int evaluations = 0;
  // For (2.13), x minimises <g, .> on Q. For a cut, it misses Q, if only by rounding.
  bool no_root = false;
};

// Solves phi(lambda) = h^2 / 2 of (2.13) from below, so that phi never exceeds it, and writes
// T(lambda) to `to`. lambda stops at cap * h / |g|. With no root, lambda is 0 and T is x.
StepSize solve_step_size(const Domain& domain, PointView from, View g, double h, double cap,
                         PointSpan to);

// Solves phi'(lambda) = violation, which makes T(lambda) the projection (6.7) onto one cut. If the
// cut touches Q or misses it, T is as close to it as rounding can tell, and lambda is finite.
StepSize solve_cut(const Domain& domain, PointView from, View g, double violation, PointSpan to);

}  // namespace subgrad
