#include "subgrad/domains/box.hpp"

#include "subgrad/domains/expansion.hpp"

namespace subgrad {
namespace {

class Box final : public Domain {
 public:
  Box(Vector lower, Vector upper, Vector metric)
      : Domain(lower.size()),
        lower_(std::move(lower)),
        upper_(std::move(upper)),
        metric_(std::move(metric)),
        roots_(size()),
        inverse_(size()),
        is_identity_(std::ranges::all_of(metric_, [](double entry) { return entry == 1; })) {
    for (size_t j = 0; j < size(); ++j) {
      if (lower_[j] <= -kNoLimit) lower_[j] = -kInfinity;
      if (upper_[j] >= kNoLimit) upper_[j] = kInfinity;
      roots_[j] = std::sqrt(metric_[j]);
      inverse_[j] = 1 / metric_[j];
    }
  }

  // Separate loops with no sums in them, which compilers vectorise. `to.logs` is scratch space.
  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    const Span taken = to.x;
    const Span unclipped = to.logs;  // of B^-1 g
    for (size_t j = 0; j < size(); ++j) {
      taken[j] = clip(lambda * (g[j] * inverse_[j]), from.x[j] - upper_[j], from.x[j] - lower_[j]);
    }
    for (size_t j = 0; j < size(); ++j) {
      const double direction = g[j] * inverse_[j];
      unclipped[j] = taken[j] == lambda * direction ? direction : 0;
    }
    const double slope = dot(g, taken);
    frame_move(taken);
    const Phi phi{lambda * slope - dot(taken, taken) / 2, slope, dot(unclipped, g)};
    for (size_t j = 0; j < size(); ++j)
      to.x[j] = clip(from.x[j] - lambda * (g[j] * inverse_[j]), lower_[j], upper_[j]);
    return phi;
  }

  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    for (size_t j = 0; j < size(); ++j)
      to.x[j] = term.shrink(metric_[j] * from.x[j] - g[j], metric_[j]);
    project(to.x);
  }

  bool expand(PointView /*from*/, PointView /*at*/, View /*pull*/, size_t offset,
              Expansion& out) const override {
    bounds(Span(out.lower).subspan(offset), Span(out.upper).subspan(offset));
    for (size_t j = 0; j < size(); ++j) {
      out.slope[offset + j] *= metric_[j];
      out.curvature[offset + j] = metric_[j];
    }
    return true;
  }

  double distance(PointView from, PointView to) const override { return half_square(from.x, to.x); }

  double dual_norm(View g) const override {
    if (is_identity_) return norm(g);
    double sum = 0;
    for (size_t j = 0; j < size(); ++j) sum += square(g[j]) * inverse_[j];
    return std::sqrt(sum);
  }

  DomainPtr with_metric(View diagonal) const override {
    return is_identity_ ? make_box(lower_, upper_, {diagonal.begin(), diagonal.end()}) : nullptr;
  }

  bool has_frame() const override { return !is_identity_; }
  void frame_move(Span move) const override {
    for (size_t j = 0; j < size() && !is_identity_; ++j) move[j] *= roots_[j];
  }
  void frame_slope(Span g) const override {
    for (size_t j = 0; j < size() && !is_identity_; ++j) g[j] /= roots_[j];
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
      sum += metric_[j] * square(std::max(from.x[j] - lower_[j], upper_[j] - from.x[j]));
    }
    return sum / 2;
  }

  double diameter() const override { return half_square(lower_, upper_); }

  void room(View x, Span out) const override {
    for (size_t j = 0; j < size(); ++j) out[j] = std::min(x[j] - lower_[j], upper_[j] - x[j]);
    frame_move(out);
  }

  void intervals(Span lower, Span upper) const override {
    if (is_identity_) bounds(lower, upper);
  }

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

  double half_square(View from, View to) const {
    if (is_identity_) return squared_distance(from, to) / 2;
    double sum = 0;
    for (size_t j = 0; j < size(); ++j) sum += metric_[j] * square(from[j] - to[j]);
    return sum / 2;
  }

  Vector lower_;
  Vector upper_;
  Vector metric_;  // the diagonal of B
  Vector roots_;
  Vector inverse_;
  bool is_identity_;
};

}  // namespace

DomainPtr make_box(Vector lower, Vector upper, Vector metric) {
  if (metric.empty()) metric.assign(lower.size(), 1);
  return std::make_shared<Box>(std::move(lower), std::move(upper), std::move(metric));
}

}  // namespace subgrad
