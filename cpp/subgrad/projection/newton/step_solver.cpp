#include "subgrad/projection/newton/step_solver.hpp"

#include <utility>

#include "subgrad/projection/tuning.hpp"

namespace subgrad {
namespace {

constexpr double kSolveRounding = 8 * kEpsilon;

}  // namespace

bool StepSolver::factor(Vector compliance, const BarrierPoint& point, double unit) {
  unit_ = unit;
  trusted_accuracy_ = kInfinity;
  compliance_ = std::move(compliance);
  weights_.cones = terms_.cones();
  weights_.scalings.resize(weights_.cones.size());
  for (size_t c = 0; c < weights_.cones.size(); ++c) {
    const ConeRange cone = weights_.cones[c];
    weights_.scalings[c].update(cone.of(point.cone_slack), cone.of(point.cone_y));
  }
  gather();
  regularization_ =
      std::max(tuning::kLeastRegularization, regularization_ / tuning::kRegularizationDecay);
  return factor_regularized();
}

// The terms on one line share its product, so their inverse compliances add up. What is added is a
// proximal term around the present z and y, so it moves no solution.
void StepSolver::gather() {
  const size_t rows = terms_.rows();
  const double least = tuning::kStepCompliance * unit_;
  weights_.stiffness.assign(terms_.program().size(), tuning::kStepStiffness / unit_);
  weights_.compliance.assign(rows, 0);
  for (size_t k = 0; k < compliance_.size(); ++k) {
    const size_t line = terms_.all()[k].line;
    compliance_[k] += line < rows ? least : least * tuning::kLimitRegularization;
    (line < rows ? weights_.compliance[line] : weights_.stiffness[line - rows]) +=
        1 / compliance_[k];
  }
  for (double& entry : weights_.compliance) entry = entry > 0 ? 1 / entry : least;
}

// The factors need more regularisation than the step should have, and refinement takes it out.
bool StepSolver::factor_regularized() {
  while (regularization_ <= tuning::kMostRegularization) {
    regularized_ = weights_;
    for (double& entry : regularized_.stiffness) entry += regularization_ / unit_;
    for (double& entry : regularized_.compliance)
      entry += tuning::kRowRegularization * regularization_ * unit_;
    if (system_.factor(regularized_)) return true;
    regularization_ *= tuning::kRegularizationGrowth;
  }
  return false;
}

BarrierPoint StepSolver::solve(View h, View cone_h, const Residuals& residuals, double accuracy) {
  const std::vector<Term>& terms = terms_.all();
  const size_t rows = terms_.rows();
  BarrierPoint direction = terms_.zero();
  axpy(-1, residuals.dual, direction.z);
  Vector row_h(cone_h.begin(), cone_h.end());
  row_h.resize(rows);
  for (size_t k = 0; k < terms.size(); ++k) {
    const size_t line = terms[k].line;
    if (line >= rows) direction.z[line - rows] += h[k] / compliance_[k];
    if (line < rows) row_h[line] += h[k] * (weights_.compliance[line] / compliance_[k]);
  }
  Vector right_side = direction.z;
  right_side.insert(right_side.end(), row_h.begin(), row_h.end());
  const Vector solution = solve_refined(std::move(right_side), accuracy);
  assign(View(solution).first(direction.z.size()), direction.z);
  const View dy = View(solution).subspan(direction.z.size());

  for (size_t k = 0; k < terms.size(); ++k) {
    const size_t line = terms[k].line;
    if (line >= rows) {
      direction.y[k] = (direction.z[line - rows] - h[k]) / compliance_[k];
    } else if (terms[k].shares_line) {
      direction.y[k] = (row_h[line] - h[k] + weights_.compliance[line] * dy[line]) / compliance_[k];
    } else {
      direction.y[k] = dy[line];
    }
  }
  // From the rows themselves: W^2 is too ill-conditioned to keep their residual falling.
  for (const ConeRange cone : weights_.cones) {
    for (size_t i = cone.first; i < cone.first + cone.size; ++i) {
      direction.cone_y[i] = dy[i];
      direction.cone_slack[i] = weights_.compliance[i] * dy[i] - residuals.cones[i] -
                                dot(terms_.program().rows[i], direction.z);
    }
  }
  return direction;
}

// Iterative refinement, with each correction made orthogonal in its effect to those before it
// (generalised conjugate residuals). Plain refinement would crawl along the few directions that
// rounding or the regularisation has changed much. Vectors hold f and h, or dz and dy, in a row.
Vector StepSolver::solve_refined(Vector left, double accuracy) {
  const size_t n = terms_.program().size();
  const auto weigh = [&](Vector& residual) { rescale(Span(residual).first(n), unit_); };
  const auto approximate = [&](Vector unknowns) {
    rescale(Span(unknowns).first(n), 1 / unit_);
    system_.solve(regularized_, Span(unknowns).first(n), Span(unknowns).subspan(n));
    return unknowns;
  };
  weigh(left);
  Vector solution = approximate(left);
  if (accuracy >= trusted_accuracy_) return solution;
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
  for (int slow = 0; max_abs(left) > accuracy && slow < tuning::kMostSlowRefinements &&
                     std::ssize(corrections) < tuning::kMostRefinements;) {
    Vector correction = approximate(left);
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
  return solution;
}

Vector StepSolver::product(const Vector& unknowns) const {
  const Program& program = terms_.program();
  const size_t n = program.size();
  const View dz = View(unknowns).first(n);
  const View dy = View(unknowns).subspan(n);
  Vector result(unknowns.size());
  const Span f = Span(result).first(n);
  const Span h = Span(result).subspan(n);
  program.add_curvature(dz, f);
  program.rows.add_transposed(dy, f);
  for (size_t j = 0; j < n; ++j) f[j] += weights_.stiffness[j] * dz[j];

  Vector give(dy.begin(), dy.end());
  for (size_t i = 0; i < dy.size(); ++i) {
    if (program.limits[i].kind == RowLimits::Kind::kLinear) give[i] *= weights_.compliance[i];
  }
  for (size_t c = 0; c < weights_.cones.size(); ++c) {
    const ConeRange cone = weights_.cones[c];
    const ConeScaling& scaling = weights_.scalings[c];
    scaling.apply(scaling.squared(weights_.compliance[cone.first]), cone.of(give));
  }
  program.rows.multiply(0, dz, h);
  axpy(-1, give, h);
  return result;
}

}  // namespace subgrad
