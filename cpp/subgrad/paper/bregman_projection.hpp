// The projection (3.10) in any domain's own distance, onto many cuts with simple terms.
// It holds the cuts that matter, and maximises the dual over their weights by Newton's method. Each
// Newton step is a Euclidean projection; in a Euclidean distance on a polyhedron, one is enough.
#pragma once

#include "subgrad/paper/quadratic_model.hpp"

namespace subgrad {

class BregmanProjection {
 public:
  // Returns stored rows, among them the worst that the point violates, so that they need not all be
  // given at first. They last until the next call.
  using MoreCuts = std::function<const Cuts&(View point)>;

  BregmanProjection(const Domain& domain, std::function<void()> poll);

  // Projects onto <row, y> + term(y) - upper <= level, for all cuts. Those with an id must hold in
  // later calls too, which start from them. kFound and kEmpty are both checked, to the rounding of
  // each cut's own terms. Unless it is found, `to` is only the last trial point.
  Outcome project(PointView from, const Cuts& cuts, double level, const MoreCuts& more,
                  PointSpan to);

  // From now on, every cut may be violated by this multiple of its RowInfo::tolerance_scale.
  void relax(double tol) { tol_ = tol; }

  const HeldCuts& held() const { return held_; }

 private:
  void keep(const std::vector<bool>& wanted);
  void release_idle();
  bool admit_violated(const Cuts& cuts, View point);
  Outcome project_on_held(PointSpan to);
  bool project_on_one_cut(PointSpan to);
  std::optional<Outcome> newton_step(PointSpan to);
  bool line_search(PointSpan to);
  void move_to_weights(PointSpan to);
  void measure(View point);
  double rounding(Row row, const RowInfo& cut, double value, View point) const;
  double allowance(Row row, const RowInfo& cut, double value) const;
  bool solved(View weights) const;
  bool weights_show_empty(PointView point) const;
  double loosest_sum(View weights) const;
  // How much more than the present allowance for rounding is still to be had, as a multiple of it.
  double looseness_left() const;

  const Domain& domain_;
  ProjectionOptions options_;
  PointView from_{};
  double level_ = 0;
  double tol_ = 0;
  double looseness_ = 1;  // multiplies the rounding that is allowed for
  HeldCuts held_;
  QuadraticModel model_;
  Vector best_weights_;  // of the model
  Point candidate_;
  Vector products_;
};

}  // namespace subgrad
