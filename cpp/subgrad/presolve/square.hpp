// A sum of squares as a cone. With a variable t of its own, the head a t + d and one tail
// +-(a t + p), a cone says that the other tails' squares add up to at most (d - p) (2 a t + d + p).
#pragma once

#include <optional>

#include "subgrad/presolve/flat_program.hpp"

namespace subgrad {

class Square {
 public:
  // Empty unless the cone is of this kind, and all that holds t down is the row `cap`, in which
  // it has this weight.
  static std::optional<Square> of(const FlatProgram& program, size_t cone, size_t cap,
                                  double weight);

  // The number of squares: all rows but the head and the tail with t.
  size_t size() const { return end_ - head_ - 2; }

  // The cap's term in t is this plus the squares.
  double constant() const { return -weight_ * (d_ + p_) / (2 * a_); }
  // Appends those that a tail has alone, as in x_j^2.
  void add_variables(const FlatProgram& program, std::vector<size_t>& out) const;

  // Takes the cone out of a variant of the program. Each square becomes the curvature of a variable
  // that `owner` has there, or else a loss of its row.
  void take_apart(Owner owner, FlatProgram& variant) const;
  // Sets t in x, from the other variables.
  void restore_point(const FlatProgram& program, Span x) const;
  // Completes the cone's multipliers, for this price of the cap. `slopes` is A^T y over the rows of
  // the variant.
  void restore_multipliers(const FlatProgram& variant, double price, View slopes,
                           Span multipliers) const;

 private:
  // The second derivative of a tail's square in the cap.
  double curvature() const { return weight_ / (a_ * (d_ - p_)); }

  size_t variable_ = 0;
  double weight_ = 0;
  size_t head_ = 0;
  size_t partner_ = 0;  // the tail with t
  size_t end_ = 0;
  double sign_ = 1;  // of that tail
  double a_ = 0;
  double d_ = 0;
  double p_ = 0;
};

}  // namespace subgrad
