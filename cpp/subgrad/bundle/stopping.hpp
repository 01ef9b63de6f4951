// When the bundle method ends: at the tolerance, after a polish if there are constraints, or for
// lack of progress.
#pragma once

#include <optional>

#include "subgrad/bundle/polish.hpp"
#include "subgrad/bundle/stability_center.hpp"
#include "subgrad/driver/progress_watch.hpp"

namespace subgrad {

class Stopping {
 public:
  Stopping(Run& run, const StabilityCenter& center) : run_(run), center_(center) {}

  double wanted_gap() const;
  // Puts the center and its certificates to the termination check. Returns whether the run has
  // ended.
  bool check();
  // Whether the last check asked for a step that only takes the violation down. It says so once.
  bool take_wish_for_feasibility() { return std::exchange(wants_feasibility_, false); }
  void wish_for_feasibility(bool wanted) { wants_feasibility_ = wanted; }

  // After each step. Returns false once the last progress is too long ago.
  bool note_progress();
  std::int64_t last_progress() const { return watch_.marked_at(); }

 private:
  Run& run_;
  const StabilityCenter& center_;
  std::optional<Polish> polish_;  // once the tolerance has been met
  bool wants_feasibility_ = false;
  ProgressWatch watch_;
  double marked_fun_ = 0;  // at the last progress
};

}  // namespace subgrad
