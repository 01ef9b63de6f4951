#include "subgrad/bundle/diagonal_metric.hpp"

namespace subgrad {
namespace {

constexpr size_t kStepsToCount = 64;
// A smooth function has none but for underflow, and a Lagrangian from a tenth to most.
constexpr size_t kMovesPerFlatMove = 50;

}  // namespace

bool DiagonalMetric::looks_piecewise_linear() const {
  return kMovesPerFlatMove * flat_moves_ > moves_;
}

void DiagonalMetric::observe(View x, Row g) {
  axpy(-1, x, x_);
  axpy(-1, g, g_);
  // Only directions count, or the first long steps would outweigh all others.
  const double x_weight = 1 / dot(x_, x_);
  const double g_weight = 1 / dot(g_, g_);
  if (count_ > 0 && std::isfinite(x_weight + g_weight)) {
    for (size_t j = 0; j < x.size(); ++j) x_change_[j] += square(x_[j]) * x_weight;
    for (size_t j = 0; j < x.size(); ++j) g_change_[j] += square(g_[j]) * g_weight;
    for (size_t j = 0; j < x.size() && count_ < kStepsToCount; ++j) {
      moves_ += x_[j] != 0 ? 1 : 0;
      flat_moves_ += x_[j] != 0 && g_[j] == 0 ? 1 : 0;
    }
  }
  assign(x, x_);
  set_all(g_, 0);
  axpy(1, g, g_);
  ++count_;
}

Vector DiagonalMetric::take_scales() {
  if (count_ < next_) return {};
  next_ += next_ / 2;
  const auto size = static_cast<double>(x_.size());
  constexpr double kFloor = 1e-3;  // of the mean change: an entry that never moved shows no scale
  const double floor = kFloor * sum_abs(g_change_) / size;
  if (!(floor > 0)) return {};
  Vector scales(x_.size());
  double log_sum = 0;
  for (size_t j = 0; j < scales.size(); ++j) {
    // (dg_j / dx_j)^2 estimates the squared curvature, and a scale is the root of a curvature.
    scales[j] = std::pow((g_change_[j] + floor) / (x_change_[j] + floor), 0.25);
    log_sum += std::log(scales[j]);
  }
  rescale(scales, std::exp(-log_sum / size));
  rescale(x_change_, 0.5);  // older steps count less
  rescale(g_change_, 0.5);
  return scales;
}

}  // namespace subgrad
