// What outlives a solve: the pool, its scaling, the models of the losses, the bundle method's
// metric and steps, and the QP solvers' active set, basis or ordering. Each is kept for as long as
// it is valid. All else begins afresh with each run.
#pragma once

#include <memory>

#include "subgrad/bundle/bundle_method.hpp"
#include "subgrad/fit/sparse_fit.hpp"
#include "subgrad/generation/constraint_generation.hpp"
#include "subgrad/presolve/reduced_problem.hpp"
#include "subgrad/solver/succession.hpp"

namespace subgrad {

class Workspace {
 public:
  // The default method: presolve, and then a driver on what that leaves open. The problem may
  // differ from the last run's in any way.
  void solve(Run& run);
  // The rows that the last solve has left, for a workspace on the same blocks or their twins.
  void seed(Workspace& other) const;

 private:
  void drive(Run& run);
  bool generate(Run& run, bool is_whole);
  void bundle(Run& run, bool is_whole);
  const Master* master() const;
  Cuts surviving_rows(const Problem& problem, const Objective& objective) const;

  Predecessor last_;
  std::unique_ptr<Relaxation> relaxation_;
  std::unique_ptr<CuttingPlaneModel> cutting_planes_;
  BundleMemory bundle_memory_;
  // Or else the last solve ended by an exception or without a solution, and only its rows are of
  // use.
  bool is_whole_ = false;
  FitMemory fit_memory_;
  Cuts seeds_;
  std::unique_ptr<ReducedProblem> reduced_problem_;
  std::unique_ptr<Workspace> reduced_workspace_;
  std::unique_ptr<Workspace> model_workspace_;  // for Newton steps
};

}  // namespace subgrad
