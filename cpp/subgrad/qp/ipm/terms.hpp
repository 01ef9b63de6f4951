// A program as the barrier method sees it. Every limit of a row or a variable is a term
//
//   product - compliance * y - excess_above + excess_below = target,   lowest <= y <= highest.
//
// Each finite end of y's range is a price, and makes a pair: the excess that it is paid for, and
// the room that y has left to it. One of the two is zero at a solution. An inequality has the price
// 0, and its excess is its slack; an equality has no pair.
#pragma once

#include "subgrad/qp/ipm/cone.hpp"
#include "subgrad/qp/program.hpp"

namespace subgrad {

struct Term {
  size_t line;  // a row, or the number of rows plus a variable
  double target;
  double compliance;
  double rounding;   // of an equality, which cannot be widened by it as an inequality is
  bool shares_line;  // with the line's other limit
};

struct PricePair {
  size_t term;
  double sign;  // +1 for the highest y, -1 for the lowest
  double price;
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
struct Residuals {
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
  const std::vector<PricePair>& pairs() const { return pairs_; }
  const std::vector<ConeRange>& cones() const { return cones_; }
  size_t rows() const { return program_.rows.size(); }

  // Whether the primal equations hold y, or the dual ones z.
  bool is_curved() const { return is_curved_; }

  BarrierPoint zero() const;
  // The point as the program has it once the other rows are dropped.
  BarrierPoint on_rows(BarrierPoint point, const std::vector<bool>& wanted) const;
  Residuals residuals(const BarrierPoint& point) const;
  // The sum of all products that vanish at a solution.
  double gap(const BarrierPoint& point) const;
  // The rows' multipliers.
  Vector weights(const BarrierPoint& point) const;

 private:
  void add_line(size_t line, const RowLimits& limits);

  const Program& program_;
  std::vector<Term> terms_;
  std::vector<PricePair> pairs_;
  std::vector<ConeRange> cones_;
  bool is_curved_;
};

}  // namespace subgrad
