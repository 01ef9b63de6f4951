// A row that caps a lifted loss, as in loss(x) <= bound. The variables that only it holds down are
// to the cap what those with a cost are to the objective, so the same reductions eliminate them.
#pragma once

#include "subgrad/presolve/square.hpp"

namespace subgrad {

class LiftedCap {
 public:
  // The rows that hold many short columns or squares. The program must outlive them.
  static std::vector<LiftedCap> find(const FlatProgram& program);

  size_t row() const { return row_; }
  // The sign of its multiplier.
  double side() const { return side_; }
  // side * (row - limit) <= 0, with the squares in place of their variables, has this constant.
  double constant() const;
  // Those in which it has a linear term or a square of its own.
  std::vector<size_t> variables() const;

  // In a variant of the program, gives the cap's terms in the variables that `owner` has there to
  // those as their costs. Appends the rest of the row to `rests`.
  void take_apart(Owner owner, FlatProgram& variant, Rows& rests) const;

  // Sets the squares' variables and an equation's slack in x, from the others.
  void restore_point(Span x) const;
  // `slopes` is as for a Square.
  void restore_multipliers(const FlatProgram& variant, double price, View slopes,
                           Span multipliers) const;

 private:
  LiftedCap(const FlatProgram& program, size_t row, const std::vector<size_t>& heads);

  void find_slack();
  size_t count_lifted() const;

  const FlatProgram* program_;
  size_t row_;
  double side_;          // zero for a row that is no cap
  size_t slack_ = kAll;  // of an equation: a variable of no other row, such as the loss's value
  std::vector<Square> squares_;
  std::vector<bool> is_square_;  // by entry of the row
};

}  // namespace subgrad
