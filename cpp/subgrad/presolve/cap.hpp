// The one row that caps a lifted loss, as in loss(x) <= bound. Its Lagrangian relaxation moves the
// loss into the objective, at a price, where the lifting can be undone.
#pragma once

#include <optional>

#include "subgrad/presolve/square.hpp"

namespace subgrad {

class Cap {
 public:
  // The row that holds the most short columns and squares, if those are many. The program
  // must outlive it.
  static std::optional<Cap> find(const FlatProgram& program);

  // Three variants of the program without the cap. This one minimises objective + price * excess.
  FlatProgram at_price(double price) const;
  // Minimises the excess.
  FlatProgram alone() const;
  // Minimises level + price * excess under a last row objective <= level, for a linear objective.
  FlatProgram at_level(double level, double price) const;

  bool has_squares() const { return !squares_.empty(); }
  // Its multiplier, if a free variable of this row alone has a cost, which then fixes that.
  std::optional<double> known_price() const { return known_price_; }

  // Positive if x is over the cap.
  double excess(View x) const;
  // Complete a variant's solution to one of the program.
  void restore_point(Span x) const;
  void restore_multipliers(const FlatProgram& variant, double price, Span multipliers) const;
  // Lets the cap's own variable, if it has one, take up the excess as far as its bound allows.
  void take_up_excess(Span x) const;

 private:
  Cap(const FlatProgram& program, size_t row, const std::vector<size_t>& heads);

  void find_own_variable();
  size_t count_lifted() const;
  FlatProgram without_objective() const;
  FlatProgram relaxed(FlatProgram variant, double price) const;

  const FlatProgram* program_;
  size_t row_;
  double side_;        // the sign of its multiplier, or zero if that is not known
  size_t own_ = kAll;  // a variable of no other row: an equation's slack, or the loss's value
  std::optional<double> known_price_;
  std::vector<Square> squares_;
  Rows costs_;  // the objective's, as a row
};

}  // namespace subgrad
