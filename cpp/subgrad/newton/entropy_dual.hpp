// A relative entropy plus a linear cost, under a few linear rows, is the projection (3.10) of the
// prior p onto those rows. Its dual is a sum of exponentials in the rows' multipliers u:
//
//   minimise  sum of p_j exp(-1 - c_j - (A^T u)_j) + <limits, u>
//
// Those exponentials are the weights x, so they come back as the dual's own loss multipliers.
#pragma once

#include "subgrad/newton/inner_run.hpp"

namespace subgrad {

// Returns whether it has proved a point optimal. It does nothing to a problem of another form, and
// fails where a bound of the domain binds.
bool solve_entropy_by_dual(Run& run, const Driver& solve_dual);

}  // namespace subgrad
