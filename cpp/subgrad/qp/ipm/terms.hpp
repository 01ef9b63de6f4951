// The program in the standard form of the barrier method. Each finite bound of a row or a variable
// is a term
//
//   product - inverse_curvature y - excess_above + excess_below = target,  lowest <= y <= highest.
//
// Each finite dual bound makes a complementary pair: excess * room = 0, where room = |y - dual
// bound|. An inequality has the dual bound 0, and its excess is its slack. An equality has no pair.
#pragma once

#include "subgrad/qp/program.hpp"

namespace subgrad {

struct Term {
  size_t line;  // a row, or the number of rows plus a variable
  double target;
  double inverse_curvature;
  double rounding;   // of an equality, which cannot be widened by it as an inequality is
  bool shares_line;  // with the line's other bound
};

struct ComplementaryPair {
  size_t term;
  double sign;  // +1 for the highest y, -1 for the lowest
  double dual_bound;
};

// A point of the barrier method, or a direction.
struct BarrierPoint {
  Vector z;
  Vector y;  // by term
  Vector excess;
  Vector room;
  // By row, and empty without cones.
  Vector cone_slack;
  Vector cone_y;

  void move(const BarrierPoint& direction, double primal_length, double dual_length);
};

// How far a point is from meeting the linear equations.
struct KktResiduals {
  Vector terms;
  Vector cones;
  Vector dual;
  double gradient_size = 0;

  double primal_size() const { return std::max(max_abs(terms), max_abs(cones)); }
};

class Terms {
 public:
  explicit Terms(const Program& program);

  const Program& program() const { return program_; }
  const std::vector<Term>& all() const { return terms_; }
  const std::vector<ComplementaryPair>& pairs() const { return pairs_; }
  const std::vector<Block>& cones() const { return program_.cones; }
  size_t rows() const { return program_.rows.size(); }

  // Whether the primal equations hold y, or the dual ones z.
  bool is_curved() const { return is_curved_; }

  BarrierPoint zero() const;
  // The point as the program has it once the other rows are dropped.
  BarrierPoint on_rows(BarrierPoint point, const std::vector<bool>& wanted) const;
  KktResiduals residuals(const BarrierPoint& point) const;
  // The sum of all products that vanish at a solution.
  double gap(const BarrierPoint& point) const;
  // The rows' multipliers.
  Vector duals(const BarrierPoint& point) const;

 private:
  void add_line(size_t line, const RowInfo& info);

  const Program& program_;
  std::vector<Term> terms_;
  std::vector<ComplementaryPair> pairs_;

  bool is_curved_;
};

}  // namespace subgrad
