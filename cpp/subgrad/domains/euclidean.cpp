#include "subgrad/domains/euclidean.hpp"

#include <stdexcept>

#include "subgrad/domains/box.hpp"
#include "subgrad/domains/expansion.hpp"
#include "subgrad/kernels/cholesky.hpp"

namespace subgrad {
namespace {

class WithDenseMetric final : public Domain {
 public:
  WithDenseMetric(Vector metric, Cholesky factor)
      : Domain(factor.size()),
        metric_(std::move(metric)),
        factor_(std::move(factor)),
        scratch_(size()) {}

  // Example 1.
  Phi step(PointView from, View g, double lambda, PointSpan to) const override {
    assign(g, to.x);
    factor_.solve(to.x);
    factor_.solve_transposed(to.x);
    const double dual_square = dot(g, to.x);
    for (size_t j = 0; j < size(); ++j) to.x[j] = from.x[j] - lambda * to.x[j];
    return {lambda * (lambda * dual_square) / 2, lambda * dual_square, dual_square};
  }

  double slope_limit(View /*x*/, View g) const override { return max_abs(g) > 0 ? kInfinity : 0; }
  double farthest(PointView /*from*/) const override { return kInfinity; }
  double diameter() const override { return kInfinity; }
  void room(View /*x*/, Span out) const override { set_all(out, kInfinity); }
  void project(Span /*x*/) const override {}
  LinearMinimum linear_minimum(View g, View center, double /*radius*/) const override {
    return {dot(g, center), dot(g, g)};
  }

  // No closed form exists, so this is coordinate descent from the step without the term.
  void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const override {
    constexpr int kMostSweeps = 10000;  // only a guard, for a nearly singular metric
    step(from, g, 1, to);
    if (term.empty()) return;
    Vector& moved = scratch_;
    for (size_t j = 0; j < size(); ++j) moved[j] = to.x[j] - from.x[j];
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      double change = 0;
      for (size_t j = 0; j < size(); ++j) {
        const View row = View(metric_).subspan(j * size(), size());
        const double next = term.shrink(row[j] * to.x[j] - g[j] - dot(row, moved), row[j]);
        change = std::max(change, std::abs(next - to.x[j]));
        to.x[j] = next;
        moved[j] = next - from.x[j];
      }
      if (change <= 4 * kEpsilon * (max_abs(to.x) + max_abs(moved))) break;
    }
  }

  bool expand(PointView /*from*/, PointView /*at*/, View /*pull*/, size_t offset,
              Expansion& out) const override {
    const Span slope = Span(out.slope).subspan(offset, size());
    assign(slope, scratch_);
    for (size_t j = 0; j < size(); ++j) slope[j] = dot(scratch_, View(metric_).subspan(j * size()));
    out.blocks.push_back({offset, &factor_});
    return true;
  }

  double distance(PointView from, PointView to) const override {
    for (size_t j = 0; j < size(); ++j) scratch_[j] = to.x[j] - from.x[j];
    factor_.multiply_transposed(scratch_);
    return dot(scratch_, scratch_) / 2;
  }

  double dual_norm(View g) const override {
    assign(g, scratch_);
    factor_.solve(scratch_);
    return norm(scratch_);
  }

  bool has_frame() const override { return true; }
  void frame_move(Span move) const override { factor_.multiply_transposed(move); }
  void frame_slope(Span g) const override { factor_.solve(g); }

 private:
  Vector metric_;
  Cholesky factor_;
  mutable Vector scratch_;
};

}  // namespace

DomainPtr make_euclidean(size_t size, Vector metric, const std::function<void()>& poll) {
  if (metric.size() <= size)
    return make_box(Vector(size, -kInfinity), Vector(size, kInfinity), std::move(metric));
  std::optional<Cholesky> factor = Cholesky::of(metric, size, poll);
  if (!factor) throw std::invalid_argument("metric must be positive definite");
  return std::make_shared<WithDenseMetric>(std::move(metric), std::move(*factor));
}

}  // namespace subgrad
