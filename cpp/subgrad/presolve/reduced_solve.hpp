// One solve of the reduced problem that a lifted program stands for, as a part of the caller's run.
#pragma once

#include <functional>

#include "subgrad/presolve/cap.hpp"
#include "subgrad/presolve/reduced_problem.hpp"
#include "subgrad/presolve/reductions.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

using Method = std::function<void(Run&)>;

struct ReducedTask {
  const FlatProgram& program;
  const Reductions& reductions;
  View start;
  double tol;
  const Cap* cap = nullptr;  // if the program is a variant without it
  // The reduced problem of the solve before, which this one replaces.
  std::unique_ptr<ReducedProblem>* last = nullptr;
};

// In the program's own variables and rows.
struct ReducedSolution {
  Status status;
  Vector x;
  Vector multipliers;  // empty if there is no bound
  Vector tangent_at;   // the point that they belong to
};

// A limit, the callback or Ctrl-C ends the run too.
ReducedSolution solve_reduced(Run& run, const Method& method, const ReducedTask& task);

}  // namespace subgrad
