#include "subgrad/cones/nonsymmetric.hpp"

#include "subgrad/cones/local_norm.hpp"
#include "subgrad/domains/bisection.hpp"

namespace subgrad {
namespace {

Triple plus(Triple x, double factor, Triple d) {
  return {x[0] + factor * d[0], x[1] + factor * d[1], x[2] + factor * d[2]};
}

Triple times(double factor, Triple x) { return plus({}, factor, x); }

Triple cross(Triple a, Triple b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

// x less a multiple of `direction`, which is orthogonal to `normal`.
Triple onto_plane(Triple x, Triple direction, Triple normal) {
  return plus(x, -dot(x, normal) / dot(direction, normal), direction);
}

}  // namespace

bool NonsymmetricCone::contains(Triple s) const {
  return s[0] > 0 && s[1] > 0 &&
         mean(s[0], s[1]).value + (shape().is_two_sided ? -std::abs(s[2]) : s[2]) > 0;
}

// Newton's method in the smaller of the raised p and q, so that one of 1e-20 keeps its digits. The
// function is concave, so each step ends to the left of the root. A long one is cut geometrically.
double NonsymmetricCone::violation(Span s) const {
  constexpr double kLeastShare = 1e-150;
  constexpr double kLastStep = 1e-9;
  constexpr int kMostSteps = 100;
  const double floor = -std::min(s[0], s[1]);
  const double size = std::max(max_abs(s), kLeastShare);
  const double side = shape().is_two_sided && s[2] > 0 ? -1 : 1;
  const double rise = center(2);
  double low = kLeastShare * size;
  double high = kInfinity;
  double smaller = floor < -low ? -floor : size;
  double root = 0;
  Triple y{};
  for (int k = 0; k < kMostSteps; ++k) {
    const double p = s[0] + floor + smaller;
    const double q = s[1] + floor + smaller;
    const Mean g = mean(p, q);
    y = {g.by_p / p, g.by_q / q, side};
    const double slope = y[0] + y[1] + rise;
    y = times(1 / slope, y);
    root = smaller - (g.value + side * s[2] + rise * (floor + smaller)) / slope;
    if (root < smaller) high = smaller;
    low = std::max(low, root);
    if (!(std::abs(root - smaller) > kLastStep * smaller && high - low > kLastStep * low)) break;
    const bool is_short = root > smaller / 2 && root < 2 * smaller;
    smaller = is_short || std::isinf(high) ? low : std::sqrt(low) * std::sqrt(high);
  }
  if (root <= 0) y = s[0] < s[1] ? Triple{1, 0, 0} : Triple{0, 1, 0};  // a sign is all that binds
  assign(y, s);
  return floor + std::max(root, 0.0);
}

// The duals are those of the central path, so that the cone starts in its neighbourhood.
void NonsymmetricCone::move_inside(Span s, Span y, double length, double dual_size) const {
  Triple copy = triple_of(s);
  const double depth = length + norm(s) / 8;
  const double shift = std::max(violation(copy), 0.0) + depth;
  for (size_t k = 0; k < s.size(); ++k) s[k] += shift * center(k);
  assign(times(depth * dual_size, LocalNorm(*this, s).central_dual()), y);
}

double NonsymmetricCone::primal_step(View x, View d, double most) const {
  constexpr double kAccuracy = 1e-3;
  const auto leaves = [&](double step) {
    return !contains(plus(triple_of(x), step, triple_of(d)));
  };
  return leaves(most) ? (1 - kAccuracy) * bisect(0, most, leaves, kAccuracy) : most;
}

double NonsymmetricCone::dual_step(View x, View d, double most) const {
  return primal_step(to_primal(x), to_primal(d), most);
}

// The BFGS update of mu F''(s) that takes s to y, and the shadow of y to that of s. In the local
// norm F'' is I, and s is its own shadow. Near the central path the second pair is lost in
// rounding, and any pair for which the update changes nothing takes its place.
void NonsymmetricCone::scale(View s, View y, ConeScaling& scaling) const {
  constexpr double kNearCentral = 1e-6;
  const LocalNorm local(*this, s);
  const Triple primal = local.of_primal(s);
  const Triple dual = local.of_dual(y);
  const double gap = std::max(dot(s, y), kEpsilon * abs_dot(s, y));
  const double mu = gap / 3;
  Triple ds = onto_plane(times(-mu, local.of_primal(shadow_of(y))), primal, dual);
  Triple dy = onto_plane(dual, primal, primal);
  if (!(dot(ds, dy) > kNearCentral * mu)) {
    ds = onto_plane({0, 1, 0}, primal, dual);
    dy = onto_plane({0, mu, 0}, primal, primal);
  }
  const Triple normal = cross(primal, ds);
  const Triple third = cross(dual, dy);
  scaling.set_from_root(
      {times(1 / std::sqrt(gap), triple_of(s)),
       local.to_primal(times(1 / std::sqrt(std::abs(dot(ds, dy))), ds)),
       local.to_primal(times(norm(normal) / (std::sqrt(mu) * dot(normal, third)), third))});
}

// W^2 (-product F'(s) + F'''(s)[ds, F''(s)^-1 dy] / 2)
void NonsymmetricCone::aim(const Predicted& from, const ConeScaling& scaling, double product,
                           Span out) const {
  const LocalNorm local(*this, from.s);
  const Triple third = local.third_derivative(from.ds, local.to_primal(local.of_dual(from.dy)));
  assign(plus(times(product, local.central_dual()), 0.5, third), out);
  scaling.apply(scaling.squared(), out);
}

}  // namespace subgrad
