#include "subgrad/proof/bound.hpp"

namespace subgrad {

BoundRule::BoundRule(const Problem& problem)
    : domain_(*problem.domain),
      bounded_(domain_.bounded()),
      concavity_(problem.objective->structure().concavity),
      lower_(problem.size(), -kInfinity),
      upper_(problem.size(), kInfinity) {
  domain_.limits(lower_, upper_);
}

void BoundRule::note_slope(View x, Row g) {
  if (start_.empty()) start_.assign(x.begin(), x.end());
  seen_.resize(x.size());
  for (size_t k = 0; k < g.values.size(); ++k)
    seen_[g.column(k)] = std::max(seen_[g.column(k)], std::abs(g.values[k]));
}

BoundRule::Affine BoundRule::affine(const Certificate& certificate, double weight, View x) const {
  const double terms = certificate.constant_size + abs_dot(certificate.slope_size, x);
  Affine function{certificate.slope, (dot(certificate.slope, x) + certificate.constant) / weight,
                  2 * kEpsilon * terms / weight};
  rescale(function.slope, 1 / weight);
  return function;
}

// A P that rounding left indefinite lies below its cuts by up to concavity * (y - x)^2 / 2. Between
// two limits that square is below its secant. Without them, a move is taken to be as large as x.
void BoundRule::allow_for_concavity(View x, Affine& function) const {
  for (size_t j = 0; j < concavity_.size(); ++j) {
    const double below = x[j] - lower_[j];
    const double above = upper_[j] - x[j];
    const bool boxed = std::isfinite(below + above);
    function.rounding += concavity_[j] / 2 * (boxed ? below * above : square(x[j]));
    if (boxed) function.slope[j] -= concavity_[j] / 2 * (above - below);
  }
}

double BoundRule::minimum(const Certificate& certificate, double weight, View x,
                          Affine function) const {
  constexpr double kFarLimit = 1e3;  // times the rounding, lost by following a slope to its limit
  constexpr double kReach = 10;      // times the way from the start, over which a slope is paid for
  constexpr double kMostHiddenCharge = 1e-9;  // of the terms that can be seen
  const View point = certificate.point.empty() ? x : certificate.point;
  const bool has_seen = !seen_.empty() && certificate.objective_weight > 0;
  double charge = function.rounding;
  double slope_squares = 0;
  double way_squares = 0;
  double share_left = 0;
  double hidden_charge = 0;
  for (size_t j = 0; j < x.size(); ++j) {
    const double size = std::abs(function.slope[j]);
    const double terms = certificate.slope_size[j] / weight;
    const double seen = has_seen ? std::max(terms, seen_[j]) : 0;
    if (has_seen) way_squares += square(seen * (x[j] - start_[j]));
    if (size == 0) continue;
    const double left = size - kRoundingShare * terms;
    const double excess = left - certificate.slope_noise[j] / weight;
    const double room = std::abs((function.slope[j] > 0 ? lower_[j] : upper_[j]) - x[j]);
    const double all_terms = terms + certificate.hidden_size[j] / weight;
    const double cap = certificate.slope_cap.empty() ? kInfinity : certificate.slope_cap[j];
    if (bounded_ || std::isfinite(room)) {
      // A very wide limit is no worse than none.
      if (excess > 0 || size * room <= kFarLimit * function.rounding) continue;
    } else if (excess <= kCancelled * all_terms && size * weight <= cap) {
      charge += std::max(0.0, left) * std::max(std::abs(x[j]), std::abs(point[j]));
      hidden_charge += std::max(0.0, excess - kCancelled * terms) * std::abs(point[j]);
      if (excess > 0) share_left = std::max(share_left, excess / all_terms);
    } else if (size <= share_of_seen_ * seen) {
      slope_squares += square(size / seen);
    } else {
      return -kInfinity;
    }
    charge += std::max(0.0, function.slope[j] * (x[j] - point[j]));
    function.slope[j] = 0;
  }
  // Far along a ray, the terms of a quadratic's gradient grow until they would excuse the ray's own
  // slope. That shows in what the slope has gained on the way there.
  if (hidden_charge * weight >
      kMostHiddenCharge * (certificate.constant_size + abs_dot(certificate.slope, point)))
    return -kInfinity;
  // The solution may lie far from x, but its terms are about as large as the limits.
  charge += share_left * certificate.constant_size / weight;
  if (slope_squares > 0) charge += kReach * std::sqrt(slope_squares * way_squares);
  const double fall =
      dot(function.slope, x) - domain_.linear_minimum(function.slope, x, kInfinity).value;
  const double value = function.value - fall - charge;
  return std::isfinite(value) ? value : -kInfinity;
}

Bound BoundRule::bound(const Certificate& certificate, View x) const {
  const double weight = certificate.objective_weight;
  if (!(weight > 0)) return {};
  Affine function = affine(certificate, weight, x);
  allow_for_concavity(x, function);
  const double value = minimum(certificate, weight, x, function);
  Bound result{value, value, kInfinity, function.rounding};
  if (bounded_) return result;

  const double radius = local_radius(x);
  const LinearMinimum near = domain_.linear_minimum(function.slope, x, radius);
  const double local = function.value - dot(function.slope, x) + near.value - function.rounding -
                       radius * std::sqrt(near.free_square);
  if (near.free_square > 0 && local > value && std::isfinite(local)) {
    result.local = local;
    result.radius = radius;
  }
  return result;
}

double BoundRule::contradiction(const Certificate& certificate, View x) const {
  if (certificate.objective_weight != 0) return -kInfinity;
  Affine function = affine(certificate, 1, x);
  // The terms at the limits count too, since the minimum is taken there.
  for (size_t j = 0; j < x.size(); ++j) {
    const double limit = function.slope[j] > 0 ? lower_[j] : upper_[j];
    if (std::isfinite(limit))
      function.rounding += 2 * kEpsilon * std::abs(function.slope[j] * limit);
  }
  function.rounding *= kRoundingShare / (2 * kEpsilon);
  return minimum(certificate, 1, x, function);
}

}  // namespace subgrad
