// What both drivers do when the master problem is infeasible, or nearly so.
#pragma once

#include "subgrad/master/master.hpp"
#include "subgrad/master/pooled_loss.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// After an infeasible master: ends the run if the duals are a Farkas certificate of the
// constraints, or relaxes those if they miss each other within the tolerance. Returns whether it
// did either. A tolerance must not rest on learnt coordinates, which may inflate a row at will.
bool resolve_conflict(Run& run, Master& master, bool has_learnt_coordinates,
                      const PooledLosses& losses = {});

// The share of their terms by which to tighten the constraints, so that a separation oracle finds
// no cut. Those of a curved set need more than rounding, and the gap can spare a little.
double confirming_margin(Run& run, const PrimalDual& primal_dual);

// After new cuts of a separation oracle, which may show that the best point is not feasible.
void recheck_best_point(Run& run, const Master& master);

}  // namespace subgrad
