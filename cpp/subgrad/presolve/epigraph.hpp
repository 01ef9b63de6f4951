// A variable t that only lies above two parallel rows, as for abs and maximum. It is the larger of
// the two, so its cost is a function with one kink of s, the first row's product without t.
#pragma once

#include <optional>

#include "subgrad/presolve/flat_program.hpp"

namespace subgrad {

// A row read as a lower bound on a variable t: sign * t is at least some function of the others.
struct Floor {
  double sign = 0;   // zero if the row is no inequality, or if t has a bound on the other side
  double limit = 0;  // what t's own bound puts below sign * t
  double terms = 0;  // the size of the row's constant, in t's units

  static Floor of(const FlatProgram& program, size_t j, size_t row);
};

class Epigraph {
 public:
  // Empty unless variable j is of this kind for these rows.
  static std::optional<Epigraph> of(const FlatProgram& program, size_t j,
                                    std::array<size_t, 2> rows);

  size_t variable() const { return variable_; }
  const std::array<size_t, 2>& rows() const { return rows_; }
  // The cost is value_at_kink() + loss(s - kink()), for the loss with these dual bounds.
  DualBounds dual_bounds() const;
  double kink() const { return kink_; }
  double value_at_kink() const { return cost_ * height_at_kink(); }
  // The least that the rows allow of sign * t.
  double least() const { return slopes_[0] * slopes_[1] < 0 ? height_at_kink() : -kInfinity; }

  // Sets t in x, from the other variables.
  void restore_point(const FlatProgram& program, Span x) const;
  // Sets the multipliers of the two rows, for this slope in s of the cost times `price`.
  void restore_multipliers(double slope, double price, Span multipliers) const;

 private:
  double height_at_kink() const { return slopes_[0] * kink_ + heights_[0]; }

  // sign_ * t >= factors_[k] * (the rest of row k) + heights_[k] = slopes_[k] * s + heights_[k]
  size_t variable_ = 0;
  double sign_ = 1;
  double cost_ = 0;  // of sign_ * t
  std::array<size_t, 2> rows_{};
  std::array<double, 2> factors_{};
  std::array<double, 2> slopes_{};
  std::array<double, 2> heights_{};
  double kink_ = 0;
};

}  // namespace subgrad
