// The projection onto few rows in very many variables, by Newton's method on its dual:
//
//   z(y) = clip(point - A^T y),   gradient A z(y) - b,   Hessian A_F A_F^T
//
// A step costs two products with A, and changes the variables' bounds by the thousand. Pivots would
// take them one at a time, at the cost of several such products each.
#pragma once

#include "subgrad/qp/active_set/free_gram.hpp"

namespace subgrad {

class DualNewton {
 public:
  explicit DualNewton(Polyhedron& polyhedron) : polyhedron_(polyhedron), gram_(polyhedron) {}

  // Starts from the polyhedron's duals, and moves them. After kFound, z is the projection. After
  // kEmpty, `farkas` has duals that show it. The Gram matrix squares the rows' condition, so it may
  // also end as kUnfinished, as a rule with few bounds left to change.
  Outcome project(View point, const ProjectionOptions& options, Vector& z, Vector& farkas);
  // Follows Polyhedron::keep.
  void keep(const std::vector<bool>& wanted) { gram_.keep(wanted); }

 private:
  struct Step {
    Vector duals;
    bool is_ray;
  };

  double bound_for(size_t i, double dual) const {
    return dual > 0 ? polyhedron_.row_upper[i] : polyhedron_.row_lower[i];
  }
  double residual(double size) const;
  bool is_out_of_reach(View point, View z, double radius, bool may_be_empty) const;
  Step newton_step(ProjectionOptions options) const;
  double best_length(const Step& step, View pull) const;

  Polyhedron& polyhedron_;
  FreeGram gram_;
  Vector pulled_;    // point - A^T y
  Vector products_;  // A z
};

}  // namespace subgrad
