#include "subgrad/bundle/smooth_step.hpp"

#include "subgrad/bundle/tuning.hpp"

namespace subgrad {

std::optional<Proposal> smooth_step(const BundleState& state, const Lbfgs& lbfgs,
                                    double wanted_gap) {
  const Trial& center = state.center.trial();
  // Then a bound within a radius will do, once the gradient has vanished.
  const bool has_many_variables = center.x.size() > kMostSurroundedVariables;
  Vector x;
  if (lbfgs.is_trusted()) {
    x = lbfgs.move(center.gradient, state.model.coordinates());
    const double gain = -dot(center.gradient, x) / 2;
    const double least_gain = has_many_variables ? kEpsilon * std::abs(center.residuals.fun)
                                                 : tuning::kClosedGap * wanted_gap;
    axpy(1, center.x, x);
    Vector inside = x;
    state.run.domain().project(inside);
    if (!(gain > least_gain && std::isfinite(gain)) || inside != x) return std::nullopt;
  } else if (lbfgs.wants_probe() && has_many_variables) {
    x = state.between(center.x, lbfgs.last_trial(), tuning::kProbeShare);
  }
  if (x.empty() || x == state.last_x) return std::nullopt;
  return Proposal{.kind = Proposal::Kind::kSmooth, .x = std::move(x)};
}

}  // namespace subgrad
