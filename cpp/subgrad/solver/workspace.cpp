#include "subgrad/solver/workspace.hpp"

#include <utility>

namespace subgrad {

void Workspace::solve(Run& run) {
  run.termination_check().hold_to_default_standard();
  std::unique_ptr<Relaxation> relaxation = std::exchange(relaxation_, nullptr);
  std::unique_ptr<CuttingPlaneModel> cutting_planes = std::exchange(cutting_planes_, nullptr);
  if (!relaxation && !cutting_planes) relaxation = Relaxation::of(run);
  if (relaxation && generate_constraints(run, *relaxation)) {
    relaxation_ = std::move(relaxation);
    return;
  }
  relaxation.reset();
  if (!cutting_planes) cutting_planes = std::make_unique<CuttingPlaneModel>(run);
  bundle_method(run, *cutting_planes);
  // A quasi-convex objective's cuts speak of the best point of their own run.
  if (!run.problem().quasiconvex) cutting_planes_ = std::move(cutting_planes);
}

}  // namespace subgrad
