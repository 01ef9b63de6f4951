// A sum of squares as a rotated cone. One head is a t + d, for a variable t of its own, and the
// other a constant k. So the tail's squares add up to at most k (a t + d).
#pragma once

#include <optional>

#include "subgrad/presolve/flat_program.hpp"

namespace subgrad {

class Square {
 public:
  // The head with t, or kAll unless the cone's heads have just one entry.
  static size_t head_of(const Cuts& given, const Block& cone);

  // Empty unless the cone is of this kind, and all that holds t down is the row `cap`, in which
  // it has this weight.
  static std::optional<Square> of(const FlatProgram& program, size_t cone, size_t cap,
                                  double weight);

  // The number of squares.
  size_t size() const { return cone_.tail().size; }

  // The cap's term in t is this plus the squares.
  double constant() const { return -weight_ * d_ / a_; }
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
  double curvature() const { return 2 * weight_ / (a_ * k_); }

  size_t variable_ = 0;
  double weight_ = 0;
  Block cone_{};
  size_t head_ = 0;      // the row with t
  size_t constant_ = 0;  // and that of k
  double a_ = 0;
  double d_ = 0;
  double k_ = 0;
};

}  // namespace subgrad
