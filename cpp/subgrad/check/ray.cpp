#include "subgrad/check/ray.hpp"

#include "subgrad/check/certificate.hpp"
#include "subgrad/problem/functions/regularized.hpp"

namespace subgrad {
namespace {

bool stays_in_domain(const Domain& domain, View d) {
  Vector lower(d.size(), -kInfinity);
  Vector upper(d.size(), kInfinity);
  domain.bounds(lower, upper);
  for (size_t j = 0; j < d.size(); ++j) {
    if (d[j] != 0 && std::isfinite(d[j] > 0 ? upper[j] : lower[j])) return false;
  }
  return !domain.bounded();
}

bool falls_without_violation(const Cuts& cuts, View d) {
  constexpr double kClearFall = 100 * kAllowance;
  bool falls = false;
  for (size_t i = 0; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    const double size = abs_dot(cuts.rows[i], d);
    const double violation = cut.violation(dot(cuts.rows[i], d));
    // A sum's slope may be only what rounding has left of its terms.
    const double least_fall = kClearFall * std::max(size, cut.magnitude);
    if (cut.is_minorant() ? !(violation < -least_fall) : !(violation <= kAllowance * size))
      return false;
    falls = falls || cut.is_minorant();
  }
  return falls;
}

}  // namespace

std::optional<Ray> Ray::along(const Problem& problem, Query query, Cuts& cuts, Context& context) {
  query.recession = true;
  query.fraction = 1;
  cuts.clear();
  make_regularized(problem.objective, problem.regularizer)->linearize(query, cuts, context);
  problem.separate(query, cuts, context);
  if (!stays_in_domain(*problem.domain, query.x) || !falls_without_violation(cuts, query.x))
    return std::nullopt;
  return Ray(query.x);
}

}  // namespace subgrad
