// The algebra of the second-order cone |tail| <= head, on vectors whose first entry is the head.
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

// head - |tail|, which is positive inside the cone.
inline double cone_depth(View x) { return x[0] - norm(x.subspan(1)); }

// out += factor * (x o y), in Jordan's product.
void add_cone_product(double factor, View x, View y, Span out);
// Replaces y by the solution of x o v = y.
void cone_divide(View x, Span y);
// The longest step from x along d that stays in the cone; it may be infinite.
double cone_step(View x, View d);

// The Nesterov-Todd scaling: the W with W y = W^-1 s. Its eigenvectors are (1, axis), (1, -axis),
// and all that are orthogonal to both.
class ConeScaling {
 public:
  struct Eigenvalues {
    double along;
    double against;
    double across;
  };

  void update(View s, View y);

  View axis() const { return axis_; }
  // Those of (W^2 + shift I) to the power 1, 1/2 and -1/2.
  Eigenvalues squared(double shift) const;
  Eigenvalues root(double shift = 0) const;
  Eigenvalues inverse_root(double shift = 0) const;
  // Multiplies x by the matrix with these eigenvalues.
  void apply(Eigenvalues values, Span x) const;

 private:
  Vector axis_;
  double size_ = 1;
  double stretch_ = 1;
};

}  // namespace subgrad
