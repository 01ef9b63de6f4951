#include "subgrad/domains/custom_domain.hpp"

#include <stdexcept>

#include "subgrad/domains/entropy_simplex.hpp"

namespace subgrad {
namespace {

class CustomDomain final : public Domain {
 public:
  CustomDomain(size_t size, DomainCallbacks callbacks)
      : Domain(size), callbacks_(std::move(callbacks)) {}

  // (2.7) and (2.8) as printed. The curvature is a secant, which the root finder can do with.
  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    callbacks_.step(from.x, g, lambda, to.x);
    double slope = 0;
    for (size_t j = 0; j < size(); ++j) slope += g[j] * (from.x[j] - to.x[j]);
    slope = std::max(slope, 0.0);
    const double value = std::max(0.0, lambda * slope - distance(from, to));
    const double mean_curvature = lambda > 0 ? slope / lambda : 0;
    // Exact where phi is a power of lambda.
    const double power = value > 0 ? lambda * slope / value : 2;
    return {value, slope, mean_curvature * std::max(0.0, power - 1)};
  }

  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    if (!term.empty()) throw std::invalid_argument("a custom domain takes no regularizer here");
    callbacks_.step(from.x, g, 1, to.x);
  }

  Descent descend(PointView /*from*/, View /*g*/, double /*lambda*/,
                  PointSpan /*scratch*/) const override {
    return {};
  }

  double slope_limit(View x, View g) const override {
    return bounded() ? std::max(0.0, dot(g, x) - callbacks_.linear_minimum(g)) : kInfinity;
  }

  double distance(PointView from, PointView to) const override {
    return callbacks_.distance(from.x, to.x);
  }

  double farthest(PointView /*from*/) const override { return kInfinity; }
  double diameter() const override { return kInfinity; }
  // Without logarithms, a long step of an entropy-like geometry would underflow for good.
  double step_cap() const override { return kEntropyStepCap; }
  void project(Span /*x*/) const override {}
  bool bounded() const override { return static_cast<bool>(callbacks_.linear_minimum); }

  LinearMinimum linear_minimum(View g, View center, double /*radius*/) const override {
    if (bounded()) return {callbacks_.linear_minimum(g), 0};
    return {dot(g, center), dot(g, g)};
  }

 private:
  DomainCallbacks callbacks_;
};

}  // namespace

DomainPtr make_custom_domain(size_t size, DomainCallbacks callbacks) {
  return std::make_shared<CustomDomain>(size, std::move(callbacks));
}

}  // namespace subgrad
