// The presolved problem: few variables, and losses over many rows.
#pragma once

#include <cstdint>
#include <deque>

#include "subgrad/presolve/kept_cones.hpp"
#include "subgrad/presolve/loss_sum.hpp"
#include "subgrad/presolve/presolved.hpp"
#include "subgrad/presolve/split_variables.hpp"

namespace subgrad {

class ReducedProblem {
 public:
  // The first must outlive its use. Rows that `last`, if given, has too are taken over from it,
  // so that a workspace knows them again.
  ReducedProblem(const Presolved& presolved, ReducedProblem* last);
  ReducedProblem(const ReducedProblem&) = delete;
  ReducedProblem& operator=(const ReducedProblem&) = delete;

  const Problem& problem() const { return problem_; }

  Vector reduce_point(View x) const;
  Vector restore_point(View reduced) const;
  // Which of the program's variables its variable k is.
  size_t variable(size_t k) const { return kept_[k]; }

  // For every row of the program, from the result of the reduced problem. The rows that are
  // bounds get none. After "infeasible" they are a Farkas certificate.
  Vector restore_multipliers(const Result& result) const;

 private:
  void place_variables();
  void begin_sums();
  void add_loss_row(const LossRow& row);
  void add_constraint(size_t i, Row entries, double lower, double upper);
  FunctionPtr smooth_term();
  LossSum& sum_of(Owner owner) { return sums_[owner - kObjective]; }

  const Presolved& presolved_;
  const FlatProgram& program_;
  const Reductions& reductions_;
  std::vector<SplitVariable> splits_;
  std::vector<size_t> kept_;
  std::vector<size_t> places_;  // of the program's variables among those; kAll for the others
  bool dense_;

  std::deque<LossSum> sums_;  // the objective, and then the caps
  RowStore hessian_{0, false};
  RowStore constraints_{0, false};
  Vector lower_;
  Vector upper_;
  std::vector<size_t> constraint_rows_;
  std::vector<LossSource> other_sources_;  // constraints, and rows that are linear
  std::unique_ptr<KeptCones> cones_;
  std::uint64_t identity_ = 0;  // of the constraints' matrix
  Problem problem_;
};

}  // namespace subgrad
