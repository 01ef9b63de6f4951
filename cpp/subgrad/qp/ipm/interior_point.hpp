// The interior-point method: the barrier method on a working set of the rows. It takes every
// program whose factors fit in memory, and degeneracy does not slow it.
#pragma once

#include <memory>

#include "subgrad/qp/solver.hpp"

namespace subgrad {

class InteriorPointSolver : public QpSolver {
 public:
  // Of a whole solve; infinite if the factors would not fit in memory.
  virtual double work() const = 0;
};

// It needs an update before its first step. Where rows far outnumber variables, an iterate that has
// duals tells which of them to begin with.
std::unique_ptr<InteriorPointSolver> make_interior_point(const Program& program);

}  // namespace subgrad
