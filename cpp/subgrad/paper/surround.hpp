// Turns a bound within a radius into one that holds everywhere, as the steps alone do not.
// The paper's iterates often approach a minimum from one side, so that no combination of their
// subgradients is zero. Extra calls of the objective around the best point supply the other sides.
#pragma once

#include "subgrad/run/run.hpp"

namespace subgrad {

class Surround {
 public:
  explicit Surround(Run& run);

  // Shows the run a subgradient, where a bound within a radius may have to do.
  void note_gradient(double fun, Row g);

  // For plain steps: on a bounded domain or with constraints, they have the dual function.
  bool is_needed() const;
  bool is_due(bool last_try) const { return last_try || run_.nit() >= next_try_; }
  // Adds to `cuts` some from around the best point, which are no steps of the method, until their
  // slopes cancel. Returns whether they prove it optimal; the run then has the proof.
  bool probe(Cuts cuts);
  // The same, if the point is optimal within the radius of its bound. After a failure it waits some
  // steps, unless this is the last try.
  bool proves_best_point(const Cuts& cuts, bool last_try);

 private:
  Run& run_;
  bool notes_gradients_;

  std::int64_t next_try_ = 0;
};

}  // namespace subgrad
