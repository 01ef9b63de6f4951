// The linearisation l_x + psi of a max-type function (3.2), and the projection (3.10) onto it.
// It has every piece, active or not. Stored affine pieces are fetched as they come to matter.
#pragma once

#include "subgrad/paper/bregman_projection.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// Why a run ends where a projection is neither found nor shown to be empty.
inline constexpr const char* kUnfinishedProjection =
    "Stalled: rounding kept the projection onto the linearisation from finishing, because its "
    "pieces are too nearly dependent in the domain's distance. Rescale the variables, or use the "
    "default method.";

class LinearModel {
 public:
  using CutVisitor = std::function<void(Row, const RowInfo&, double weight)>;

  explicit LinearModel(Run& run);

  // Each starts a new model at x, and returns F(x) or the worst violation.
  double linearize_objective(View x);
  double linearize_constraints(View x);

  Outcome project(PointView from, double level, PointSpan to);
  // For constraints that no point meets exactly: lets them be violated by a larger share of the
  // tolerance than so far. Returns false if all of it is used.
  bool relax_constraints();

  // The cuts that the projection gave a weight, with psi linearised at `at`.
  void visit_active_cuts(View at, const CutVisitor& visit);
  void copy_active_cuts(View at, Cuts& out);
  // The pieces that are highest at x, likewise.
  void copy_highest_cuts(View x, size_t count, Cuts& out);

 private:
  size_t rows_to_fetch(size_t stored_rows, bool warm) const;
  Query query(View x, size_t rows) const;
  double separate(View x, bool polyhedral, bool warm, Cuts& out);
  void visit_cut(const Cuts& cuts, size_t i, View at, double weight, const CutVisitor& visit);

  Run& run_;
  Cuts cuts_;
  BregmanProjection projection_;
  BregmanProjection::MoreCuts fetch_;  // reads stored rows into fetched_
  Cuts fetched_;
  Vector fetched_at_;
  double fetched_value_ = 0;
  int fetches_ = 0;  // in this projection
  Vector row_;
  double used_tolerance_ = 0;  // the share of `tol` by which the constraints are relaxed
};

}  // namespace subgrad
