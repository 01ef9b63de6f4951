#include "subgrad/qp/ipm/rotated_cones.hpp"

namespace subgrad {

void append_unrotated(const Cuts& given, const Block& cone, Cuts& out) {
  const size_t first = out.size();
  const size_t p = cone.first;
  for (const double side : {0.5, -0.5}) {
    out.rows.add_sum(0.5, given.rows[p], side, given.rows[p + 1]);
    const double upper = given.info[p].upper / 2 + side * given.info[p + 1].upper;
    out.info.push_back({.lower = side > 0 ? -kInfinity : upper, .upper = upper});
  }
  for (size_t i = cone.tail().first; i < cone.end(); ++i) out.add(given.rows[i], given.info[i]);
  out.close_cone(first);
}

// The smaller head is a difference, and rounding may have taken all that the tail needs of it.
void rotate_duals(Span y) {
  const double larger = (y[0] + std::abs(y[1])) / 2;
  const double least = larger > 0 ? square(norm(y.subspan(2))) / (4 * larger) : 0;
  const double smaller = std::max(y[0] - larger, least);
  const size_t high = y[1] > 0 ? 0 : 1;
  y[high] = larger;
  y[1 - high] = smaller;
}

}  // namespace subgrad
