#include "subgrad/master/variable_bounds.hpp"

namespace subgrad {
namespace {

// Of a quotient of two rounded numbers, against a third.
constexpr double kDivisionRounding = 4 * kEpsilon;

}  // namespace

VariableBounds VariableBounds::of(const Domain& domain) {
  const size_t n = domain.size();
  const std::vector<size_t> sources(n, kFromDomain);
  VariableBounds bounds{Vector(n, -kInfinity), Vector(n, kInfinity), sources, sources};
  domain.bounds(bounds.lower, bounds.upper);
  return bounds;
}

bool VariableBounds::tighten(size_t j, double entry, double low, double high, size_t row) {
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

bool VariableBounds::has_rows() const {
  const auto is_row = [](size_t source) { return source != kFromDomain; };
  return std::ranges::any_of(lower_source, is_row) || std::ranges::any_of(upper_source, is_row);
}

bool is_box(const Domain& domain) {
  bool has_rows = false;
  domain.supporting_rows(Vector(domain.size()), [&](auto&&...) { has_rows = true; });
  return domain.polyhedral() && !has_rows;
}

}  // namespace subgrad
