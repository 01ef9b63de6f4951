#include "subgrad/check/checker.hpp"

namespace subgrad {
namespace {

// In sizes of x_j. At 1, the bound would be just the Lagrangian at x, however that still falls.
constexpr double kChargedReach = 10;

double largest_curvature(const Problem& problem) {
  double largest = 0;
  for (const FunctionPtr& term : summands_of(problem.objective)) {
    if (const Matrix* hessian = term->structure().hessian)
      largest = std::max(largest, max_abs(hessian->diagonal()));
  }
  return largest + problem.regularizer.l2;
}

}  // namespace

double weighted_violation(const Certificate& certificate, View x) {
  const Cuts& cuts = certificate.constraints();
  double sum = 0;
  for (size_t i = 0, end = 0; i < cuts.size(); i = end) {
    const Block block = cuts.block_of(i);
    const RowInfo& cut = cuts.info[i];
    end = block.end();
    const double excess = cut.is_cone() ? cuts.excess(block, x)
                                        : beyond_rounding(cut.violation(dot(cuts.rows[i], x)),
                                                          cut.magnitude + abs_dot(cuts.rows[i], x));
    sum += sum_abs(certificate.constraint_duals().subspan(i, block.heads().size)) * excess;
  }
  return sum;
}

Checker::Checker(const Problem& problem, double tol)
    : problem_(problem),
      domain_(*problem.domain),
      tol_(tol),
      bounded_(domain_.bounded()),
      concavity_(problem.objective->structure().concavity),
      curvature_(largest_curvature(problem)),
      lower_(problem.size(), -kInfinity),
      upper_(problem.size(), kInfinity) {
  domain_.bounds(lower_, upper_);
}

Checker::Affine Checker::lagrangian_of(const Certificate& certificate, View x) const {
  const View r = certificate.residual();
  Affine function{{r.begin(), r.end()},
                  certificate.lagrangian().constant() - certificate.rounding_at(x)};
  if (certificate.has_objective() && !concavity_.bound.empty())
    charge_concavity(certificate.z().empty() ? x : certificate.z(), function);
  return function;
}

// A P = S - N lies below its tangent at z by up to |x - z|_N^2 / 2. Either charge is valid:
//
//   |x - z|_N <= sum of sqrt(N_jj) x_j + |z|_N     for x >= 0, which is small on a simplex
//   |x - z|_N^2 <= sum of c_j (x_j - z_j)^2        each square below its secant between two bounds
//
// Without bounds, a move is as large as z.
void Checker::charge_concavity(View z, Affine& function) const {
  const View c = concavity_.bound;
  Vector roots(c.size());
  double at_z = 0;
  double widest = 0;
  for (size_t j = 0; j < c.size(); ++j) {
    roots[j] = -std::sqrt(concavity_.share * c[j]);
    at_z += c[j] * square(z[j]);
    widest = std::max(widest, c[j] * square(upper_[j] - lower_[j]));
  }
  if (bounded_ && std::ranges::min(lower_) >= 0) {
    const double charge =
        square(std::sqrt(at_z) - domain_.linear_minimum(roots, z, kInfinity).value);
    if (charge < widest) {
      function.constant -= charge / 2;
      return;
    }
  }
  for (size_t j = 0; j < c.size(); ++j) {
    const double below = z[j] - lower_[j];
    const double above = upper_[j] - z[j];
    const bool boxed = std::isfinite(below + above);
    const double tilt = boxed ? c[j] / 2 * (above - below) : 0;
    function.slope[j] -= tilt;
    function.constant += tilt * z[j] - c[j] / 2 * (boxed ? below * above : square(z[j]));
  }
}

// A residual that counts as zero is charged over 10 |x_j|, unless a bound of x_j is the cheaper.
// Any other is charged up to the boundary (Neumaier and Shcherbina).
double Checker::minimum(const Certificate& certificate, Affine function, View x) const {
  // The best x may still be the start, and z is then the nearer to the solution.
  const View z = certificate.z().empty() ? x : certificate.z();
  for (size_t j = 0; j < x.size(); ++j) {
    const double r = certificate.residual()[j];
    const double charge = kChargedReach * std::abs(r) * std::max(std::abs(x[j]), std::abs(z[j]));
    if (r != 0 && certificate.counts_as_zero(j) && r * (r > 0 ? lower_[j] : upper_[j]) < -charge) {
      function.slope[j] -= r;
      function.constant -= charge;
    }
    if (is_unbounded_against(j, function.slope[j])) return -kInfinity;
  }
  const double value =
      function.constant + domain_.linear_minimum(function.slope, x, kInfinity).value;
  return std::isfinite(value) ? value : -kInfinity;
}

Bound Checker::bound(const Certificate& certificate, View x) const {
  if (!certificate.has_objective()) return {};
  const Affine function = lagrangian_of(certificate, x);
  const double value = minimum(certificate, function, x);
  Bound result{value, value, kInfinity, certificate.rounding_at(x)};
  if (bounded_) return result;

  const double radius = local_radius(x);
  const LinearMinimum near = domain_.linear_minimum(function.slope, x, radius);
  const double local = function.constant + near.value - radius * std::sqrt(near.free_square);
  if (local > value && std::isfinite(local) && (near.free_square > 0 || std::isinf(value))) {
    result.local = local;
    result.radius = radius;
  }
  return result;
}

// A quasi-convex objective's cuts are those of (2.5), so their bound is minus the proximity.
Termination Checker::termination(const Primal& primal, const Certificate& certificate,
                                 const Bound& bound, double start_fun) const {
  const auto& [x, fun, violation] = primal;
  Termination test{.violation = violation.relative};
  if (problem_.quasiconvex) {
    if (std::isfinite(fun)) test.gap = -bound.local;
    test.allowed_gap = tol_ * std::max(1.0, norm(x));
    return test;
  }
  if (std::isinf(fun)) return test;
  // A value that rounding has lowered must not pass because the bound was lowered as much.
  test.gap = std::max(fun - bound.value, bound.local + bound.rounding - fun);
  if (violation.absolute > 0 && std::isfinite(test.gap))
    test.gap = std::max(test.gap, weighted_violation(certificate, x));

  test.is_nonzero = std::abs(fun) > 2 * std::abs(fun - bound.value);
  double scale = 0;
  if (test.is_nonzero) {
    // The objective's terms grow where x drifts along a flat direction, and the Lagrangian's where
    // opposite rows have huge duals.
    scale = test.terms =
        std::min(certificate.objective_terms_at(x),
                 certificate.lagrangian().constant_size() + abs_dot(certificate.residual(), x));
  } else {
    // All terms may vanish with the optimum. At the default `tol`, the last scale is such that what
    // a move in the twelfth digit would gain counts as zero.
    const double move = kAllowance * std::max(1.0, norm(x));
    test.least_gain = move * (norm(certificate.objective_slope_size()) + move * curvature_);
    test.terms = certificate.terms_at(x);
    test.fall = std::isfinite(start_fun) ? start_fun - fun : 0;
    // Rough duals overstate the constraints' terms, so those excuse no more under a looser `tol`.
    const double terms = tol_ > kDefaultTol ? std::max(certificate.objective_terms_at(x),
                                                       test.terms * kDefaultTol / tol_)
                                            : test.terms;
    scale = std::max({terms, std::abs(test.fall), test.least_gain / kDefaultTol});
  }
  test.allowed_gap = tol_ * std::max(std::abs(fun), std::min(1.0, scale));
  return test;
}

bool Checker::rises_within_radius(const Primal& primal, const Certificate& certificate,
                                  Context& context) const {
  const View x = primal.x;
  Vector far(x.size());
  for (size_t j = 0; j < x.size(); ++j) {
    const double r = certificate.residual()[j];
    if (!certificate.counts_as_zero(j) && is_unbounded_against(j, r)) far[j] = -r;
  }
  if (!(norm(far) > 0)) return false;
  rescale(far, local_radius(x) / norm(far));
  axpy(1, x, far);

  const Cuts& cuts = certificate.constraints();
  std::vector<bool> is_curved(problem_.constraints.size());
  double rise = -primal.fun;
  for (size_t i = 0; i < cuts.size(); ++i) {
    rise += certificate.constraint_duals()[i] * (dot(cuts.rows[i], far) - dot(cuts.rows[i], x));
    if (cuts.info[i].id == kNoId && cuts.info[i].owner >= 0) is_curved[cuts.info[i].owner] = true;
  }
  // A curved constraint that has a dual rises above its cuts, and that shows as a violation.
  Cuts unused;
  for (Owner block = 0; block < std::ssize(is_curved); ++block) {
    if (is_curved[block] &&
        problem_.separate_block(block, {.x = far}, unused, context).relative > tol_)
      return true;
  }
  Vector g(x.size());
  return rise + problem_.objective->evaluate(far, g, context) + problem_.regularizer.value(far) > 0;
}

double Checker::least_violation(const Certificate& certificate, View x) const {
  if (certificate.has_objective()) return -kInfinity;
  Affine function = lagrangian_of(certificate, x);
  // The terms at the bounds count too, since the minimum is taken there.
  double terms = certificate.terms_at(x);
  for (size_t j = 0; j < x.size(); ++j) {
    const double limit = function.slope[j] > 0 ? lower_[j] : upper_[j];
    if (std::isfinite(limit)) terms += std::abs(function.slope[j] * limit);
  }
  function.constant -= kRoundingShare * terms;
  return minimum(certificate, std::move(function), x);
}

bool Checker::proves_infeasible(const Certificate& certificate, View x) const {
  const Cuts& cuts = certificate.constraints();
  double bounds = 0;
  for (size_t i = 0; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    const double y = certificate.constraint_duals()[i];
    if (!cuts.is_tail(i))
      bounds += std::abs(y) * bound_scale(cut.role == Role::kRow ? cut.bound(y) : cut.given_bound);
  }
  return least_violation(certificate, x) > tol_ * bounds;
}

CertificatePtr Checker::better_of(const CertificatePtr& first, const CertificatePtr& second,
                                  View x) const {
  if (!second) return first;
  const bool keeps_first = first->has_objective()
                               ? bound(*first, x).at_least(bound(*second, x))
                               : least_violation(*first, x) >= least_violation(*second, x);
  return keeps_first ? first : second;
}

}  // namespace subgrad
