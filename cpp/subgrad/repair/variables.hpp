// What a method knows of each variable when it brings its duals into shape for the checker.
#pragma once

#include "subgrad/check/certificate.hpp"

namespace subgrad {

// Of the objective's gradient, in scaled variables. A solve leaves no larger dual residual.
inline constexpr double kResolution = 1e-7;

struct Variables {
  View x;
  // From the domain, or from rows with one entry.
  View lower;
  View upper;
  // The Hessian's diagonal, where the rest of its row is zero. Empty if there is none.
  View curvature;
  // A smaller dual residual may be the solver's own error.
  View resolution;
};

// The Lagrangian as the method's rows give it, aggregates included.
struct Stationarity {
  AffineSum lagrangian;
  Vector curved_size;   // |P| |z|, or empty
  Vector domain_slope;  // of the domain's rows, which are no part of it

  double terms(size_t j) const {
    return lagrangian.slope_size()[j] + (curved_size.empty() ? 0 : curved_size[j]);
  }
};

// Makes the duals feasible, and lets each variable's own terms take up its residual: the l1 norm by
// its subgradient, and a square by the place of its tangent.
Stationarity absorb_residuals(const Problem& problem, const Variables& variables, Duals& duals,
                              Context& context);

}  // namespace subgrad
