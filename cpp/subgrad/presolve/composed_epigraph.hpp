// A loss of a loss, as sum_largest(abs(r)) or sum_squares(pos(r)): a variable t without a cost lies
// above one or two inner rows, and an outer row prices it. Each inner row takes t's place in a copy
// of the outer one. The sum of the copies' prices is t's, as long as the outer row charges nothing
// for the least t. Where that rests on another variable, such as the threshold of sum_largest, it
// is taken on trust, and the verdict on the problem as given has the last word.
// A free t that one equation defines is the simplest case.
#pragma once

#include <optional>

#include "subgrad/presolve/epigraph.hpp"

namespace subgrad {

class Nest {
 public:
  // Empty unless variable j is of this kind. The outer row has these prices on its product less
  // `target`, and of its other variables only `threshold` is left, or none if that is kAll.
  static std::optional<Nest> of(const FlatProgram& program, size_t j, size_t outer, Prices prices,
                                double target, size_t threshold);

  std::span<const size_t> inner_rows() const { return std::span(inner_).first(pieces_); }
  // Those of each copy.
  Prices prices() const { return prices_; }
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
  Prices prices_{};
  double target_ = 0;
  bool charges_both_sides_ = false;  // the outer row has a price for too low a t as well
};

}  // namespace subgrad
