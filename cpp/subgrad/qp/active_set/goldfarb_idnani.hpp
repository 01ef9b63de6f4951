// The Euclidean projection (3.10) onto a polyhedron, by the dual active-set method of Goldfarb and
// Idnani. z is always the projection onto a face, with multipliers of the right signs; each pivot
// takes in a violated constraint and moves z farther away, so no face comes twice.
#pragma once

#include <optional>

#include "subgrad/qp/active_set/dual_newton.hpp"
#include "subgrad/qp/active_set/face.hpp"

namespace subgrad {

class GoldfarbIdnani {
 public:
  explicit GoldfarbIdnani(Polyhedron& polyhedron);

  // Starts from the face of the last call. Bounds may have changed since, and rows been added.
  // After kEmpty, `farkas()` holds duals on the rows that show it.
  Outcome project(View point, const ProjectionOptions& options);

  View point() const { return z_; }
  View farkas() const { return farkas_; }
  bool holds(size_t row) const {
    return has_face_ ? face_.row_side(row) != 0 : polyhedron_.duals[row] != 0;
  }
  size_t pivots() const { return pivots_; }
  // The worst violation that was put down to rounding, which an ill-conditioned face makes large.
  double largest_ignored() const { return largest_ignored_; }

  // Before the rows' entries change. The next call finds its face from the polyhedron's duals.
  void forget_rows();
  // Removes rows from the polyhedron.
  void keep(const std::vector<bool>& wanted);

 private:
  // A row, or a variable's bound.
  struct Constraint {
    size_t index;
    bool is_row;
    int side = 0;
  };
  struct Blocking {
    double length = kInfinity;
    Constraint constraint{};  // a row's index is its place in the face
  };

  void drop_void_duals();
  Outcome pivot_until_feasible(View point, const ProjectionOptions& options);
  void start(View point, const ProjectionOptions& options);
  void build_face(const ProjectionOptions& options);
  void settle(const ProjectionOptions& options);
  std::optional<Constraint> most_violated(double precision);
  bool take_in(Constraint entering, const ProjectionOptions& options);
  void find_direction(Row normal, int side);
  Blocking ratio_test() const;
  void move(double length, int side);
  void release(Constraint leaving, const ProjectionOptions& options);
  bool implied(int side, double bound, double noise) const;
  bool independent() const;

  Polyhedron& polyhedron_;
  DualNewton newton_;
  Face face_;

  bool has_face_ = false;
  Vector z_;
  Vector bound_duals_;  // z = point - A^T duals - bound_duals
  Vector farkas_;
  Vector saved_duals_;
  Vector products_;
  size_t pivots_ = 0;
  // Beyond the second, Newton's method takes over from pivoting.
  size_t bound_changes_ = 0;
  size_t most_bound_changes_ = 0;

  // A step of length t takes t * row_change_ from the face's duals, t * bound_change_ from the
  // bounds' duals, and t * side * parts_.outside from the free variables.
  Split parts_;
  Vector row_change_;
  Vector bound_change_;

  double largest_ignored_ = 0;
  std::vector<Constraint> ignored_;  // violated by rounding alone, since the last pivot
};

}  // namespace subgrad
