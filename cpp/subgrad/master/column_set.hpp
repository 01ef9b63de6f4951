// The columns of the master that its program has. The others are held at a bound, or at zero.
#pragma once

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/query.hpp"

namespace subgrad {

class ColumnSet {
 public:
  static constexpr double kFree = std::numeric_limits<double>::quiet_NaN();

  // All of this many lifted variables.
  explicit ColumnSet(size_t size) : count_(size) {}
  // `rests` has the value of each that is held, and kFree for the others.
  explicit ColumnSet(Vector rests);

  bool has_all() const { return rests_.empty(); }
  size_t count() const { return count_; }
  // From a lifted variable to its place in the program, or kAll if it is held; and back.
  size_t place(size_t j) const { return has_all() ? j : places_[j]; }
  size_t variable(size_t place) const { return has_all() ? place : variables_[place]; }

  // Puts the held variables where they rest.
  void hold(Span lifted) const;
  Vector gather(Vector lifted) const;
  // With zeros for those that are held.
  Vector scatter(View z) const;
  // Appends the row without the held columns.
  void append(Row row, Rows& out) const;
  // The same row as a view of `room`, unless there are none.
  Row restrict(Row row, Rows& room) const;

 private:
  size_t count_;
  Vector rests_;
  std::vector<size_t> places_;
  std::vector<size_t> variables_;
};

}  // namespace subgrad
