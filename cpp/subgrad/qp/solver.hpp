// The one interface of pivots, sweeps and Newton's method.
#pragma once

#include <functional>

#include "subgrad/qp/program.hpp"

namespace subgrad {

// Where a step has left a projection.
enum class Stage : std::uint8_t {
  kMoving,       // on its way
  kApproximate,  // near enough that the tolerance may be met
  kRunaway,      // heading off, as if the rows left the objective unbounded
  kFound,        // as exact as it will get
  kEmpty,        // the weights show that no point within the radius meets the rows
  kFailed,       // by rounding, or for want of budget; the iterate is as it was
};

// It views a program, which may gain rows and change limits between steps.
class Projection {
 public:
  Projection() = default;
  virtual ~Projection() = default;
  Projection(const Projection&) = delete;
  Projection& operator=(const Projection&) = delete;

  // Takes one step, and writes the new iterate. After kEmpty only the weights are new.
  virtual Stage advance(Iterate& iterate) = 0;
  // The program has dropped the other rows.
  virtual void keep(const std::vector<bool>& wanted) = 0;
};

// Counts work in nanoseconds of a typical machine, so that choices do not depend on a clock.
// Returns false once the budget is spent.
using Spend = std::function<bool(double work)>;

}  // namespace subgrad
