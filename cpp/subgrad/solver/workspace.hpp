// What outlives a solve of one problem: the pool, its scaling, the models of the losses, the learnt
// metric, and the QP solvers' active set, basis or ordering. All else begins afresh with each run.
#pragma once

#include <memory>

#include "subgrad/bundle/bundle_method.hpp"
#include "subgrad/generation/constraint_generation.hpp"

namespace subgrad {

class Workspace {
 public:
  // Chooses the driver, and goes on from where the last solve ended. Every run must be of the same
  // problem. One that ends by an exception leaves the workspace empty.
  void solve(Run& run);

 private:
  std::unique_ptr<Relaxation> relaxation_;
  std::unique_ptr<CuttingPlaneModel> cutting_planes_;
};

}  // namespace subgrad
