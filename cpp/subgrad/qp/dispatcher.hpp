// Chooses among the projections, and holds the one rule of recovery: the cheap choice gets a budget
// of about the work that Newton's method would take, and if it fails or runs out, Newton's method
// takes over from its last good point. Where pivots are not far dearer than sweeps, they finish
// what sweeps begin.
#pragma once

#include <optional>

#include "subgrad/qp/ipm/interior_point.hpp"

namespace subgrad {

class Projector {
 public:
  // The program must outlive it.
  Projector(const Program& program, Context& context) : program_(program), context_(context) {}

  // Whether any projection can take the program in the memory that there is.
  bool can_solve();

  // Begins another solve, after the limits or the objective have changed.
  void begin();
  // The same after the rows have changed too, from these multipliers.
  void begin(Iterate start);
  // Gives a new budget, for the rows that were added after the last ones had been solved.
  void renew_budget() { spent_ = 0; }
  Stage advance();
  // Goes on to the end of the solve.
  Stage finish();
  // Hands this solve to Newton's method. Returns false if that has it already, or cannot take it.
  bool fall_back();
  // The program has dropped the other rows.
  void keep(const std::vector<bool>& wanted);

  const Iterate& iterate() const { return iterate_; }
  bool is_on_newton() const { return on_newton_; }
  // In all, by the cheap choices.
  double work() const { return work_; }

 private:
  void choose();
  void take_pivots();
  Spend spender();
  bool spend(double work);
  double least_newton_work() const;
  double newton_work();

  const Program& program_;
  Context& context_;
  Iterate iterate_;
  std::unique_ptr<Projection> cheap_;
  const char* cheap_name_ = "";  // for the counts
  std::unique_ptr<NewtonProjection> newton_;
  bool on_newton_ = false;
  bool is_forced_ = false;  // the cheap choice
  std::optional<double> newton_work_;
  double ordering_work_ = 0;
  double pivots_from_ = kInfinity;  // the work at which they take over from sweeps
  double spent_ = 0;
  double work_ = 0;
};

}  // namespace subgrad
