#include "subgrad/paper/unbounded_switching.hpp"

#include <stdexcept>
#include <utility>

#include "subgrad/paper/trajectory.hpp"

namespace subgrad {
namespace {

double default_d0(const Domain& domain, PointView start) {
  const double farthest = domain.farthest(start);
  return std::isfinite(farthest) && farthest > 0 ? farthest : guessed_diameter(start);
}

// What (9.11) and (9.16) promise for the planned steps if D = D_0, with M measured at x_0.
double default_eps(Run& run, View start, double d0) {
  constexpr std::int64_t kMostPlanned = 1'000'000;  // for a run that only a time limit ends
  constexpr size_t kSample = 16;                    // of each block's members
  Cuts cuts;
  run.problem().separate({.x = start, .rows = kSample, .members = kSample, .inactive = true}, cuts,
                         run.context());
  double largest = 0;
  for (size_t i = 0; i < cuts.size(); ++i) largest = std::max(largest, norm(cuts.rows[i].values));
  const std::int64_t steps =
      std::clamp<std::int64_t>(planned_steps(run.settings()), 1, kMostPlanned);
  return 2 * (largest > 0 ? largest : 1) * std::sqrt(d0 / static_cast<double>(steps));
}

}  // namespace

void unbounded_switching(Run& run, const UnboundedParameters& parameters) {
  Trajectory path(run);
  const Point start = path.x();
  const double d0 = parameters.d0.value_or(default_d0(run.domain(), start));
  const double eps = parameters.eps ? *parameters.eps : default_eps(run, start.x, d0);
  const auto gamma = [&](std::int64_t k) {
    return parameters.gamma ? parameters.gamma(k) : std::sqrt(static_cast<double>(k));
  };
  const Trajectory::ConstraintStep step_on = [&](const Member& member) {
    const StepSize step = path.solve_step(member.g);
    if (step.no_root) return path.proves_infeasible(member);
    path.accept(member, step.lambda);
    return true;
  };
  double next_gamma = gamma(0);
  path.follow([&] {
    const double this_gamma = std::exchange(next_gamma, gamma(run.nit() + 1));
    if (!(next_gamma > this_gamma && this_gamma >= 0)) {
      throw std::invalid_argument("gamma must be increasing and not negative, and is not at k = " +
                                  std::to_string(run.nit()));
    }
    const double tau = this_gamma / next_gamma;  // step 1
    path.next() = path.x();
    mix(run.domain(), start, tau, path.next());
    path.advance();
    // (9.2) is (2.13) at y_k with this h, and a_k = gamma_{k+1} lambda.
    path.set_step(std::sqrt(2 * d0 * (next_gamma - this_gamma) / next_gamma), next_gamma);
    if (path.constraint_step(step_on, eps) || path.objective_step()) return;  // steps 2 and 3
    run.termination_check().give_up(
        "The point minimises the objective on the domain and violates no constraint by eps. "
        "Lower eps for a smaller violation.");
  });
}

}  // namespace subgrad
