#include "subgrad/fit/fit_form.hpp"

#include "subgrad/rows/smooth_tile.hpp"

namespace subgrad {
namespace {

bool take_loss(const FunctionPtr& term, FitForm& form) {
  const Structure structure = term->structure();
  if (form.term) return false;
  form.term = term;
  if (const SmoothLoss* smooth = structure.smooth) {
    form.loss = {smooth->rows, {}, smooth->factor};
    form.curve = smooth->curve;
    return !smooth->takes_log && !Curve::of(smooth->curve).shape().needs_positive;
  }
  if (structure.loss) form.loss = *structure.loss;
  return form.loss.dual_bounds.inverse_curvature > 0;
}

bool take_polynomial(const FunctionPtr& term, FitForm& form) {
  const Structure structure = term->structure();
  form.polynomial = term;
  axpy(1, structure.slope, form.cost);
  if (!structure.hessian) return true;
  const Vector diagonal = structure.hessian->diagonal();
  axpy(1, diagonal, form.l2);
  const auto positive = std::ranges::count_if(diagonal, [](double entry) { return entry > 0; });
  return std::cmp_equal(structure.hessian->entries(), positive);
}

}  // namespace

std::optional<FitForm> FitForm::of(const Problem& problem) {
  if (!problem.constraints.empty() || !is_box(*problem.domain)) return std::nullopt;
  const size_t n = problem.size();
  FitForm form{.term = nullptr,
               .loss = {},
               .cost = Vector(n),
               .l1 = problem.l1_weights(),
               .l2 = Vector(n, problem.regularizer.l2),
               .bounds = VariableBounds::of(*problem.domain)};
  form.l1.resize(n);
  for (const FunctionPtr& term : summands_of(problem.objective)) {
    const Structure structure = term->structure();
    const bool is_polynomial = structure.affine || structure.hessian;
    if (structure.l1.empty() && !(is_polynomial ? take_polynomial : take_loss)(term, form))
      return std::nullopt;
  }
  if (!form.term || !form.loss.rows->stored()) return std::nullopt;
  return form;
}

Vector FitForm::root_curvatures(View x, double share, Context& context) const {
  const LossData& rows = data();
  const DualBounds& bounds = loss.dual_bounds;
  Vector roots(rows.a.rows);
  for (size_t i = 0; i < roots.size() && curve == CurveKind::kNone; ++i)
    roots[i] = rows.weights[i] / bounds.inverse_curvature;
  const auto visit = [&](const Tile& tile) {
    const Span r = tile.products;
    const Span own = Span(roots).subspan(tile.first, r.size());
    for (size_t k = 0; k < r.size(); ++k) r[k] += rows.b_sign * rows.b[tile.first + k];
    if (curve != CurveKind::kNone) {
      SmoothTile smooth;
      smooth.evaluate(rows, curve, tile.first, r);
      return assign(View(smooth.curvature).first(r.size()), own);
    }
    for (size_t k = 0; k < r.size(); ++k) {
      if (bounds.side(r[k]) != 0)
        own[k] *= share * bounds.inverse_curvature * bounds.multiplier(r[k]) / r[k];
    }
  };
  if (!is_quadratic()) Pass{rows.a, false}.run(x, context, visit);
  for (double& entry : roots) entry = std::sqrt(loss.factor * entry);
  return roots;
}

double FitForm::least_slope(size_t j, double x, double g) const {
  const double smooth = g + cost[j] + l2[j] * x;
  const double above = x == bounds.upper[j] ? kInfinity : smooth + (x < 0 ? -l1[j] : l1[j]);
  const double below = x == bounds.lower[j] ? -kInfinity : smooth + (x > 0 ? l1[j] : -l1[j]);
  return clip(0, below, above);
}

}  // namespace subgrad
