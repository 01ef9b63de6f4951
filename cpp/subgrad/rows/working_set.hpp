// The working set: of very many rows, a method holds the active ones and the nearest of the others.
// The pool, the QP solvers and the paper's projection all choose them by this one rule.
#pragma once

#include <vector>

#include "subgrad/kernels/rows.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {

// A row's slack is its distance from being active, and negative if it is violated. These two stand
// for that of a row that must be held, and of one that must not.
inline constexpr double kActive = -kInfinity;
inline constexpr double kLeftOut = kInfinity;

// Up to `count` rows with a slack below the margin, the nearest first.
std::vector<size_t> nearest_rows(View slacks, size_t count, double margin = kInfinity);

// Which rows to hold: all with a slack up to the margin, and the nearest `spare` of the others.
std::vector<bool> rows_to_hold(View slacks, size_t spare, double margin = kActive);

// For each variable, the nearest row that holds it. The nearest of all sparse rows would crowd
// around a few variables, and leave the others free.
class NearestByVariable {
 public:
  explicit NearestByVariable(size_t variables) : nearest_(variables, {kLeftOut, 0}) {}

  void offer(double slack, size_t number, std::span<const Column> columns);
  void merge(const NearestByVariable& other);
  // Each once, the nearest first.
  std::vector<Ranked> take();

 private:
  std::vector<Ranked> nearest_;
};

// Which of these rows are the nearest of some variable, of those with a slack of at most 0.
std::vector<bool> worst_by_variable(const Rows& rows, View slacks, size_t variables);

// Some rows of a longer list, in the order in which they came.
class WorkingSet {
 public:
  size_t size() const { return rows_.size(); }
  size_t operator[](size_t place) const { return rows_[place]; }
  bool contains(size_t row) const { return row < is_held_.size() && is_held_[row]; }

  void add(size_t row);
  // By place in the set.
  void keep(const std::vector<bool>& wanted);

 private:
  std::vector<size_t> rows_;
  std::vector<bool> is_held_;
};

}  // namespace subgrad
