#include "subgrad/paper/difference_model.hpp"

#include "subgrad/kernels/cholesky.hpp"
#include "subgrad/qp/active_set/goldfarb_idnani.hpp"

namespace subgrad {
namespace {

// Differences are taken over this share of the sizes at hand, which balances rounding and bending.
constexpr double kNudge = 1e-6;
// Where Q's boundary stops the step the Hessian is singular, so this share of it is added.
constexpr double kHessianShift = 1e-9;
// A row with no more than this share outside the span of the others lies in it, but for rounding.
constexpr double kInSpan = 1e-14;
// Cuts that contradict each other would leave no step, so each may give way at this small rate.
constexpr double kCutElasticity = 1e-11;

// An orthonormal basis of the rows' span. Differences along the rows themselves would lose all that
// tells nearly parallel ones apart.
Rows orthonormal_basis(const Rows& rows, const ProjectionOptions& options) {
  Rows basis;
  for (size_t i = 0; i < rows.size(); ++i) {
    options.poll();
    Vector rest(rows[i].values.begin(), rows[i].values.end());
    for (int repeat = 0; repeat < 2; ++repeat) {
      for (size_t k = 0; k < basis.size(); ++k) axpy(-dot(basis[k], rest), basis[k], rest);
    }
    if (!(norm(rest) > kInSpan * norm(rows[i].values))) continue;
    rescale(rest, 1 / norm(rest));
    basis.add({rest});
  }
  return basis;
}

// How the step falls back as its slope grows, within the basis.
std::optional<Cholesky> factor_response(const Domain& domain, PointView from, View at,
                                        const HeldCuts& held, const Rows& basis,
                                        const ProjectionOptions& options) {
  const size_t count = basis.size();
  const double size = std::max(norm(from.x), norm(at));
  const double nudge = size > 0 ? std::max(kNudge * size, square(kNudge) * norm(held.g)) : kNudge;
  Vector matrix(count * count);
  Point nudged(at.size());
  for (size_t j = 0; j < count; ++j) {
    options.poll();
    Vector g = held.g;
    axpy(nudge, basis[j], g);
    domain.composite_step(from, g, held.term, nudged);
    axpy(-1, at, nudged.x);
    for (size_t i = 0; i < count; ++i) {
      const double half = -dot(basis[i], nudged.x) / (2 * nudge);
      matrix[i * count + j] += half;
      matrix[j * count + i] += half;
    }
  }
  std::optional<Cholesky> factor;
  double shift = kHessianShift * (max_abs(matrix) > 0 ? max_abs(matrix) : 1);
  while (!factor && std::isfinite(shift) && all_finite(matrix)) {
    for (size_t i = 0; i < count; ++i) matrix[i * count + i] += shift;
    factor = Cholesky::of(matrix, count);
    shift *= 10;
  }
  return factor;
}

}  // namespace

// With the response L L^T, the model is the Euclidean projection onto the rows L^T a of the point
// from which the held weights lead to 0.
bool weights_by_differences(const Domain& domain, PointView from, View at, const HeldCuts& held,
                            const ProjectionOptions& options, Vector& weights) {
  Rows slopes;
  for (size_t i = 0; i < held.size(); ++i) {
    const Span slope = slopes.add_dense(at.size());
    axpy(1, held.cuts.rows[i], slope);
    held.cuts.info[i].term.add_subgradient(at, slope);
  }
  const Rows basis = orthonormal_basis(slopes, options);
  const std::optional<Cholesky> factor = factor_response(domain, from, at, held, basis, options);
  if (!factor) return false;
  Polyhedron model(basis.size() + held.size());
  Vector lengths;
  for (size_t i = 0; i < held.size(); ++i) {
    const Span row = model.rows.add_dense(model.size());
    basis.multiply(0, slopes[i].values, row.first(basis.size()));
    factor->multiply_transposed(row);
    row[basis.size() + i] = kCutElasticity * (norm(row) > 0 ? norm(row) : 1);
    lengths.push_back(model.complete_row(held.lower[i], held.upper[i]));
    model.duals[i] = held.weights[i] * lengths[i];
  }
  Vector target(model.size());
  model.rows.add_transposed(model.duals, target);
  if (GoldfarbIdnani(model).project(target, options) != Outcome::kFound) return false;
  weights = model.duals;
  for (size_t i = 0; i < held.size(); ++i) weights[i] /= lengths[i];
  return true;
}

}  // namespace subgrad
