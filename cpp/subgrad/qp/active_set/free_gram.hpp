// The Gram matrix A_F A_F^T of a polyhedron's rows, over the variables F that no bound holds. It is
// kept up to date as rows and variables come and go.
#pragma once

#include "subgrad/kernels/pivoted_cholesky.hpp"
#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

class FreeGram {
 public:
  explicit FreeGram(const Polyhedron& polyhedron) : polyhedron_(polyhedron) {}

  // F is where `pulled` lies strictly within the bounds. It also takes in the rows that are new.
  // Returns how many variables have joined or left F.
  size_t update(View pulled);
  // Follows Polyhedron::keep.
  void keep(const std::vector<bool>& wanted);

  // Rows in few dimensions that have the same Gram matrix.
  Rows reduced_rows(const std::function<void()>& poll) const;

 private:
  void update_variables(const std::vector<size_t>& changed);

  const Polyhedron& polyhedron_;
  Vector is_free_;                // 1 or 0, for use as a factor
  std::vector<Vector> triangle_;  // row i up to the diagonal
};

}  // namespace subgrad
