// The presolved problem: few variables, and losses over many rows.
#pragma once

#include <cstdint>
#include <deque>

#include "subgrad/presolve/row_store.hpp"
#include "subgrad/presolve/split_variables.hpp"
#include "subgrad/rows/loss_rows.hpp"
#include "subgrad/run/result.hpp"

namespace subgrad {

class ReducedProblem {
 public:
  // The first two must outlive its use. Rows that `last`, if given, has too are taken over from it,
  // so that a workspace knows them again.
  ReducedProblem(const FlatProgram& program, const Reductions& reductions, ReducedProblem* last);
  ReducedProblem(const ReducedProblem&) = delete;
  ReducedProblem& operator=(const ReducedProblem&) = delete;

  const Problem& problem() const { return problem_; }

  Vector reduce_point(View x) const;
  Vector restore_point(View reduced) const;
  // For every row of the program, from the result of the reduced problem. The rows that are
  // bounds get none.
  Vector restore_multipliers(const Result& result) const;

 private:
  // A loss row's multiplier is `shift`, which went into the cost, plus `factor` times its own
  // here.
  struct Source {
    const LossRow* row;
    double shift;
    double factor;
  };
  // Rows with the same dual bounds but for a weight.
  struct Group {
    DualBounds dual_bounds;
    bool is_short;  // its rows have one or two entries, as a regularizer's, and are sampled apart
    RowStore rows;
    Vector targets{};
    Vector weights{};
    std::vector<Source> sources{};
    LossRowsPtr loss{};
  };

  void place_variables();
  void add_loss_row(const LossRow& row);
  // Returns false if the row needs a new group, there are enough, and another shift can avoid it.
  bool add_to_group(const LossRow& row, double shift);
  void add_constraint(size_t i, Row entries, double lower, double upper);
  void add_cone(Block cone);
  FunctionPtr smooth_term();

  const FlatProgram& program_;
  const Reductions& reductions_;
  std::vector<SplitVariable> splits_;
  std::vector<size_t> kept_;
  std::vector<size_t> places_;  // of the program's variables among those; kAll for the others
  bool dense_;

  Vector cost_;  // by the program's variables
  double offset_;
  std::deque<Group> groups_;
  RowStore hessian_{0, false};
  RowStore constraints_{0, false};
  Vector lower_;
  Vector upper_;
  std::vector<size_t> constraint_rows_;
  std::vector<Source> other_sources_;  // constraints, and rows that are all cost
  RowStore heads_{0, false};
  RowStore tails_{0, false};
  Vector head_limits_;
  Vector tail_targets_;
  std::vector<std::int64_t> cone_starts_{0};
  std::vector<size_t> head_rows_;
  std::vector<size_t> tail_rows_;
  std::uint64_t identity_ = 0;  // of the constraints' matrix
  Problem problem_;
};

}  // namespace subgrad
