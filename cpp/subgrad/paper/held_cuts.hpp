// The cuts that a Bregman projection works on, with their weights and where they stand at a point.
#pragma once

#include "subgrad/rows/cuts.hpp"

namespace subgrad {

struct HeldCuts {
  Cuts cuts;
  Vector weights;  // negative on a row's lower limit
  // How far each cut's value may fall and rise from the point, which is `rounding` more than its
  // limits say. Otherwise rounding would make a set that is a single point empty.
  Vector lower;
  Vector upper;
  Vector rounding;
  // The weighted sums of the rows, and of their terms.
  Vector g;
  SimpleTerm term;

  size_t size() const { return cuts.size(); }

  void sum_up() {
    set_all(g, 0);
    cuts.rows.add_transposed(weights, g);
    term = {};
    for (size_t i = 0; i < size(); ++i) {
      term.l1 += weights[i] * cuts.info[i].term.l1;
      term.l2 += weights[i] * cuts.info[i].term.l2;
    }
  }

  // The dual function's slope in weight i, on that side of zero.
  double slope(size_t i, double side) const { return side > 0 ? -upper[i] : -lower[i]; }
};

}  // namespace subgrad
