// Duals below a solver's precision. Where all the terms of a column are faint, as where rounding
// noise stands for zeros or at the far end of a decaying chain, its residual needs duals that are
// as faint, mostly on rows that have none. They solve a projection, on their own scale:
//
//   minimise |u|^2 / 2   over the faint columns,   subject to   A u <= A r
//
// If its solution is u = r, its duals y >= 0 have r + A^T y = 0.
#pragma once

#include "subgrad/repair/variables.hpp"

namespace subgrad {

// `level` is the largest residual to cancel, in units of the resolution. No row is used whose
// dual would take more than `budget` off the bound. Returns whether duals were found and added.
bool add_faint_duals(const Variables& variables, View residual, View terms, double level,
                     double budget, Duals& duals, Context& context);

}  // namespace subgrad
