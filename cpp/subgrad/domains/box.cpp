#include "subgrad/domains/box.hpp"

#include "subgrad/domains/expansion.hpp"

namespace subgrad {
namespace {

class Box final : public Domain {
 public:
  Box(Vector lower, Vector upper)
      : Domain(lower.size()), lower_(std::move(lower)), upper_(std::move(upper)) {
    for (size_t j = 0; j < size(); ++j) {
      if (lower_[j] <= -kNoLimit) lower_[j] = -kInfinity;
      if (upper_[j] >= kNoLimit) upper_[j] = kInfinity;
    }
  }

  // Separate loops with no sums in them, which compilers vectorise. `to.logs` is scratch space.
  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    const Span taken = to.x;
    const Span unclipped_g = to.logs;
    for (size_t j = 0; j < size(); ++j) {
      taken[j] = clip(lambda * g[j], from.x[j] - upper_[j], from.x[j] - lower_[j]);
    }
    for (size_t j = 0; j < size(); ++j) {
      const double slope = g[j];
      unclipped_g[j] = taken[j] == lambda * slope ? slope : 0;
    }
    const double slope = dot(g, taken);
    const Phi phi{lambda * slope - dot(taken, taken) / 2, slope, dot(unclipped_g, unclipped_g)};
    for (size_t j = 0; j < size(); ++j)
      to.x[j] = clip(from.x[j] - lambda * g[j], lower_[j], upper_[j]);
    return phi;
  }

  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    for (size_t j = 0; j < size(); ++j) to.x[j] = term.shrink(from.x[j] - g[j], 1);
    project(to.x);
  }

  bool expand(PointView /*from*/, PointView /*at*/, View /*pull*/, size_t offset,
              Expansion& out) const override {
    bounds(Span(out.lower).subspan(offset), Span(out.upper).subspan(offset));
    return true;
  }

  double slope_limit(View x, View g) const override {
    double sum = 0;
    for (size_t j = 0; j < size(); ++j) {
      if (g[j] != 0) sum += g[j] * (x[j] - limit_against(g, j));
    }
    return sum;
  }

  double farthest(PointView from) const override {
    double sum = 0;
    for (size_t j = 0; j < size(); ++j) {
      sum += square(std::max(from.x[j] - lower_[j], upper_[j] - from.x[j]));
    }
    return sum / 2;
  }

  double diameter() const override { return squared_distance(lower_, upper_) / 2; }

  void room(View x, Span out) const override {
    for (size_t j = 0; j < size(); ++j) out[j] = std::min(x[j] - lower_[j], upper_[j] - x[j]);
  }

  void intervals(Span lower, Span upper) const override { bounds(lower, upper); }

  void project(Span x) const override {
    for (size_t j = 0; j < size(); ++j) x[j] = clip(x[j], lower_[j], upper_[j]);
  }

  LinearMinimum linear_minimum(View g, View center, double radius) const override {
    LinearMinimum minimum;
    for (size_t j = 0; j < size(); ++j) {
      const double limit = limit_against(g, j);
      if (std::abs(limit - center[j]) < radius) {
        minimum.value += g[j] * limit;
      } else {
        minimum.value += g[j] * center[j];
        minimum.free_square += square(g[j]);
      }
    }
    return minimum;
  }

  void bounds(Span lower, Span upper) const override {
    assign(lower_, lower);
    assign(upper_, upper);
  }

  void bound_multipliers(View g, Span out) const override {
    for (size_t j = 0; j < size(); ++j) {
      if (g[j] != 0 && std::isfinite(limit_against(g, j))) out[j] = -g[j];
    }
  }

 private:
  double limit_against(View g, size_t j) const { return g[j] > 0 ? lower_[j] : upper_[j]; }

  Vector lower_;
  Vector upper_;
};

}  // namespace

DomainPtr make_box(Vector lower, Vector upper) {
  return std::make_shared<Box>(std::move(lower), std::move(upper));
}

}  // namespace subgrad
