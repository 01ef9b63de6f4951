// Where short inequalities far outnumber the variables, eliminating them one by one in a sparse
// factorisation is slow. Their part of the normal equations, A^T D A, is summed directly instead.
#pragma once

#include "subgrad/qp/program.hpp"

namespace subgrad {

inline bool is_tall(const Program& program) {
  return program.rows.size() > 2 * program.variables();
}

class CondensedRows {
 public:
  // The program must outlive it.
  explicit CondensedRows(const Program& program);

  // Of the matrix, and of one right side.
  size_t multiplications() const { return places_.size() + entries_; }
  size_t entries() const { return entries_; }
  // The program's rows that are not condensed, in order.
  const std::vector<size_t>& others() const { return others_; }
  size_t place_among_others(size_t row) const;
  bool has_variable(size_t j) const { return has_variable_[j]; }
  // H left of its diagonal, with zeros wherever these rows will add to it.
  const Rows& hessian() const { return hessian_; }

  // Takes D, sets the first rows of `lower`, which have that pattern, and adds to the diagonal.
  void add_to_matrix(View inverse_curvature, Rows& lower, Span diagonal);
  // f += A^T D h
  void add_to_right_side(View h, Span f) const;
  // Replaces h by dy = D (A dz - h).
  void solve_for_duals(View dz, Span h) const;

 private:
  void find_pattern();

  const Program& program_;
  std::vector<size_t> rows_;
  size_t entries_ = 0;
  std::vector<size_t> others_;
  Vector curvature_;  // D, for each of `rows_`
  std::vector<bool> has_variable_;
  Rows hessian_;
  std::vector<Column> places_;  // for each pair of a row's entries, within its row of the Hessian
};

}  // namespace subgrad
