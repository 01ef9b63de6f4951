// Chooses among the QP solvers by their estimated work. The choice gets a budget of about twice
// what the interior-point method would take, and if it fails or runs out, that method takes over.
// Where the active-set method is not far dearer than coordinate ascent, it finishes what that
// begins.
#pragma once

#include <memory>
#include <optional>

#include "subgrad/qp/ipm/interior_point.hpp"

namespace subgrad {

class QpDispatcher {
 public:
  // The program must outlive it.
  explicit QpDispatcher(const Program& program) : program_(program) {}

  // Begins a solve of a program whose rows or Hessian have changed, from this point and duals.
  void start(Iterate iterate);
  // Begins a solve after a change that QpSolver::update can take.
  void update();
  // The same, from the interior-point method's iterate, with pivots in mind.
  void cross_over();
  // Whether any solver can take the program in the memory that there is.
  bool can_solve(const QpOptions& options, Context& context);
  QpStatus advance(const QpOptions& options, Context& context);
  // Goes on to the end of the solve.
  QpStatus finish(const QpOptions& options, Context& context);
  // Hands this solve to the interior-point method. Returns false if that has it already, or cannot
  // take it.
  bool fall_back(const QpOptions& options, Context& context);

  const Iterate& iterate() const { return iterate_; }
  bool is_on_interior_point() const { return on_interior_point_; }
  // In all, by the other solvers and by a barrier on a growing program.
  double work() const { return work_; }

 private:
  void prepare(const QpCall& call);
  void choose(const QpCall& call);
  void take(size_t method, const QpCall& call);
  bool spend(double work, const QpCall& call);
  double least_interior_point_work() const;
  double interior_point_work(const QpCall& call);

  const Program& program_;
  Iterate iterate_;
  std::unique_ptr<QpSolver> chosen_;
  size_t method_ = 0;
  bool is_outdated_ = false;  // it has not been told of the last update
  std::unique_ptr<InteriorPointSolver> interior_point_;
  bool on_interior_point_ = false;
  std::optional<double> interior_point_work_;
  double extra_work_ = 0;  // of that method's ordering and slacks, and the tier's least budget
  // The pivots that take over from coordinate ascent.
  struct {
    double from_work = kInfinity;
    size_t method = 0;
  } finisher_;
  double spent_ = 0;
  double work_ = 0;
};

}  // namespace subgrad
