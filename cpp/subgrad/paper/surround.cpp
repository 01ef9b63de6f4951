#include "subgrad/paper/surround.hpp"

#include "subgrad/paper/bregman_projection.hpp"
#include "subgrad/paper/refute.hpp"

namespace subgrad {
namespace {

// n + 1 cuts can surround a point; an ill-conditioned minimum takes several times as many. In more
// variables only a polyhedral minimum can be surrounded, and a few probes show whether it is one.
size_t most_probes(size_t n) { return n <= kMostSurroundedVariables ? 10 * n + 20 : 32; }
// The first probe goes this share of |x| away, and later ones adapt.
constexpr double kFirstProbe = 1e-3;
// Of the wanted gap: how far below the best value the level lies, with room for rounding.
constexpr double kLevelDepth = 0.9;

// The factor on a probe's length that would make its cut's error at the center a quarter of the
// gap, if the function is a parabola. One probe is trusted only so far.
double length_correction(double error, double gap) {
  constexpr double kLeast = 1.0 / 16;
  constexpr double kMost = 4;
  return error > 0 ? clip(std::sqrt(gap / 4 / error), kLeast, kMost) : kMost;
}

// The constraints' cuts are at the level 0.
Cuts at_level(Cuts cuts, double level) {
  for (RowInfo& cut : cuts.info) cut.upper += cut.owner == kObjective ? level : 0;
  return cuts;
}

}  // namespace

Surround::Surround(Run& run)
    : run_(run),
      notes_gradients_(!run.domain().bounded() && !run.problem().quasiconvex &&
                       run.problem().size() > kMostSurroundedVariables) {}

void Surround::note_gradient(double fun, Row g) {
  if (notes_gradients_) run_.note_gradient(fun, g);
}

bool Surround::is_needed() const {
  return !run_.domain().bounded() && run_.problem().constraints.empty();
}

bool Surround::proves_best_point(const Cuts& cuts, bool last_try) {
  if (!is_due(last_try) || !is_needed()) return false;
  const double gap = run_.best().residuals.fun - run_.bound().local;
  return gap <= run_.termination_check().wanted_gap(run_.best()) && probe(cuts);
}

bool Surround::probe(Cuts cuts) {
  const Domain& domain = run_.domain();
  const bool may_call = run_.termination_check().status().value_or(Status::kIterationLimit) ==
                        Status::kIterationLimit;
  if (!may_call || run_.problem().quasiconvex) return false;
  // Tries are spaced geometrically, so all failures together cost a small share of the steps.
  next_try_ = 4 * run_.nit() + static_cast<std::int64_t>(most_probes(domain.size()));
  Point center(domain.size());
  assign(run_.best().x, center.x);
  domain.take_logs(center);
  Point near = center;
  Vector g(domain.size());
  const double center_fun = run_.best().residuals.fun;
  const double gap = run_.termination_check().wanted_gap(run_.best());
  const double level = center_fun - kLevelDepth * gap;
  BregmanProjection projection(domain, run_.context().poll);
  const double size = std::max(1.0, norm(center.x));
  double h = kFirstProbe * size;
  for (size_t count = 0; count < most_probes(domain.size()); ++count) {
    run_.context().poll();
    const double fun = run_.evaluate(near.x, g);
    const Query query{.x = near.x, .rows = 1, .members = 1, .only_if_violated = true};
    const Violation violation = run_.problem().separate(query, cuts, run_.context());
    double error = kInfinity;  // of the new cut at the center
    if (std::isfinite(fun)) {
      if (violation.absolute == 0 && fun < center_fun) run_.offer_point(near.x, {fun});
      cuts.add({g}, run_.objective_cut(near.x, fun, g));
      error = center_fun - cuts.height(cuts.size() - 1, center.x);
    }
    if ((fun < level && violation.absolute == 0) || error < -gap)
      return false;  // not optimal, or not convex
    if (count > 0) h *= length_correction(error, gap);
    // The nearest point that the cuts leave below the level shows the side on which none stands.
    const bool found =
        projection.project(center, at_level(cuts, level), 0, {}, near) == Outcome::kFound;
    const double distance = std::sqrt(squared_distance(center.x, near.x));
    if (!found || distance > local_radius(center.x)) {
      const PrimalDual best = run_.best();
      const CertificatePtr proof = refute(run_, cuts, best.x, level);
      if (run_.prove({best.x, best.residuals, proof})) return true;
      if (!found) break;
    }
    h = std::min(h, size);  // far out along a flat direction, values are mostly rounding
    mix(domain, center, std::min(1.0, h / distance), near);
  }
  return false;
}

}  // namespace subgrad
