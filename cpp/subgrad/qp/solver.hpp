// The one interface of the QP solvers: active set, simplex, coordinate ascent and interior point.
#pragma once

#include <functional>

#include "subgrad/qp/program.hpp"
#include "subgrad/rows/context.hpp"

namespace subgrad {

// Where a step has left a solve.
enum class QpStatus : std::uint8_t {
  kIterating,
  kApproximate,  // near enough that the tolerance may be met
  kDiverging,    // as if the rows left the objective unbounded
  kSolved,       // as exactly as it will get
  kInfeasible,   // the duals show that no point within the radius meets the rows
  kFailed,       // by rounding, or for want of budget; the iterate is as it was
};

// Whether a rough point will do, one that the termination check accepts, or only the solution.
enum class Accuracy : std::uint8_t { kRough, kTolerance, kExact };

// These go with each call, so nothing that one solve asks for reaches the next.
struct QpOptions {
  Accuracy accuracy = Accuracy::kTolerance;
  // The program has H = I and no cost, which is the projection (3.10) of 0.
  bool is_projection = false;
  double radius = kInfinity;  // a projection beyond it counts as infeasible
  // The program differs little from the last one, so its active set is nearly the same.
  bool is_repeated = false;
  // The same may be so, as the iterate comes from a solve of a similar problem.
  bool has_near_start = false;
  // A few rows will join the program between the steps, and a barrier is to go on with them. The
  // program has no cones and no caps.
  bool grows = false;
  // Rounding has defeated a solve, so accuracy now counts for more than speed.
  bool ill_conditioned = false;
  bool by_interior_point = false;  // whichever solver seems the cheapest
};

// What a solver borrows for one call.
struct QpCall {
  const QpOptions& options;
  Context& context;
  // Counts work in nanoseconds of a typical machine, so that choices do not depend on a clock.
  // Returns false once the budget is spent.
  std::function<bool(double work)> spend = [](double) { return true; };
};

// It views a program, which may gain constraints and tighten its variables' bounds between steps.
class QpSolver {
 public:
  QpSolver() = default;
  virtual ~QpSolver() = default;
  QpSolver(const QpSolver&) = delete;
  QpSolver& operator=(const QpSolver&) = delete;

  // Takes one step, and writes the new iterate. After kInfeasible only the duals are new.
  virtual QpStatus advance(Iterate& iterate, const QpCall& call) = 0;
  // Begins another solve from the last one's active set, basis or ordering. The program may have a
  // new cost, new bounds, and more rows or columns, but its old entries and its Hessian are the
  // same. Returns false if the solver must be made anew from the iterate.
  virtual bool update(const Iterate& iterate, const QpCall& call) = 0;
};

}  // namespace subgrad
