// Chooses among the projections, and holds the one rule of recovery: the cheap choice gets a budget
// of about the work that the interior-point method would take, and if it fails or runs out, the
// interior-point method takes over from its last good point. Where pivots are not far dearer than
// sweeps, they finish what sweeps begin.
#pragma once

#include <optional>

#include "subgrad/qp/ipm/interior_point.hpp"

namespace subgrad {

class QpDispatcher {
 public:
  // The program must outlive it.
  QpDispatcher(const Program& program, Context& context) : program_(program), context_(context) {}

  // Whether any projection can take the program in the memory that there is.
  bool can_solve();

  // Begins another solve, after the bounds or the objective have changed.
  void begin();
  // The same after the rows have changed too, from these multipliers.
  void begin(Iterate start);
  // Gives a new budget, for the rows that were added after the last ones had been solved.
  void renew_budget() { spent_ = 0; }
  QpStatus advance();
  // Goes on to the end of the solve.
  QpStatus finish();
  // Hands this solve to the interior-point method. Returns false if that has it already, or cannot
  // take it.
  bool fall_back();
  // The program has dropped the other rows.
  void keep(const std::vector<bool>& wanted);

  const Iterate& iterate() const { return iterate_; }
  bool is_on_interior_point() const { return on_interior_point_; }
  // In all, by the cheap choices.
  double work() const { return work_; }

 private:
  void choose();
  void take_pivots();
  Spend spender();
  bool spend(double work);
  double least_interior_point_work() const;
  double interior_point_work();

  const Program& program_;
  Context& context_;
  Iterate iterate_;
  std::unique_ptr<QpSolver> cheap_;
  const char* cheap_name_ = "";  // for the counts
  std::unique_ptr<InteriorPointSolver> interior_point_;
  bool on_interior_point_ = false;
  bool is_forced_ = false;  // the cheap choice
  std::optional<double> interior_point_work_;
  double ordering_work_ = 0;
  double pivots_from_ = kInfinity;  // the work at which they take over from sweeps
  double spent_ = 0;
  double work_ = 0;
};

}  // namespace subgrad
