// A face of a polyhedron: the rows and bounds that are held tight, and their factorisation. A
// variable at a bound leaves the factorisation, so bounds cost no columns.
#pragma once

#include "subgrad/kernels/thin_qr.hpp"
#include "subgrad/qp/polyhedron.hpp"

namespace subgrad {

class Face {
 public:
  explicit Face(const Polyhedron& polyhedron);

  // +1 at the upper bound, -1 at the lower, 0 if not held.
  int row_side(size_t i) const { return i < row_sides_.size() ? row_sides_[i] : 0; }
  int variable_side(size_t j) const { return variable_sides_[j]; }
  double row_bound(size_t i) const {
    return row_side(i) > 0 ? polyhedron_.row_upper[i] : polyhedron_.row_lower[i];
  }
  double variable_bound(size_t j) const {
    return variable_sides_[j] > 0 ? polyhedron_.upper[j] : polyhedron_.lower[j];
  }

  const std::vector<size_t>& rows() const { return rows_; }
  const std::vector<size_t>& free_variables() const { return free_; }
  bool all_free() const { return free_.size() == polyhedron_.size(); }
  const ThinQr& factors() const { return factors_; }

  // Holds no row, and holds at a bound each variable that `point` puts beyond one.
  void reset(View point);

  // Splits the free part of a vector, whose entries are ordered as free_variables().
  void split(Row vector, Split& parts);

  // Each takes the split of the new constraint's normal, which must be independent of the face.
  void hold_row(size_t i, int side, const Split& normal);
  void hold_variable(size_t j, int side, Split& normal);

  // `place` is a position in rows(). Keeps `parts` a split of the same vector.
  void release_row(size_t place, Split& parts);
  void release_variable(size_t j);

  // Follows Polyhedron::keep, which must keep every held row.
  void renumber(const std::vector<bool>& wanted);

 private:
  const Polyhedron& polyhedron_;
  ThinQr factors_;
  std::vector<size_t> rows_;
  std::vector<size_t> free_;
  std::vector<size_t> place_;  // of each free variable in free_
  std::vector<int> row_sides_;
  std::vector<int> variable_sides_;
  Vector values_;
  std::vector<Column> columns_;
};

}  // namespace subgrad
