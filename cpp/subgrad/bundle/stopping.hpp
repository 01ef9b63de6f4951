// When the bundle method ends: at the tolerance, after a polish if there are constraints, or for
// lack of progress.
#pragma once

#include <optional>

#include "subgrad/bundle/cutting_plane_model.hpp"
#include "subgrad/bundle/polish.hpp"
#include "subgrad/bundle/stability_center.hpp"
#include "subgrad/driver/progress_watch.hpp"

namespace subgrad {

class Stopping {
 public:
  Stopping(Run& run, CuttingPlaneModel& model, const StabilityCenter& center)
      : run_(run), model_(model), center_(center) {}

  double wanted_gap();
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
  bool must_confirm();

  Run& run_;
  CuttingPlaneModel& model_;
  const StabilityCenter& center_;
  std::optional<Polish> polish_;  // once the tolerance has been met
  bool wants_feasibility_ = false;
  size_t confirming_steps_ = 0;
  // Each test passes over the variables many times, so it waits for a new revision of the center.
  std::int64_t checked_ = -1;
  std::int64_t measured_ = -1;
  double wanted_gap_ = 0;
  ProgressWatch watch_;
  double marked_fun_ = 0;  // at the last progress
};

}  // namespace subgrad
