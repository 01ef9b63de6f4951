#include "subgrad/bundle/level_step.hpp"

#include <limits>
#include <utility>

namespace subgrad {
namespace {

// In distances to the farthest violated cut: cuts that meet at an angle need a longer step.
constexpr double kRoomToFeasibility = 3;

double way_to_feasibility(const BundleState& state) {
  return kRoomToFeasibility * state.center.trial().distance;
}

// A target below the value's rounding would not lower the level.
double above_rounding(const BundleState& state, double wanted_gap) {
  return std::max(wanted_gap,
                  kEpsilon * std::abs(state.center.merit()) + std::numeric_limits<double>::min());
}

Vector raised(const BundleState& state, View x) {
  return state.model.master().lift().raise(x, state.center.trial().heights);
}

Proposal project_point(BundleState& state, Proposal::Kind kind, View lifted, double level,
                       double radius) {
  Master& master = state.model.master();
  QpOptions options = state.options;
  options.radius = radius;
  Proposal proposal{kind, master.project(lifted, level, options, state.run.context())};
  state.options.by_interior_point = false;
  if (proposal.status == QpStatus::kSolved) proposal.step.size = state.model.step_size();
  return proposal;
}

Proposal project_on_level_set(BundleState& state, double wanted_gap) {
  const Trial& center = state.center.trial();
  TargetDecrease& target = state.target;
  const double level =
      state.center.merit() - target.choose(state.center.gap(), above_rounding(state, wanted_gap));
  if (target.is_least()) state.anchor = center.x;
  const bool has_radius =
      !target.is_least() && !state.quasiconvex() && std::isfinite(target.radius());
  double radius = kInfinity;
  if (has_radius) {
    radius = target.radius() + way_to_feasibility(state) +
             state.model.geometry().distance(state.anchor, center.x);
  } else if (state.quasiconvex() && !state.run.domain().bounded()) {
    radius = 2 * local_radius(center.x);
  }
  Proposal proposal =
      project_point(state, Proposal::Kind::kLevel, raised(state, state.anchor), level, radius);
  proposal.has_radius = has_radius;
  return proposal;
}

Proposal with_point(Proposal proposal, const Master& master) {
  if (proposal.status == QpStatus::kSolved) proposal.x = master.point();
  return proposal;
}

}  // namespace

Proposal level_step(BundleState& state, double wanted_gap) {
  Master& master = state.model.master();
  Proposal proposal = project_on_level_set(state, wanted_gap);
  while (proposal.status == QpStatus::kSolved && !state.target.is_least() &&
         state.target.fair_share(proposal.step.size) < 1) {
    state.target.reduce_to_fair(proposal.step.size, norm(master.solver().iterate().z));
    proposal = project_on_level_set(state, wanted_gap);
  }
  return with_point(std::move(proposal), master);
}

// Projecting (x, r - t / scale^2) minimises t r + |z|^2 / 2, and the heights r count little in |z|.
Proposal doubly_stabilized_step(BundleState& state, double wanted_gap) {
  Master& master = state.model.master();
  const Lift& lift = master.lift();
  const Vector costs = lift.costs();
  const double size = state.target.step_size();
  Vector lifted = raised(state, state.anchor);
  for (size_t k = 0; k < costs.size(); ++k)
    lifted[lift.n + k] -=
        size * costs[k] / square(state.model.coordinates().auxiliary_scale(lift.n + k));
  const double merit = state.center.merit();
  const double least =
      state.target.choose_least(state.center.gap(), above_rounding(state, wanted_gap));
  Proposal proposal =
      project_point(state, Proposal::Kind::kLevel, lifted, merit - least, kInfinity);
  if (proposal.status != QpStatus::kSolved) return proposal;
  proposal.step.size += size;
  proposal.has_step_size = true;
  lifted = master.lifted_point();
  state.target.expect(std::max(least, merit - dot(costs, View(lifted).subspan(lift.n))));
  proposal.x = master.point_of(std::move(lifted));
  return proposal;
}

// At the least target the level set may be far, and a cut from so far would say little. But one
// from a point that has been visited says nothing.
void shorten(const BundleState& state, Proposal& proposal) {
  const Vector& center = state.center.trial().x;
  // A subgradient that has all but underflowed puts the level set at any distance.
  Vector way = proposal.x;
  axpy(-1, center, way);
  const double within_radius = local_radius(center) / max_abs(way);
  const double fair = state.target.fair_share(proposal.step.size);
  const bool is_endless = within_radius < square(kEpsilon);
  if (fair == 1 && !is_endless) return;
  const double length = state.model.geometry().distance(proposal.x, center);
  double share = clip(way_to_feasibility(state) / length, fair, 1);
  Vector nearer = state.between(center, proposal.x, share);
  if (nearer == state.last_x || nearer == center || (is_endless && !(share < within_radius))) {
    share = within_radius;
    if (!(share < 1)) return;
    nearer = state.between(center, proposal.x, share);
  }
  proposal.x = std::move(nearer);
  proposal.step.share = share;
}

Proposal feasibility_step(BundleState& state) {
  return with_point(project_point(state, Proposal::Kind::kFeasibility,
                                  raised(state, state.center.trial().x), kInfinity, kInfinity),
                    state.model.master());
}

}  // namespace subgrad
