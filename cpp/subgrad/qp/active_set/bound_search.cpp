#include "subgrad/qp/active_set/bound_search.hpp"

#include "subgrad/domains/bisection.hpp"
#include "subgrad/qp/active_set/goldfarb_idnani.hpp"

namespace subgrad {
namespace {

// Only a guard: pivots go on from wherever the search ends.
constexpr int kMostSteps = 50;
// Of the weighted bounds: a smaller contradiction may be their rounding.
constexpr double kLeastContradiction = 1e-9;
// A ray has no length of its own, so it is followed in long strides, until doubles give out.
constexpr double kRayStride = 1024;
constexpr double kEndlessLength = 1e30;
// The next step makes up for a length that is off by this share.
constexpr double kLengthAccuracy = 1e-4;
// A step of this length has met few bounds that its model did not know.
constexpr double kNearlyFullStep = 0.9;

double bound_for(const Polyhedron& polyhedron, size_t i, double dual) {
  return dual > 0 ? polyhedron.row_upper[i] : polyhedron.row_lower[i];
}

// Whether the duals show that half the squared distance exceeds `most`, or that no point within
// the bounds meets the rows at all.
bool out_of_reach(const Polyhedron& polyhedron, View point, View pulled, double most) {
  double bounds = 0;
  for (size_t i = 0; i < polyhedron.duals.size(); ++i) {
    const double dual = polyhedron.duals[i];
    if (dual != 0) bounds += dual * bound_for(polyhedron, i, dual);
  }
  double dual_value = -bounds;
  double least_violation = -bounds;
  for (size_t j = 0; j < point.size(); ++j) {
    const double slope = point[j] - pulled[j];
    const double z = clip(pulled[j], polyhedron.lower[j], polyhedron.upper[j]);
    dual_value += square(z - point[j]) / 2 + slope * z;
    if (slope != 0)
      least_violation += slope * (slope > 0 ? polyhedron.lower[j] : polyhedron.upper[j]);
  }
  return dual_value > most || least_violation > kLeastContradiction * std::abs(bounds);
}

// The step in the duals that solves the problem in which the clipped variables stay where they
// are and the others have no bounds. If that has no solution, a ray; the flag says which.
std::pair<Vector, bool> newton_step(const Polyhedron& polyhedron, View point, View pulled,
                                    ProjectionOptions options) {
  Polyhedron frozen = polyhedron;
  for (size_t j = 0; j < point.size(); ++j) {
    const double z = clip(pulled[j], polyhedron.lower[j], polyhedron.upper[j]);
    const bool held = z != pulled[j] || polyhedron.lower[j] == polyhedron.upper[j];
    frozen.lower[j] = held ? z : -kInfinity;
    frozen.upper[j] = held ? z : kInfinity;
  }
  options.radius = kInfinity;
  GoldfarbIdnani solver(frozen);
  if (solver.project(point, options) == Outcome::kEmpty)
    return {{solver.farkas().begin(), solver.farkas().end()}, true};
  axpy(-1, polyhedron.duals, frozen.duals);
  return {frozen.duals, false};
}

// Where the dual stops rising along the direction; infinite if it never does.
double best_length(const Polyhedron& polyhedron, View pulled, View direction, bool ray) {
  Vector pull(pulled.size());
  for (size_t i = 0; i < direction.size(); ++i) axpy(direction[i], polyhedron.rows[i], pull);
  const auto past_the_top = [&](double length) {
    double slope = 0;
    for (size_t j = 0; j < pull.size(); ++j) {
      slope +=
          pull[j] * clip(pulled[j] - length * pull[j], polyhedron.lower[j], polyhedron.upper[j]);
    }
    for (size_t i = 0; i < direction.size(); ++i) {
      const double dual = polyhedron.duals[i] + length * direction[i];
      if (direction[i] != 0)
        slope -= direction[i] * bound_for(polyhedron, i, dual != 0 ? dual : -direction[i]);
    }
    return !(slope > 0);
  };
  double longest = 1;
  while (!past_the_top(longest)) {
    if (!ray) return 1;
    longest *= kRayStride;
    if (longest > kEndlessLength) return kInfinity;
  }
  return bisect(0, longest, past_the_top, kLengthAccuracy);
}

}  // namespace

bool search_bounds(Polyhedron& polyhedron, View point, const ProjectionOptions& options,
                   Vector& farkas) {
  Vector pulled(point.size());
  Vector before;
  polyhedron.unconstrained_point(point, pulled);
  for (int step = 0; step < kMostSteps; ++step) {
    const auto [direction, ray] = newton_step(polyhedron, point, pulled, options);
    const double length = best_length(polyhedron, pulled, direction, ray);
    if (std::isinf(length)) {
      farkas = direction;
      return true;
    }
    axpy(length, direction, polyhedron.duals);
    before = pulled;
    polyhedron.unconstrained_point(point, pulled);
    if (out_of_reach(polyhedron, point, pulled, square(options.radius) / 2)) {
      farkas = polyhedron.duals;
      return true;
    }
    size_t changes = 0;
    for (size_t j = 0; j < point.size(); ++j) {
      const auto side = [&](double value) {
        return (value > polyhedron.upper[j] ? 1 : 0) - (value < polyhedron.lower[j] ? 1 : 0);
      };
      if (side(before[j]) != side(pulled[j])) ++changes;
    }
    if (!ray && length > kNearlyFullStep && changes <= direction.size()) break;
  }
  return false;
}

}  // namespace subgrad
