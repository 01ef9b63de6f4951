// The diagonal B of (1.5) that makes restarted steps indifferent to the units of the columns. Rows
// of data show those units at once. An objective that has none shows them in its subgradients.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

class ColumnMetric {
 public:
  // Gives the run's domain the first norm, unless it has a geometry of its own. No entry of B is
  // above 1, so a bound on a distance in the domain as given holds in that norm too.
  explicit ColumnMetric(Run& run);

  void note_subgradient(Row g);
  // Between epochs.
  void learn();

 private:
  void apply();

  Run& run_;
  Vector diagonal_;
  Vector squares_;  // of this epoch's subgradients, by column; empty if B is fixed
};

}  // namespace subgrad
