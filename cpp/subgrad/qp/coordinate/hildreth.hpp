// Hildreth's method: the Euclidean projection (3.10) onto a polyhedron by dual coordinate ascent. A
// step changes the dual of one row, and costs that row's nonzeros.
#pragma once

#include <random>

#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

class Hildreth {
 public:
  explicit Hildreth(Polyhedron& polyhedron);

  // Until `start`, it stands at z = 0, so the point to project is A^T duals.
  // Starts on the projection of `point`, from the polyhedron's duals.
  void start(View point);
  // Goes on with the projection of the point plus `shift`.
  void move_point(View shift);
  // Maximises the dual function over each row's dual in turn, and then over those of the bounds.
  // Returns the number of rows that it visited.
  size_t sweep();
  // Makes the next sweep visit every loss row.
  void wake() { rests_.clear(); }
  // Visits the rows that have moved of late with momentum, which gains in k sweeps what plain ones
  // gain in k^2. Returns the number of plain visits that take as long.
  size_t accelerate(size_t sweeps, size_t most_visits, const std::function<void()>& poll);

  // It is within the bounds, and nears the rows as the sweeps go on.
  View point() const { return z_; }

 private:
  struct Rest {
    int until = 0;
    int length = 0;
  };

  bool visit(size_t i);
  size_t sweep_loss_rows();
  size_t sweep_constraints();
  void apply_bounds();

  Polyhedron& polyhedron_;

  Vector z_;
  Vector bound_duals_;  // z = point - A^T duals - bound_duals
  std::vector<Rest> rests_;
  std::vector<size_t> due_;
  int sweeps_ = 0;
  std::vector<size_t> weighted_;  // constraints, as of the last complete sweep
  int short_sweeps_left_ = 0;
  std::minstd_rand random_;
};

// How far z and the duals are from being the projection of `point` and its multipliers.
double projection_residual(const Polyhedron& polyhedron, View point, View z);

}  // namespace subgrad
