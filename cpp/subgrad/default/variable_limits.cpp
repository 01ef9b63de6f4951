#include "subgrad/default/variable_limits.hpp"

namespace subgrad {
namespace {

// Of a quotient of two rounded numbers, against a third.
constexpr double kDivisionRounding = 4 * kEpsilon;

}  // namespace

VariableLimits VariableLimits::of_domain(Vector lower, Vector upper) {
  const std::vector<size_t> sources(lower.size(), kFromDomain);
  return {std::move(lower), std::move(upper), sources, sources};
}

bool VariableLimits::tighten(size_t j, double entry, double low, double high, size_t row) {
  double least = (entry > 0 ? low : high) / entry;
  double most = (entry > 0 ? high : low) / entry;
  if (least > upper[j] && least - upper[j] <= kDivisionRounding * std::abs(upper[j]))
    least = upper[j];
  if (most < lower[j] && lower[j] - most <= kDivisionRounding * std::abs(lower[j])) most = lower[j];
  if (least > upper[j] || most < lower[j]) return false;
  if (least > lower[j]) {
    lower[j] = least;
    lower_source[j] = row;
  }
  if (most < upper[j]) {
    upper[j] = most;
    upper_source[j] = row;
  }
  return true;
}

size_t VariableLimits::source_for(size_t j, double slope, const Certificate& certificate) const {
  if (std::abs(slope) <= kRoundingShare * certificate.slope_size[j]) return kFromDomain;
  return (slope > 0 ? lower_source : upper_source)[j];
}

void VariableLimits::use_curvature(size_t j, double curvature, double slope, double x,
                                   Certificate& certificate) const {
  const double move = clip(-slope / curvature, lower[j] - x, upper[j] - x);
  const double one = 1;
  const auto column = static_cast<Column>(j);
  certificate.add_affine({{&one, 1}, &column}, x + move / 2, curvature * move);
  if (!certificate.slope_cap.empty()) certificate.slope_cap[j] = kInfinity;
}

}  // namespace subgrad
