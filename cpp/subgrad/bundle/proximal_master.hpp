// A second master problem, for where a quadratic is one of the terms: the minimum of that quadratic
// itself, the other terms' cuts and a proximal term. A projection would know it only by its cuts.
#pragma once

#include "subgrad/master/master.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

class ProximalMaster {
 public:
  // Whether the objective of the bundle method has such a quadratic, and other terms beside it.
  static bool suits(const Objective& objective, const Domain& domain);
  ProximalMaster(const Run& run, const Objective& objective);

  // Takes the cuts from `first` on, but for the quadratic's.
  void admit(const Cuts& cuts, size_t first, Context& context);
  // The proximal term is the squared distance from the anchor over twice the step size. It is taken
  // in these scales, and then in the metric, unless that is empty. `heights` are those of the terms
  // near the anchor. Returns whether the minimum was found.
  bool solve(View anchor, View heights, const Coordinates& coordinates, View metric,
             double step_size, Context& context);

  void keep_inside(View x, double share) { master_.keep_inside(x, share); }
  Vector point() const { return master_.point(); }
  // The model's value there, without the proximal term.
  double value(Context& context) const;
  CertificatePtr certificate(Run& run);

 private:
  Master master_;
};

}  // namespace subgrad
