#include "subgrad/qp/ipm/step_solver.hpp"

#include <utility>

#include "subgrad/qp/ipm/tuning.hpp"

namespace subgrad {
namespace {

// The step's own proximal terms, just enough to make singular and dependent systems solvable.
constexpr double kPrimalProximalTerm = 1e-15;
constexpr double kDualProximalTerm = 1e-14;
// A variable's bound is never dependent, so it needs this much less of that inverse curvature.
constexpr double kBoundRegularization = 1e-8;
// Rows need more of it than variables, since dependent equalities are common.
constexpr double kRowRegularization = 100;
// Beyond the square root of rounding, regularising one side costs more than it saves on the other.
constexpr double kMostBalancingRegularization = 1e-7;
// A solve that misses its accuracy by less than this factor holds no step back.
constexpr double kFarMiss = 100;
// It rises fast, since each failure costs a factorisation, and falls slowly for the same reason.
constexpr double kRegularizationGrowth = 30;
constexpr double kRegularizationDecay = 2;
// Refinement that has not halved its residual in this many rounds has reached rounding.
constexpr int kMostSlowRefinements = 3;
constexpr int kMostRefinements = 10;

constexpr double kSolveRounding = 8 * kEpsilon;

}  // namespace

bool StepSolver::factor(Vector inverse_curvature, const BarrierPoint& point, double unit,
                        Context& context) {
  unit_ = unit;
  trusted_accuracy_ = kInfinity;
  inverse_curvature_ = std::move(inverse_curvature);
  kkt_.cones = terms_.cones();
  kkt_.scalings.resize(kkt_.cones.size());
  for (size_t c = 0; c < kkt_.cones.size(); ++c) {
    const Block cone = kkt_.cones[c];
    if (point.z.empty()) {
      kkt_.scalings[c].set_uniform(cone.size, unit);
    } else {
      cone.kind->barrier().scale(cone.of(point.cone_slack), cone.of(point.cone_y),
                                 kkt_.scalings[c]);
    }
  }
  gather();
  regularization_ =
      std::max(system_.least_regularization(), regularization_ / kRegularizationDecay);
  // The rounding of rows with a large curvature regularises the variables, and the other way round.
  // So a dual residual that refinement left raises the rows' term, and a primal one the variables'.
  const auto raise = [](double& least, double present) {
    least = std::min(kMostBalancingRegularization, kRegularizationGrowth * present);
  };
  if (missed_dual_ > missed_primal_) raise(least_for_rows_, row_regularization());
  if (missed_primal_ > missed_dual_) raise(least_for_variables_, variable_regularization());
  missed_dual_ = missed_primal_ = 0;
  return factor_regularized(context);
}

double StepSolver::variable_regularization() const {
  return std::max(least_for_variables_, regularization_);
}

double StepSolver::row_regularization() const {
  return std::max(least_for_rows_, kRowRegularization * regularization_);
}

// The terms on one line share its product, so their curvatures add up. What is added is a proximal
// term around the present z and y, so it moves no solution.
void StepSolver::gather() {
  const size_t rows = terms_.rows();
  const double least = kDualProximalTerm * unit_;
  kkt_.curvature.assign(terms_.program().variables(), kPrimalProximalTerm / unit_);
  kkt_.inverse_curvature.assign(rows, 0);
  for (size_t k = 0; k < inverse_curvature_.size(); ++k) {
    const size_t line = terms_.all()[k].line;
    inverse_curvature_[k] += line < rows ? least : least * kBoundRegularization;
    (line < rows ? kkt_.inverse_curvature[line] : kkt_.curvature[line - rows]) +=
        1 / inverse_curvature_[k];
  }
  for (double& entry : kkt_.inverse_curvature) entry = entry > 0 ? 1 / entry : least;
}

// The factors need more regularisation than the step should have, and refinement takes it out.
bool StepSolver::factor_regularized(Context& context) {
  while (regularization_ <= tuning::kMostRegularization) {
    regularized_ = kkt_;
    for (double& entry : regularized_.curvature) entry += variable_regularization() / unit_;
    for (double& entry : regularized_.inverse_curvature) entry += row_regularization() * unit_;
    if (system_.factor(regularized_, context)) return true;
    regularization_ *= kRegularizationGrowth;
  }
  return false;
}

BarrierPoint StepSolver::solve(View h, View cone_h, const KktResiduals& residuals,
                               double accuracy) {
  const std::vector<Term>& terms = terms_.all();
  const size_t rows = terms_.rows();
  BarrierPoint direction = terms_.zero();
  Vector right_side(direction.z.size() + rows);
  const Span f = Span(right_side).first(direction.z.size());
  const Span row_h = Span(right_side).last(rows);
  axpy(-1, residuals.dual, f);
  assign(cone_h, row_h);
  for (size_t k = 0; k < terms.size(); ++k) {
    const size_t line = terms[k].line;
    if (line >= rows) f[line - rows] += h[k] / inverse_curvature_[k];
    if (line < rows) row_h[line] += h[k] * (kkt_.inverse_curvature[line] / inverse_curvature_[k]);
  }
  const Vector solution = solve_refined(right_side, accuracy);
  assign(View(solution).first(direction.z.size()), direction.z);
  const View dy = View(solution).subspan(direction.z.size());

  for (size_t k = 0; k < terms.size(); ++k) {
    const size_t line = terms[k].line;
    if (line >= rows) {
      direction.y[k] = (direction.z[line - rows] - h[k]) / inverse_curvature_[k];
    } else if (terms[k].shares_line) {
      // In this form the two add up to the line's move, however large their curvatures.
      const size_t other = k > 0 && terms[k - 1].line == line ? k - 1 : k + 1;
      direction.y[k] = (inverse_curvature_[other] * dy[line] + (h[other] - h[k])) /
                       (inverse_curvature_[k] + inverse_curvature_[other]);
    } else {
      direction.y[k] = dy[line];
    }
  }
  // From the rows themselves: W^2 is too ill-conditioned to keep their residual falling.
  for (const Block& cone : kkt_.cones) {
    for (size_t i = cone.first; i < cone.first + cone.size; ++i) {
      direction.cone_y[i] = dy[i];
      direction.cone_slack[i] = kkt_.inverse_curvature[i] * dy[i] - residuals.cones[i] -
                                dot(terms_.program().rows[i], direction.z);
    }
  }
  return direction;
}

// Iterative refinement, with each correction made orthogonal in its effect to those before it
// (generalised conjugate residuals). Plain refinement would crawl along the few directions that
// rounding or the regularisation has changed much. Vectors hold f and h, or dz and dy, in a row.
Vector StepSolver::solve_refined(const Vector& right_side, double accuracy) {
  const size_t n = terms_.program().variables();
  const auto weigh = [&](Vector& residual) { rescale(Span(residual).first(n), unit_); };
  const auto approximate = [&](Vector unknowns) {
    system_.solve(regularized_, Span(unknowns).first(n), Span(unknowns).subspan(n));
    return unknowns;
  };
  Vector solution = approximate(right_side);
  if (accuracy >= trusted_accuracy_) return solution;
  Vector left = right_side;
  weigh(left);
  Vector image = product(solution);
  weigh(image);
  for (size_t i = 0; i < left.size(); ++i) {
    left[i] -= image[i];
    left[i] -=
        clip(left[i], -kSolveRounding * std::abs(image[i]), kSolveRounding * std::abs(image[i]));
  }
  // Factors that have solved one system well enough will solve the step's others too.
  if (max_abs(left) <= accuracy) trusted_accuracy_ = accuracy;
  std::vector<std::pair<Vector, Vector>> corrections;  // each with its image, of unit length
  double error = norm(left);
  for (int slow = 0; max_abs(left) > accuracy && slow < kMostSlowRefinements &&
                     std::ssize(corrections) < kMostRefinements;) {
    Vector correction = left;
    rescale(Span(correction).first(n), 1 / unit_);
    correction = approximate(std::move(correction));
    image = product(correction);
    weigh(image);
    for (const auto& [earlier, earlier_image] : corrections) {
      const double overlap = dot(image, earlier_image);
      axpy(-overlap, earlier, correction);
      axpy(-overlap, earlier_image, image);
    }
    const double length = norm(image);
    if (!(length > 0 && length < kInfinity)) break;
    rescale(correction, 1 / length);
    rescale(image, 1 / length);
    const double share = dot(left, image);
    axpy(share, correction, solution);
    axpy(-share, image, left);
    corrections.emplace_back(std::move(correction), std::move(image));
    const double before = std::exchange(error, norm(left));
    slow = error > before / 2 ? slow + 1 : 0;
  }
  if (max_abs(left) > kFarMiss * accuracy) {
    missed_dual_ = std::max(missed_dual_, max_abs(View(left).first(n)));
    missed_primal_ = std::max(missed_primal_, max_abs(View(left).subspan(n)));
  }
  return solution;
}

Vector StepSolver::product(const Vector& unknowns) const {
  const Program& program = terms_.program();
  const size_t n = program.variables();
  const View dz = View(unknowns).first(n);
  const View dy = View(unknowns).subspan(n);
  Vector result(unknowns.size());
  const Span f = Span(result).first(n);
  const Span h = Span(result).subspan(n);
  program.add_curvature(dz, f);
  program.rows.add_transposed(dy, f);
  for (size_t j = 0; j < n; ++j) f[j] += kkt_.curvature[j] * dz[j];

  Vector shift(dy.begin(), dy.end());
  for (size_t i = 0; i < dy.size(); ++i) {
    if (!program.info[i].is_cone()) shift[i] *= kkt_.inverse_curvature[i];
  }
  for (size_t c = 0; c < kkt_.cones.size(); ++c) {
    const Block cone = kkt_.cones[c];
    const ConeScaling& scaling = kkt_.scalings[c];
    scaling.apply(scaling.squared(kkt_.inverse_curvature[cone.first]), cone.of(shift));
  }
  program.rows.multiply(0, dz, h);
  axpy(-1, shift, h);
  return result;
}

}  // namespace subgrad
