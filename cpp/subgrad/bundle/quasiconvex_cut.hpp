// The cut of a quasi-convex objective: <g, y - x> / |g|, as in (2.5).
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

// Returns the value at x. A cut shows that some such x is nearly as good as the optimum, so it is
// added only where that says the same of the best feasible point.
double add_quasiconvex_cut(Run& run, View x, const Residuals& residuals, Cuts& cuts);

}  // namespace subgrad
