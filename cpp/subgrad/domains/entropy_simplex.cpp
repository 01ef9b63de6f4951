#include "subgrad/domains/entropy_simplex.hpp"

#include <array>
#include <numeric>

#include "subgrad/domains/bisection.hpp"
#include "subgrad/domains/expansion.hpp"
#include "subgrad/domains/simplex.hpp"

namespace subgrad {
namespace {

// A smaller weight counts as this one in the Hessian: too little to change a sum, and enough for
// a Newton step to raise it again.
constexpr double kLeastCurvedWeight = 1e-18;

// Far below the least weight, and above where the exponential is slow.
constexpr double kLeastExponent = -300;
// The exponential overflows a little beyond this.
constexpr double kLargestExponent = 700;

// Below this size of u, ten terms of the series give e^u - 1 - u to the last digit.
constexpr double kShortExponent = 0.1;

double short_exp_remainder(double u) {
  constexpr std::array kInverseFactorials{1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320,
                                          1.0 / 5040,     1.0 / 720,     1.0 / 120,    1.0 / 24,
                                          1.0 / 6,        1.0 / 2};
  double series = 0;
  for (const double factor : kInverseFactorials) series = series * u + factor;
  return series * u * u;
}

// e^u - 1 - u, without cancellation.
double exp_remainder(double u) {
  return std::abs(u) < kShortExponent ? short_exp_remainder(u) : std::expm1(u) - u;
}

// Makes the weights sum to 1, given their logarithms; returns the logarithm of the old sum.
double normalize(PointSpan point) {
  const double largest = std::ranges::max(point.logs);
  double total = 0;
  for (size_t j = 0; j < point.x.size(); ++j) {
    point.x[j] = std::exp(std::max(point.logs[j] - largest, kLeastExponent));
    total += point.x[j];
  }
  for (double& slope_on_side : point.x)
    slope_on_side = std::max(slope_on_side * (1 / total), kLeastWeight);
  const double log_total = std::log(total);
  for (double& entry : point.logs) entry = entry - largest - log_total;
  return largest + log_total;
}

// The t with t + l2 e^t = level. The left side is convex, so Newton descends to it from above.
double solve_log_weight(double level, double l2) {
  constexpr double kLastMove = 1e-9;      // the next would be its square, which is below rounding
  constexpr double kRelativeFrom = 1e-6;  // over |t|: a large t cannot resolve such a move
  if (std::isinf(level)) return level;
  double t = std::min(level, std::max(0.0, std::log(std::max(level, l2) / l2)));
  for (double move = 1; move > kLastMove;) {
    const double pull = l2 * std::exp(t);
    move = (t + pull - level) / (1 + pull);
    t -= move;
    move /= std::max(1.0, kRelativeFrom * std::abs(t));
  }
  return t;
}

class EntropySimplex final : public Simplex {
 public:
  using Simplex::Simplex;

  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    const double least = std::ranges::min(g);
    const double mean = slope_limit(from.x, g);
    for (size_t j = 0; j < size(); ++j) to.logs[j] = from.logs[j] - lambda * (g[j] - least);
    const double log_total = normalize(to);
    const double new_mean = slope_limit(to.x, g);
    Phi phi{lambda * mean + log_total, mean - new_mean, 0};
    for (size_t j = 0; j < size(); ++j) phi.curvature += to.x[j] * square(g[j] - least - new_mean);
    if (lambda * mean >= kLargestExponent) return phi;

    // The forms above cancel for a short step; these overflow for a long one.
    double excess = 0;
    double slope = 0;
    for (size_t j = 0; j < size(); ++j) {
      const double centered = g[j] - least - mean;
      const double u = -lambda * centered;
      const double remainder = exp_remainder(u);
      excess += from.x[j] * remainder;
      slope -= from.x[j] * centered * (u < -1 ? std::expm1(u) : remainder + u);
    }
    return {std::log1p(excess), slope / (1 + excess), phi.curvature};
  }

  // |x|_1 is constant here. With l2, ln y + l2 y = ln x - g - theta, for the theta that sums to 1.
  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    for (size_t j = 0; j < size(); ++j) to.logs[j] = from.logs[j] - g[j];
    const double log_total = normalize(to);
    if (term.l2 == 0) return;
    const auto light_enough = [&](double theta) {
      double total = 0;
      for (size_t j = 0; j < size(); ++j) {
        to.logs[j] = solve_log_weight(from.logs[j] - g[j] - log_total - theta, term.l2);
        total += std::exp(to.logs[j]);
      }
      return total <= 1;
    };
    light_enough(bisect(-term.l2, 0, light_enough));
    normalize(to);
  }

  // The Hessian is 1 / x. The limits are left out, since no step reaches them.
  bool expand(PointView from, PointView at, View pull, size_t offset,
              Expansion& out) const override {
    for (size_t j = 0; j < size(); ++j) {
      out.slope[offset + j] = at.logs[j] - from.logs[j];
      out.curvature[offset + j] = 1 / std::max(at.x[j], kLeastCurvedWeight);
    }
    expand_sum(at.x, pull, offset, out);
    out.exact = false;
    return true;
  }

  void shift(PointSpan point, View move) const override {
    for (size_t j = 0; j < size(); ++j)
      point.logs[j] += move[j] / std::max(point.x[j], kLeastCurvedWeight);
    normalize(point);
  }

  // The move to x (1 + u), for u = -lambda (g - its mean), needs no exponentials. A weight adds
  // x ((1 + u) ln(1 + u) - u) to the distance: at most x u^2 / 2, and x |u|^3 / 2 more if u < 0.
  Descent descend(PointView from, View g, double lambda, PointSpan scratch) const override {
    const double mean = dot(from.x, g);
    const Span weighted = scratch.x;
    const Span above = scratch.logs;
    for (size_t j = 0; j < size(); ++j) {
      weighted[j] = from.x[j] * square(g[j] - mean);
      above[j] = std::max(g[j] - mean, 0.0);
    }
    const double largest = std::ranges::max(above);
    if (lambda * largest > 1) lambda = 1 / largest;
    const double variance = std::reduce(weighted.begin(), weighted.end());
    return {lambda * variance, square(lambda) * (variance + lambda * dot(weighted, above)) / 2};
  }

  // The sum of y ln(y / x) - y + x, whose terms are not negative.
  double distance(PointView from, PointView to) const override {
    double sum = 0;
    for (size_t j = 0; j < size(); ++j) {
      const double u = from.logs[j] - to.logs[j];
      if (to.x[j] <= kLeastWeight) {
        sum += from.x[j];
      } else {
        sum += u > 1 ? from.x[j] - to.x[j] * (1 + u) : to.x[j] * exp_remainder(u);
      }
    }
    return sum;
  }

  // A shift of g changes no step, so this may stand for max |g|.
  double dual_norm(View g) const override {
    const auto [least, largest] = std::ranges::minmax(g);
    return (largest - least) / 2;
  }

  double farthest(PointView from) const override { return -std::ranges::min(from.logs); }
  // After a restart no weight is below 1 / 2n.
  double diameter() const override { return std::log(2 * count()); }
  void restart(PointSpan point) const override { blend_with_uniform(point, 0.5); }

  // Near a vertex the root of (2.13) grows so fast that even the logarithms overflow.
  double step_cap() const override { return kEntropyStepCap; }

  void project(Span x) const override {
    Simplex::project(x);
    for (double& slope_on_side : x) slope_on_side = std::max(slope_on_side, kLeastWeight);
  }

  // Mixing two points can round a weight to zero, so the floor is set here too.
  void take_logs(PointSpan point) const override {
    for (size_t j = 0; j < size(); ++j) {
      point.x[j] = std::max(point.x[j], kLeastWeight);
      point.logs[j] = std::log(point.x[j]);
    }
  }

  // A weight at the floor would take many steps to rise.
  void enter(PointSpan point) const override {
    constexpr double kUniformShare = 1e-6;  // too little to spoil a good start
    project(point.x);
    blend_with_uniform(point, std::ranges::min(point.x) > kLeastWeight ? 0 : kUniformShare);
  }

 private:
  double count() const { return static_cast<double>(size()); }

  void blend_with_uniform(PointSpan point, double share) const {
    for (double& slope_on_side : point.x)
      slope_on_side = (1 - share) * slope_on_side + share / count();
    take_logs(point);
  }
};

}  // namespace

DomainPtr make_entropy_simplex(size_t size) { return std::make_shared<EntropySimplex>(size); }

}  // namespace subgrad
