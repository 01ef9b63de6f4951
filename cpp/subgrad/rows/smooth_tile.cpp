#include "subgrad/rows/smooth_tile.hpp"

namespace subgrad {
namespace {

// Of the slope's distance from its limit. Newton's step takes the dual of a separated row to that
// limit but for rounding, and a column of such rows needs it exactly.
constexpr double kSnappedShare = 1e-3;

}  // namespace

void SmoothTile::evaluate(const LossData& data, CurveKind kind, size_t first, View residuals) {
  const size_t count = residuals.size();
  const Curve& curve = Curve::of(kind);
  curve.evaluate(residuals,
                 {{value.data(), count}, {slope.data(), count}, {curvature.data(), count}});
  const Strided weights = data.weights.from(first);
  const Strided tilts = data.tilts.from(first);
  const double least_share = 1 / curve.shape().reach;
  for (size_t k = 0; k < count; ++k) {
    const double weight = weights[k];
    const double own = slope[k] - tilts[k];
    value[k] = weight == 0 ? 0 : weight * (value[k] - tilts[k] * residuals[k]);
    slope[k] = weight == 0 ? 0 : weight * own;
    curvature[k] = weight == 0 ? 0 : weight * std::max(curvature[k], least_share * std::abs(own));
  }
}

void SmoothTile::make_feasible(const LossData& data, CurveKind kind, size_t first, Span y) const {
  const Curve::Shape& shape = Curve::of(kind).shape();
  for (size_t k = 0; k < y.size(); ++k) {
    const double weight = data.weights[first + k];
    const double lowest = weight * (shape.lowest - data.tilts[first + k]);
    const double highest = weight * (shape.highest - data.tilts[first + k]);
    if (y[k] - lowest < kSnappedShare * (slope[k] - lowest)) y[k] = lowest;
    if (highest - y[k] < kSnappedShare * (highest - slope[k])) y[k] = highest;
    if (weight == 0) y[k] = 0;
  }
}

std::pair<double, double> sum_conjugates(const LossData& data, CurveKind kind, size_t first,
                                         View y) {
  const Curve& curve = Curve::of(kind);
  std::array<double, kTileRows> slopes;
  std::array<double, kTileRows> conjugates;
  const Strided weights = data.weights.from(first);
  for (size_t k = 0; k < y.size(); ++k) {
    const double own = weights[k] == 0 ? 0 : y[k] / weights[k] + data.tilts[first + k];
    slopes[k] = clip(own, curve.shape().lowest, curve.shape().highest);
  }
  curve.conjugate({slopes.data(), y.size()}, {conjugates.data(), y.size()});
  double sum = 0;
  double size = 0;
  for (size_t k = 0; k < y.size(); ++k) {
    const double term = weights[k] == 0 ? 0 : weights[k] * conjugates[k];
    sum += term;
    size += std::abs(term) + std::abs(y[k]);
  }
  return {sum, size};
}

}  // namespace subgrad
