// The pool as a program for the QP solvers: with epigraph variables, scaled, centered, and with
// singleton rows as bounds. Row i of the program is cut i of the pool.
#pragma once

#include "subgrad/master/column_set.hpp"
#include "subgrad/master/coordinates.hpp"
#include "subgrad/master/objective.hpp"
#include "subgrad/master/variable_bounds.hpp"
#include "subgrad/qp/program.hpp"

namespace subgrad {

class ScaledProgram {
 public:
  // The cuts must outlive it.
  ScaledProgram(const Cuts& cuts, const Lift& lift, const Domain& domain);

  const Cuts& cuts() const { return cuts_; }
  const Lift& lift() const { return lift_; }
  const Program& program() const { return program_; }
  const Coordinates& coordinates() const { return coordinates_; }
  const VariableBounds& bounds() const { return bounds_; }
  const ColumnSet& columns() const { return columns_; }
  // The product of cut i with any point, if its row in the program is empty.
  double held_product(size_t i) const { return columns_.has_all() ? 0 : at_origin_[i]; }
  // Or else it is a projection.
  bool has_caps() const { return !cap_lengths_.empty(); }
  bool has_objective() const { return has_objective_; }
  // Row i of the program is the cut in z, divided by this. So are the losses under a cap, in value.
  View lengths() const { return lengths_; }

  // New coordinates must follow, which must not be whitened unless these are all.
  void set_columns(ColumnSet columns) { columns_ = std::move(columns); }
  // Starts afresh, with the objective of a projection.
  void set_coordinates(Coordinates coordinates, Vector origin);
  // Makes it the problem's own objective, as far as that is not in the cuts. Truncated costs are
  // for an ill-conditioned program.
  void set_objective(const Objective& objective, bool truncate_costs, Context& context);
  // Adds z^T M z / (2 step_size) over the variables of x. M is given row by row, or empty for I.
  void add_proximal_term(View metric, double step_size);
  void set_origin(Vector lifted);
  // The objective is held at or below the level, which infinity switches off.
  void set_level(double level);
  // Every constraint is relaxed by this much times its RowInfo::tolerance_scale, or by the rounding
  // of its bound if that is more.
  void set_relaxation(double relaxation);
  // Tightens the inequalities by this share of their terms at x, so that the solution meets them
  // strictly. Returns whether that excludes x.
  bool keep_inside(View x, double share);
  double margin() const { return margin_; }
  // For good, as for constraints that leave no interior. Returns whether there was a margin.
  bool give_up_margin();
  bool may_have_margin() const { return may_have_margin_; }
  // For a new weight of the l1 term, new bounds of the domain or of the cuts, and no relaxation.
  void follow(const Lift& lift, const Domain& domain);
  // Takes in the cuts that have been appended, or follows the pool's dropping of some.
  void extend();
  void keep(const std::vector<bool>& wanted);

  // The inverse, for points.
  Vector lifted_point(View z) const;
  Vector coordinates_of(View lifted) const;

  // The size in z of the problem's own numbers near x; infinite where it has none.
  double extent(View x) const;
  double relaxation() const { return relaxation_; }
  // By how much cut i is relaxed on the side of `dual`.
  double relaxation_of(size_t i, double dual) const;

 private:
  // A cut's entries for the auxiliary variables.
  struct Auxiliary {
    View values{};
    size_t start = 0;
  };

  struct Interval {
    double lower;
    double upper;
  };

  bool is_leveled(const RowInfo& cut) const;
  Auxiliary auxiliary_entries(size_t i) const;
  void set_curvature(const Matrix* hessian, double l2, Context& context);
  void truncate_idle_costs();
  void append(size_t i);
  void clear_noise_rows(size_t first);
  void add_cone(Block cone);
  void measure_caps(size_t first);
  double margin_of(size_t i, double bound) const;
  void place_from(size_t first);
  void place_bounds();
  void place_row(size_t i);
  void place_loss_row(size_t i);
  void place_constraint(size_t i);
  Interval interval_of(size_t i) const;
  double rounding_of_centering(size_t i) const;
  void measure_bounds();

  const Cuts& cuts_;
  Lift lift_;
  Vector costs_;  // of the auxiliary variables
  VariableBounds domain_;
  Coordinates coordinates_;
  ColumnSet columns_;
  std::optional<Coordinates> restricted_;  // to those columns, unless they are all
  Rows restricted_row_;
  Vector origin_;
  double origin_size_ = 0;
  bool has_objective_ = false;
  double level_ = 0;
  double relaxation_ = 0;
  double margin_ = 0;
  Vector margin_point_;  // lifted
  bool may_have_margin_ = true;
  double typical_bound_ = 0;

  Program program_;
  VariableBounds bounds_;
  std::vector<size_t> dependent_;  // variables that stay at the origin, until rows are added
  Vector lengths_;
  std::map<Owner, double> cap_lengths_;
  Vector at_origin_;                // each cut's product with the origin
  std::vector<size_t> only_entry_;  // its place in a row that has just one, or else kAll
};

}  // namespace subgrad
