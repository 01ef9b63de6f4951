// The working set of the active-set method and of coordinate ascent, loaded into a polyhedron in
// the metric of a proximal step. The other rows are priced once these are solved.
#pragma once

#include <functional>

#include "subgrad/qp/metric.hpp"
#include "subgrad/qp/polyhedron.hpp"
#include "subgrad/qp/program.hpp"
#include "subgrad/rows/context.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {

class ProximalRows {
 public:
  ProximalRows(const Program& program, Polyhedron& polyhedron);

  // In the polyhedron's coordinates, a projection is a proximal step of length lambda.
  const Metric& metric() const { return metric_; }
  double lambda() const { return lambda_; }
  // Makes the metric I + lambda H, and keeps the multipliers. Returns false, and changes nothing,
  // if rounding leaves that indefinite. With `may_be_exact`, a definite H goes without the I.
  bool set_lambda(double lambda, Context& context, bool may_be_exact = false);
  // Whether it has, so that one projection solves the program.
  bool is_exact() const { return is_exact_; }
  // Takes the program's present bounds.
  void refresh();

  // Loads the rows that have multipliers.
  void load_active(View multipliers, Context& context);
  // Loads all loss rows. They must come first, and stay.
  void load_loss_rows(Context& context);
  // Loads up to `count` rows that z violates or comes within `margin` of, and returns how many.
  size_t load_violated(View z, size_t count, Context& context, double margin = 0);
  // Follows Polyhedron::keep.
  void unload(const std::vector<bool>& wanted);
  // The polyhedron's duals, as multipliers of the program's rows.
  Vector multipliers(View duals) const;

 private:
  // The bounds of a variable that the metric mixes with others are a row too. Those of variable j
  // are line j, and row i of the program is line mixed_ + i.
  void load(size_t line, Context& context);
  void append(size_t line, Context& context);
  void set_bounds(size_t place);

  const Program& program_;
  Polyhedron& polyhedron_;

  Metric metric_;
  double lambda_ = 1;
  bool is_exact_ = false;
  size_t mixed_;
  WorkingSet lines_;
  Vector lengths_;
};

// The lambda of a first step from z: one that H decides, or else as long as the rows are far.
double first_lambda(const Program& program, View z, double curvature, double distance);
// From z to the rows.
double typical_distance(const Program& program, View z);

}  // namespace subgrad
