#include "subgrad/bundle/smooth_step.hpp"

#include "subgrad/bundle/tuning.hpp"

namespace subgrad {
namespace {

// A step on the face of the box that the center is held on, and projected onto the box. An l1 term
// is linear within an orthant, so that is one more box (Andrew and Gao).
Vector projected_step(const BundleState& state, const Lbfgs& lbfgs, double least_gain) {
  const Trial& center = state.center.trial();
  const View x = center.x;
  const View l1 = state.model.master().objective().l1;
  Vector slope = state.model.smooth_part(center).gradient;
  VariableBounds box = VariableBounds::of(state.run.domain());
  std::vector<size_t> held;
  for (size_t j = 0; j < x.size(); ++j) {
    if (!l1.empty() && l1[j] > 0) {
      const bool is_positive = x[j] != 0 ? x[j] > 0 : slope[j] < 0;
      slope[j] += is_positive ? l1[j] : -l1[j];
      box.lower[j] = is_positive ? std::max(box.lower[j], 0.0) : box.lower[j];
      box.upper[j] = is_positive ? box.upper[j] : std::min(box.upper[j], 0.0);
    }
    if (x[j] == (slope[j] > 0 ? box.lower[j] : box.upper[j])) held.push_back(j);
  }
  const Vector move = lbfgs.move(slope, state.model.coordinates(), held);
  const double gain = -dot(slope, move) / 2;
  if (!(gain > least_gain && std::isfinite(gain))) return {};
  Vector point(x.size());
  for (size_t j = 0; j < x.size(); ++j) point[j] = clip(x[j] + move[j], box.lower[j], box.upper[j]);
  Vector inside = point;
  state.run.domain().project(inside);
  return inside == point ? point : Vector();
}

}  // namespace

std::optional<Proposal> smooth_step(const BundleState& state, const Lbfgs& lbfgs,
                                    double wanted_gap) {
  const Trial& center = state.center.trial();
  // Then a bound within a radius will do, once the gradient has vanished.
  const bool has_many_variables = center.x.size() > kMostSurroundedVariables;
  Vector x;
  if (lbfgs.is_trusted()) {
    x = projected_step(state, lbfgs,
                       has_many_variables ? kEpsilon * std::abs(center.residuals.fun)
                                          : tuning::kClosedGap * wanted_gap);
  } else if (lbfgs.wants_probe() && has_many_variables) {
    x = state.between(center.x, lbfgs.last_trial(), tuning::kProbeShare);
  }
  if (x.empty() || x == state.last_x) return std::nullopt;
  return Proposal{.kind = Proposal::Kind::kSmooth, .x = std::move(x)};
}

}  // namespace subgrad
