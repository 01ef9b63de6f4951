#include "subgrad/domains/ball.hpp"

#include "subgrad/domains/bisection.hpp"
#include "subgrad/domains/euclidean.hpp"
#include "subgrad/domains/expansion.hpp"

namespace subgrad {
namespace {

class Ball final : public Domain {
 public:
  Ball(Vector center, double radius)
      : Domain(center.size()), center_(std::move(center)), radius_(radius) {}

  // Works in the plane of x and g, in forms that lose no digits near the minimiser of <g, .>.
  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    const auto [g_norm, along, across, spare] = plane(from.x, g);
    const double length = lambda * g_norm;
    const double overshoot = length * (length - 2 * along) - spare;
    if (overshoot <= 0) {
      assign(from.x, to.x);
      axpy(-lambda, g, to.x);
      return {square(length) / 2, length * g_norm, square(g_norm)};
    }
    // x - lambda g lies `past` beyond the center, against g, and at the distance `reach` from it.
    // The move to its projection has the parts `forward`, against g, and `sideways`.
    const double past = length - along;
    const double reach = std::hypot(past, across);
    for (size_t j = 0; j < size(); ++j) {
      to.x[j] = center_[j] + radius_ * ((from.x[j] - center_[j] - lambda * g[j]) / reach);
    }
    const double sideways =
        across * (length * ((length - 2 * along) / reach) - spare / reach) / (reach + radius_);
    const double cosine = past / reach;
    const double forward = along >= 0
                               ? along + radius_ * cosine
                               : (square(cosine) * spare +
                                  square(across) * (length / reach) * ((past - along) / reach)) /
                                     (radius_ * cosine - along);
    return {length * forward - (square(forward) + square(sideways)) / 2, g_norm * forward,
            square(g_norm * across / reach) * radius_ / reach};
  }

  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    // The ball's multiplier mu enters as share = mu / (1 + mu), which lies in [0, 1].
    const auto inside_with = [&](double share) {
      const SimpleTerm scaled{(1 - share) * term.l1, (1 - share) * term.l2};
      for (size_t j = 0; j < size(); ++j) {
        to.x[j] = scaled.shrink((1 - share) * (from.x[j] - g[j]) + share * center_[j], 1);
      }
      return distance_to_center(to.x) <= radius_;
    };
    if (term.empty()) {
      step(from, g, 1, to);
    } else if (!inside_with(0)) {
      inside_with(bisect(0, 1, inside_with));
    }
  }

  // On the sphere, its multiplier mu adds to the curvature: at - from + pull = -mu (at - center).
  bool expand(PointView from, PointView at, View pull, size_t offset,
              Expansion& out) const override {
    constexpr double kOnSphere = 1 - 1e-9;  // a step that the sphere stops ends this near to it
    const double length = distance_to_center(at.x);
    if (length < kOnSphere * radius_) return true;
    Vector normal(at.x.begin(), at.x.end());
    axpy(-1, center_, normal);
    double push = 0;
    double squares = 0;
    for (size_t j = 0; j < size(); ++j) {
      if (at.x[j] == 0) continue;  // where the pull of |x|_1 is not known
      push += (from.x[j] - at.x[j] - pull[j]) * normal[j];
      squares += square(normal[j]);
    }
    const double mu = push > 0 ? push / squares : 0;
    set_all(Span(out.curvature).subspan(offset, size()), 1 + mu);
    const double spare = std::max(0.0, (radius_ - length) * (radius_ + length) / 2);
    out.tangents.push_back({offset, std::move(normal), -kInfinity, spare, mu});
    out.exact = false;
    return true;
  }

  double slope_limit(View x, View g) const override {
    const auto [g_norm, along, across, spare] = plane(x, g);
    return g_norm * (along >= 0 ? along + radius_ : (spare + square(across)) / (radius_ - along));
  }

  double farthest(PointView from) const override {
    return square(distance_to_center(from.x) + radius_) / 2;
  }
  double diameter() const override { return 2 * square(radius_); }
  void room(View x, Span out) const override {
    set_all(out, std::max(0.0, radius_ - distance_to_center(x)));
  }

  void project(Span x) const override {
    const double length = distance_to_center(x);
    if (length <= radius_) return;
    for (size_t j = 0; j < size(); ++j) x[j] = center_[j] + (x[j] - center_[j]) * radius_ / length;
  }

  void default_start(Span x) const override { assign(center_, x); }

  LinearMinimum linear_minimum(View g, View /*center*/, double /*radius*/) const override {
    return {dot(g, center_) - radius_ * norm(g), 0};
  }

  void bounds(Span lower, Span upper) const override {
    for (size_t j = 0; j < size(); ++j) {
      lower[j] = center_[j] - radius_;
      upper[j] = center_[j] + radius_;
    }
  }

  void supporting_rows(View x, const RowSink& sink) const override {
    const double length = distance_to_center(x);
    if (length <= radius_) return;
    Vector normal(size());
    for (size_t j = 0; j < size(); ++j) normal[j] = (x[j] - center_[j]) / length;
    sink(0, normal, -kInfinity, dot(normal, center_) + radius_);
  }

  bool polyhedral() const override { return false; }

 private:
  // x - center along g and across it, and radius^2 - |x - center|^2.
  struct Plane {
    double g_norm;
    double along;
    double across;
    double spare;
  };

  double distance_to_center(View x) const { return std::sqrt(squared_distance(x, center_)); }

  Plane plane(View x, View g) const {
    const double g_norm = norm(g);
    const double unit = g_norm > 0 ? 1 / g_norm : 0;
    double along = 0;
    for (size_t j = 0; j < size(); ++j) along += unit * g[j] * (x[j] - center_[j]);
    double across = 0;
    for (size_t j = 0; j < size(); ++j) across += square(x[j] - center_[j] - along * unit * g[j]);
    return {g_norm, along, std::sqrt(across),
            std::max(0.0, square(radius_) - squared_distance(x, center_))};
  }

  Vector center_;
  double radius_;
};

}  // namespace

DomainPtr make_ball(Vector center, double radius) {
  if (std::isinf(radius)) return make_euclidean(center.size());
  return std::make_shared<Ball>(std::move(center), radius);
}

}  // namespace subgrad
