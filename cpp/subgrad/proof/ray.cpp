#include "subgrad/proof/ray.hpp"

#include "subgrad/proof/bound.hpp"

namespace subgrad {

bool is_ray(const Cuts& cuts, View d) {
  constexpr double kClearFall = 10 * kCancelled;
  bool falls = false;
  for (size_t i = 0; i < cuts.size(); ++i) {
    const Cut& cut = cuts.info[i];
    const double size = abs_dot(cuts.rows[i], d);
    const double violation = cut.violation(dot(cuts.rows[i], d));
    // A quadratic's rows Pd = 0 belong to the objective too.
    const bool must_fall = cut.owner == kObjective && std::isinf(cut.lower);
    // A sum's slope may be only what rounding has left of its terms.
    const double least_fall = kClearFall * std::max(size, cut.magnitude);
    if (must_fall ? !(violation < -least_fall) : !(violation <= kCancelled * size)) return false;
    falls = falls || must_fall;
  }
  return falls;
}

}  // namespace subgrad
