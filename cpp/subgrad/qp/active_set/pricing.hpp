// Pricing with screening. A row has length 1, so with slack s it holds until the point has
// travelled s, and need not be read before.
#pragma once

#include "subgrad/qp/active_set/face.hpp"

namespace subgrad {

class Pricing {
 public:
  struct Violated {
    size_t row;
    double product;
  };

  explicit Pricing(const Polyhedron& polyhedron) : polyhedron_(polyhedron) {}

  // For when the rows or their bounds have changed.
  void restart(View z);
  // Among those that the face does not hold.
  std::span<const Violated> violated_rows(View z, const Face& face);

 private:
  const Polyhedron& polyhedron_;
  Vector last_;  // the point of the last call
  double travelled_ = 0;
  Vector holds_until_;  // for each row, in the same measure
  Vector products_;
  std::vector<Violated> violated_;
};

}  // namespace subgrad
