// The metric of the bundle method. A base scaling comes from the data or the first cuts, and a
// diagonal or a full metric is learnt on top of it.
#pragma once

#include "subgrad/bundle/bfgs_metric.hpp"
#include "subgrad/bundle/diagonal_metric.hpp"
#include "subgrad/bundle/trial.hpp"
#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class Geometry {
 public:
  // New scales change the lengths of steps, and a new shape keeps them on the whole.
  enum class Change : std::uint8_t { kNone, kShape, kScales };

  // It reformulates the master, now and at each change.
  Geometry(Run& run, Master& master);

  double distance(View x, View y) const;
  // What has been learnt on top of the coordinates' scales, row by row, or nothing.
  View metric() const { return bfgs_ ? bfgs_->matrix() : View(); }

  // Whether it still needs the cuts as the oracles returned them.
  bool is_choosing_base() const { return next_base_ <= last_base_; }

  // Takes what has been learnt for the same functions, in another master.
  void inherit(const Geometry& last, Run& run);
  // Takes the base that the pool's stored rows show, before any function has been evaluated.
  void start_from_rows(Run& run, View x);
  void observe_visit(const Trial& trial);
  void observe_step(const Trial& from, const Trial& to);
  // Takes better coordinates, if the cuts so far show any.
  Change improve(Run& run, const Trial& center);

 private:
  void sample_data(Run& run);
  bool has_data() const { return data_sample_.size() > lift_.n; }
  Coordinates choose_base(Run& run);
  void set_base(Coordinates base, const Problem& problem);
  Coordinates with_metric(Cholesky factor) const;

  Master& master_;
  Lift lift_;
  bool has_small_bundle_;
  size_t last_base_;
  size_t visits_ = 0;
  size_t next_base_ = 1;  // the visit after which the base is chosen again
  Cuts data_sample_;      // rows of the built-in norms and losses
  Coordinates base_;
  DiagonalMetric diagonal_;
  std::optional<BfgsMetric> bfgs_;  // where it is affordable
};

}  // namespace subgrad
