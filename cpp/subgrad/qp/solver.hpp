// The one interface of pivots, sweeps and the interior-point method.
#pragma once

#include <functional>

#include "subgrad/qp/program.hpp"

namespace subgrad {

// Where a step has left a projection.
enum class QpStatus : std::uint8_t {
  kIterating,    // on its way
  kApproximate,  // near enough that the tolerance may be met
  kDiverging,    // heading off, as if the rows left the objective unbounded
  kSolved,       // as exact as it will get
  kInfeasible,   // the duals show that no point within the radius meets the rows
  kFailed,       // by rounding, or for want of budget; the iterate is as it was
};

// It views a program, which may gain rows and change bounds between steps.
class QpSolver {
 public:
  QpSolver() = default;
  virtual ~QpSolver() = default;
  QpSolver(const QpSolver&) = delete;
  QpSolver& operator=(const QpSolver&) = delete;

  // Takes one step, and writes the new iterate. After kInfeasible only the duals are new.
  virtual QpStatus advance(Iterate& iterate) = 0;
  // The program has dropped the other rows.
  virtual void keep(const std::vector<bool>& wanted) = 0;
};

// Counts work in nanoseconds of a typical machine, so that choices do not depend on a clock.
// Returns false once the budget is spent.
using Spend = std::function<bool(double work)>;

}  // namespace subgrad
