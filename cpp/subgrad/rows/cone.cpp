#include "subgrad/rows/cone.hpp"

#include <utility>

namespace subgrad {
namespace {

double second_order_violation(Span s) {
  const double tail = norm(s.subspan(1));
  rescale(s.subspan(1), tail > 0 ? -1 / tail : 0);
  return tail - std::exchange(s[0], 1);
}

// The raised heads differ as the given ones do, and their product is |u|^2. The smaller comes from
// that product, since a difference would lose its digits to the larger.
double rotated_violation(Span s) {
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

}  // namespace

double cone_violation(ConeKind kind, Span s) {
  return kind == ConeKind::kRotated ? rotated_violation(s) : second_order_violation(s);
}

double dual_radius(ConeKind kind, View y) {
  return kind == ConeKind::kRotated ? 2 * std::sqrt(y[0]) * std::sqrt(y[1]) : y[0];
}

// Two heads may be in any units, so nothing says which of them to raise.
void move_into_dual_cone(ConeKind kind, Span y) {
  const Span tail = y.subspan(head_count(kind));
  const double length = norm(tail);
  const double radius = dual_radius(kind, y);
  if (length <= radius) return;
  if (kind == ConeKind::kRotated) {
    rescale(tail, radius / length);
  } else {
    y[0] = length;
  }
}

}  // namespace subgrad
