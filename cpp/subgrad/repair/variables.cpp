#include "subgrad/repair/variables.hpp"

#include "subgrad/check/tangent.hpp"

namespace subgrad {

Stationarity absorb_residuals(const Problem& problem, const Variables& variables, Duals& duals,
                              Context& context) {
  const size_t n = problem.size();
  make_dual_feasible(duals.cuts, duals.y);
  Stationarity sums{AffineSum(n), {}, Vector(n)};
  const Vector prices = prices_of(duals.cuts, duals.y);
  for (size_t i = 0; i < duals.y.size(); ++i) {
    if (duals.y[i] == 0) continue;
    const RowInfo& cut = duals.cuts.info[i];
    if (cut.owner == kDomain) axpy(duals.y[i], duals.cuts.rows[i], sums.domain_slope);
    if (duals.may_use(cut)) sums.lagrangian.add_slope(prices[i] * duals.y[i], duals.cuts.rows[i]);
  }
  // These z_j start from zero, so that a residual of zero leaves them exactly there.
  const View curvature = duals.z.empty() ? View() : variables.curvature;
  for (size_t j = 0; j < curvature.size(); ++j) {
    if (curvature[j] > 0) duals.z[j] = 0;
  }
  if (!duals.z.empty()) sums.curved_size = add_tangent(problem, duals.z, sums.lagrangian, context);

  const auto reduced = [&](size_t j) { return sums.lagrangian.slope()[j] + sums.domain_slope[j]; };
  const Vector weights = problem.l1_weights();
  for (size_t j = 0; j < duals.l1_slope.size(); ++j) {
    const double l1 = weights[j];
    duals.l1_slope[j] =
        clip(-reduced(j), variables.lower[j] >= 0 ? l1 : -l1, variables.upper[j] <= 0 ? -l1 : l1);
  }
  sums.lagrangian.add_slope(1, {duals.l1_slope});

  Vector of_squares(curvature.size());
  for (size_t j = 0; j < curvature.size(); ++j) {
    if (curvature[j] == 0) continue;
    duals.z[j] = clip(-reduced(j) / curvature[j], variables.lower[j], variables.upper[j]);
    of_squares[j] = curvature[j] * duals.z[j];
  }
  sums.lagrangian.add_slope(1, {of_squares});
  return sums;
}

}  // namespace subgrad
