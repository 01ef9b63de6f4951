// A cone's primal-dual scaling: a W with W y = W^-1 s. It has an eigenvector `along`, one
// `against`, and a single eigenvalue across both. That holds for a second-order cone, and for any
// of three rows.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

struct ConeScaling {
  // From the largest to the smallest, along >= across >= against.
  struct Eigenvalues {
    double along;
    double against;
    double across;
  };

  // Each of length 1, or zero if all eigenvalues are equal.
  Vector along;
  Vector against;
  Eigenvalues of_square{1, 1, 1};

  void set_uniform(size_t size, double value);
  // W^2 = R R^T, for an R with these columns.
  void set_from_root(std::array<std::array<double, 3>, 3> columns);

  // Those of (W^2 + shift I) to the power 1, 1/2 and -1/2.
  Eigenvalues squared(double shift = 0) const;
  Eigenvalues root(double shift = 0) const;
  Eigenvalues inverse_root(double shift = 0) const;
  // Multiplies x by the matrix with these eigenvalues.
  void apply(Eigenvalues values, Span x) const;
};

}  // namespace subgrad
