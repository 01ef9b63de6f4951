// What the paper's methods do at a point where an oracle returns infinity.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

// Moves x halfway to `anchor`, an earlier point with a finite value, or else the start.
inline void step_halfway_back(const Domain& domain, const Point& anchor, Point& x) {
  if (x.x == anchor.x) throw InfiniteStart();
  const Vector before = x.x;
  mix(domain, anchor, 0.5, x);
  if (x.x == before) x = anchor;  // between neighbouring doubles, the middle can round to x again
}

}  // namespace subgrad
