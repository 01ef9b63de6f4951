// Where one solve by the bundle method stands, and what a step proposes from there.
#pragma once

#include "subgrad/bundle/cutting_plane_model.hpp"
#include "subgrad/bundle/stability_center.hpp"
#include "subgrad/bundle/target_decrease.hpp"

namespace subgrad {

struct Proposal {
  enum class Kind : std::uint8_t {
    kLevel,        // the projection onto a level set
    kFeasibility,  // the projection onto the constraints alone
    kProximal,     // the minimum of the model with a proximal term
    kSmooth,       // an L-BFGS step, or a probe for smoothness
  };

  Kind kind;
  QpStatus status = QpStatus::kSolved;
  Vector x{};
  TargetDecrease::Step step{};
  bool has_step_size = false;  // that was chosen, and the level has at most lengthened it
  bool has_radius = false;     // so an infeasible projection may only have been too long
};

struct BundleState {
  Run& run;
  CuttingPlaneModel& model;
  TargetDecrease& target;
  Vector& anchor;
  StabilityCenter center{run};
  Vector last_x{};  // that was evaluated
  QpOptions options{.is_projection = true};

  bool quasiconvex() const { return run.problem().quasiconvex; }

  // In the domain, whatever the rounding.
  Vector between(View from, View to, double share) const {
    Vector x(from.size());
    for (size_t j = 0; j < x.size(); ++j) x[j] = from[j] + share * (to[j] - from[j]);
    run.domain().project(x);
    return x;
  }
};

}  // namespace subgrad
