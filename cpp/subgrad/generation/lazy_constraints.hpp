// Lazy constraints: the cuts of a separation oracle, as rows that arrive late. Each call is at the
// master's solution, which is Kelley's method.
#pragma once

#include "subgrad/master/master.hpp"
#include "subgrad/problem/convexity_watch.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class LazyConstraints {
 public:
  // Where the cuts alone decide the point, the bundle method takes of the order of n calls, and far
  // fewer than this. Where a few cuts are missing, or many come at once, these few calls are
  // enough.
  static size_t most_calls(size_t n) { return n / 16; }

  explicit LazyConstraints(const Problem& problem)
      : any_(problem.constraint_structure().has_any_cuts), watch_(problem.size()) {}

  bool any() const { return any_; }
  bool wants_stabilization() const { return wants_stabilization_; }

  void ask_for_stabilization() { wants_stabilization_ = true; }

  // Calls the oracles at x, which is a step of the run, and gives their cuts to the master. Returns
  // the worst violation, with that of the other constraints.
  Violation separate(Run& run, Master& master, View x, Violation violation);

 private:
  bool any_;
  bool wants_stabilization_ = false;
  size_t calls_ = 0;
  ConvexityWatch watch_;
};

}  // namespace subgrad
