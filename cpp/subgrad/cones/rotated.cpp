#include "subgrad/cones/rotated.hpp"

namespace subgrad {
namespace {

// The longest tail that the dual cone allows under the heads of y.
double rotated_radius(View y) { return 2 * std::sqrt(y[0]) * std::sqrt(y[1]); }

}  // namespace

// The raised heads differ as the given ones do, and their product is |u|^2. The smaller comes from
// that product, since a difference would lose its digits to the larger.
double RotatedCone::violation(Span s) const {
  const double tail = norm(s.subspan(2));
  const double sum = std::hypot(s[0] - s[1], 2 * tail);
  const double larger = (sum + std::abs(s[0] - s[1])) / 2;
  const double smaller = tail > 0 ? tail * (tail / larger) : 0;
  const size_t low = s[0] < s[1] ? 0 : 1;
  const double amount = smaller - s[low];
  s[low] = sum > 0 ? larger / sum : 1;
  s[1 - low] = sum > 0 ? smaller / sum : 0;
  rescale(s.subspan(2), tail > 0 ? -2 / sum : 0);
  return amount;
}

// Two heads may be in any units, so nothing says which of them to raise.
void RotatedCone::move_into_dual(Span y) const {
  const double length = norm(y.subspan(2));
  if (length > rotated_radius(y)) rescale(y.subspan(2), rotated_radius(y) / length);
}

void RotatedCone::dual_terms(View y, Span out) const {
  out[0] = out[1] = rotated_radius(y) / 2;
  tail_terms(y.subspan(2), out.subspan(2));
}

RotatedCone RotatedCone::balanced(std::array<double, 2> sizes, Span factors) const {
  factors[0] = power_of_two(std::sqrt(sizes[1] / sizes[0]));
  factors[1] = 1 / factors[0];
  return *this;
}

}  // namespace subgrad
