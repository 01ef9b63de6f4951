#include "subgrad/qp/active_set/dual_newton.hpp"

#include "subgrad/domains/bisection.hpp"
#include "subgrad/qp/active_set/goldfarb_idnani.hpp"
#include "subgrad/rows/violation.hpp"

namespace subgrad {
namespace {

// Only a guard: pivots go on from wherever the search ends.
constexpr int kMostSteps = 50;
// Of the weighted bounds: a smaller contradiction may be their rounding.
constexpr double kLeastContradiction = 1e-9;
// A ray has no length of its own, so it is followed in long strides, until doubles give out.
constexpr double kRayStride = 1024;
constexpr double kEndlessLength = 1e30;
// The next step makes up for a length that is off by this share.
constexpr double kLengthAccuracy = 1e-2;

}  // namespace

Outcome DualNewton::project(View point, const ProjectionOptions& options, Vector& z,
                            Vector& farkas) {
  pulled_.resize(point.size());
  polyhedron_.unconstrained_point(point, pulled_);
  products_.resize(polyhedron_.rows.size());
  Vector pull(point.size());
  double last_residual = kInfinity;
  bool was_ray = false;
  for (int count = 0; count < kMostSteps; ++count) {
    options.poll();
    for (size_t j = 0; j < z.size(); ++j)
      z[j] = clip(pulled_[j], polyhedron_.lower[j], polyhedron_.upper[j]);
    polyhedron_.rows.multiply(0, z, products_);
    if (is_out_of_reach(point, z, options.radius, was_ray)) {
      farkas = polyhedron_.duals;
      return Outcome::kEmpty;
    }
    const double error = residual(norm(z));
    if (error <= options.precision) return Outcome::kFound;
    // While no bound changes, a step only refines the last one.
    if (gram_.update(pulled_) == 0 && !(error < last_residual / 2)) break;
    last_residual = error;

    const Step step = newton_step(options);
    set_all(pull, 0);
    polyhedron_.rows.add_transposed(step.duals, pull);
    const double length = best_length(step, pull);
    if (std::isinf(length)) {
      farkas = step.duals;
      return Outcome::kEmpty;
    }
    axpy(length, step.duals, polyhedron_.duals);
    axpy(-length, pull, pulled_);
    was_ray = step.is_ray;
  }
  return Outcome::kUnfinished;
}

// The worst violation of a row, or slack of one that has a dual, in units of |z| + |its bound|.
double DualNewton::residual(double size) const {
  double worst = 0;
  for (size_t i = 0; i < products_.size(); ++i) {
    const double dual = polyhedron_.duals[i];
    const double bound =
        dual != 0 ? bound_for(i, dual)
                  : clip(products_[i], polyhedron_.row_lower[i], polyhedron_.row_upper[i]);
    if (products_[i] == bound) continue;
    const double error = std::abs(products_[i] - bound) / (size + std::abs(bound));
    if (!(error <= worst)) worst = error;  // also NaN
  }
  return worst;
}

// Whether the duals show that the distance exceeds the radius, or that no point within the bounds
// meets the rows at all.
bool DualNewton::is_out_of_reach(View point, View z, double radius, bool may_be_empty) const {
  double bounds = 0;
  for (size_t i = 0; i < products_.size(); ++i) {
    const double dual = polyhedron_.duals[i];
    if (dual != 0) bounds += dual * bound_for(i, dual);
  }
  if (squared_distance(z, point) + 2 * (dot(polyhedron_.duals, products_) - bounds) >
      square(radius))
    return true;
  double least_violation = -bounds;
  for (size_t j = 0; j < point.size() && may_be_empty; ++j) {
    const double slope = point[j] - pulled_[j];
    if (slope != 0)
      least_violation += slope * (slope > 0 ? polyhedron_.lower[j] : polyhedron_.upper[j]);
  }
  return may_be_empty && least_violation > kLeastContradiction * std::abs(bounds);
}

// Solves the problem in which the clipped variables stay where they are and the others have no
// bounds. That has the same duals as the projection of u = R^T y onto the reduced rows R, where 0
// stands for z. If it has no solution, the step is a ray.
DualNewton::Step DualNewton::newton_step(ProjectionOptions options) const {
  const Rows rows = gram_.reduced_rows(options.poll);
  Vector u(rows[0].values.size());
  rows.add_transposed(polyhedron_.duals, u);
  Polyhedron reduced(u.size());
  Vector lengths;
  for (size_t i = 0; i < rows.size(); ++i) {
    reduced.rows.add(rows[i]);
    lengths.push_back(reduced.complete_row(polyhedron_.row_lower[i] - products_[i],
                                           polyhedron_.row_upper[i] - products_[i]));
    reduced.duals[i] = polyhedron_.duals[i] * lengths[i];
  }
  options = {.precision = options.precision, .poll = options.poll};
  GoldfarbIdnani solver(reduced);
  Step step{{}, solver.project(u, options) == Outcome::kEmpty};
  const View duals = step.is_ray ? solver.farkas() : reduced.duals;
  for (size_t i = 0; i < rows.size(); ++i)
    step.duals.push_back(duals[i] / lengths[i] - (step.is_ray ? 0 : polyhedron_.duals[i]));
  if (step.is_ray) rescale(step.duals, 1 / max_abs(step.duals));
  return step;
}

// Where the dual stops rising along the step; infinite if it never does. A full step will do unless
// the slope there has turned to minus half of what it was.
double DualNewton::best_length(const Step& step, View pull) const {
  Vector z(pull.size());
  const auto slope_of_bounds = [&](double length) {
    double slope = 0;
    for (size_t i = 0; i < step.duals.size(); ++i) {
      const double dual = polyhedron_.duals[i] + length * step.duals[i];
      const double side = dual != 0 ? dual : (length > 0 ? -step.duals[i] : step.duals[i]);
      if (step.duals[i] != 0) slope += step.duals[i] * bound_for(i, side);
    }
    return slope;
  };
  const auto slope_at = [&](double length) {
    for (size_t j = 0; j < z.size(); ++j)
      z[j] = clip(pulled_[j] - length * pull[j], polyhedron_.lower[j], polyhedron_.upper[j]);
    return dot(pull, z) - slope_of_bounds(length);
  };
  const auto is_past_the_top = [&](double length) { return !(slope_at(length) > 0); };
  double longest = 1;
  if (step.is_ray) {
    while (longest <= kEndlessLength && !is_past_the_top(longest)) longest *= kRayStride;
    if (longest > kEndlessLength) return kInfinity;
  } else {
    const double first = dot(step.duals, products_) - slope_of_bounds(0);
    const double rounding = kRoundingShare * sum_abs(step.duals) * norm(pulled_);
    if (slope_at(1) + rounding >= -first / 2) return 1;
  }
  return bisect(0, longest, is_past_the_top, kLengthAccuracy);
}

}  // namespace subgrad
