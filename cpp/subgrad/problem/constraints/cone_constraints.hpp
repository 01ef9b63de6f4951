// |A_i x - b_i| <= <c_i, x> + d_i for many i.
#pragma once

#include "subgrad/problem/constraints.hpp"

namespace subgrad {

struct Cones {
  // Cone i has the rows from starts[i] to starts[i + 1] of `b`, and of `a` unless that is shared.
  std::span<const std::int64_t> starts;
  Matrix a;
  bool shared_a = false;
  View b;
  Matrix c;  // a row for each cone, or one for all
  Strided d;
};

// A cone whose head is (p + q) / 2, and one of whose rows is (p - q) / 2, for a p and a q that
// share no variable, is kept as the rotated cone of p and q. That is how squares and powers are
// written, and where p / q is huge, only the last digits of the given rows hold q.
//
// A cut's payload is the unit vector along A_i x - b_i, placed as b_i is. If any cone is rotated,
// two more entries follow for each cone: the duals of its p and q.
ConstraintsPtr make_cone_constraints(Cones cones);

}  // namespace subgrad
