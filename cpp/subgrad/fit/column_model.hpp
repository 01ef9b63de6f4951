// The second-order model of a fit about a point x0, in some of its columns. With R^T R for the
// Hessian, and a row of R^T for each variable, it is the dual of a projection:
//
//   the shortest z with |<R_j, z + R x0> - g_j - cost_j| <= l1_j for each j
//
// whose duals are x. So Hildreth's method is coordinate descent on it. R is at first the loss's own
// weighted columns. Once sweeps have cost as much as their Gram matrix would, it is that matrix's
// root, and Newton steps on the face of x help the sweeps.
#pragma once

#include "subgrad/fit/fit_form.hpp"
#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

class ColumnModel {
 public:
  // In ascending order.
  const std::vector<size_t>& columns() const { return columns_; }
  bool has_root() const { return !gram_.empty(); }
  // Whether sweeps have by now cost enough for a root, which the next `load` will then make.
  bool wants_root() const { return !has_root() && spent_ > root_work_; }
  // Of a weighted column, by its place among those.
  double length(size_t place) const { return lengths_[place]; }

  // Takes these columns, with these roots of the rows' curvatures. Returns false if they do not fit
  // in memory, or rounding breaks their factors.
  bool load(const FitForm& form, std::vector<size_t> columns, View roots, Context& context);
  // A point near the model's minimum. `g` is the loss's gradient at x.
  Vector minimize(const FitForm& form, View x, View g, Context& context);

 private:
  bool load_root(Vector gram, Context& context);
  void place(const FitForm& form, View x, View g);
  void sweep(double pass_work, Context& context);

  std::vector<size_t> columns_;
  Polyhedron polyhedron_{0};
  Vector lengths_;
  Vector gram_;  // of the polyhedron's rows, whole; empty unless those are a root
  double root_work_ = kInfinity;
  double spent_ = 0;
};

}  // namespace subgrad
