// Composed epigraphs, as in sum_largest(abs(r)) or sum_squares(pos(r)). A variable t without a cost
// has t >= u_k(x) for one or two inner rows, and is in one outer row with a loss. Then
//
//   loss(max_k u_k + rest) = sum_k loss(u_k + rest)
//
// if the loss is zero at the least t. Where that rests on another variable, such as the threshold
// of sum_largest, it is assumed, and the checker has the last word on the problem as given. A free
// t that one equation defines is the simplest case.
#pragma once

#include <optional>

#include "subgrad/presolve/epigraph.hpp"

namespace subgrad {

class ComposedEpigraph {
 public:
  // Empty unless variable j is of this kind. The outer row has these dual bounds on its product
  // less `target`, and of its other variables only `threshold` is left, or none if that is kAll.
  static std::optional<ComposedEpigraph> of(const FlatProgram& program, size_t j, size_t outer,
                                            DualBounds dual_bounds, double target,
                                            size_t threshold);

  std::span<const size_t> inner_rows() const { return std::span(inner_).first(pieces_); }
  // Those of each copy.
  DualBounds dual_bounds() const { return dual_bounds_; }
  // Appends the copy for this inner row, and returns its target.
  double append_copy(const FlatProgram& program, size_t inner, Rows& out) const;
  // The inner row's multiplier over that of its copy.
  double factor(const FlatProgram& program, size_t inner) const {
    return -entry_ / program.entry(inner, variable_);
  }

  // Sets t in x, where it and the outer row's other eliminated variables are still zero.
  void restore_point(const FlatProgram& program, Span x) const;

 private:
  bool limit_to_one_side(const FlatProgram& program);

  size_t variable_ = 0;
  double sign_ = 1;  // sign_ * t is what the inner rows bound from below
  std::array<size_t, 2> inner_{};
  size_t pieces_ = 0;
  size_t outer_ = 0;
  double entry_ = 0;  // of t in the outer row
  size_t threshold_ = kAll;
  DualBounds dual_bounds_{};
  double target_ = 0;
  bool charges_both_sides_ = false;  // the outer row's loss also rises for too low a t
};

}  // namespace subgrad
