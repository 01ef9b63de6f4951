#include "subgrad/qp/active_set/curved_losses.hpp"

#include <map>

#include "subgrad/domains/bisection.hpp"
#include "subgrad/kernels/gram.hpp"
#include "subgrad/qp/active_set/cutting_planes.hpp"
#include "subgrad/qp/proximal_rows.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// From far outside a cap, each step halves the distance.
constexpr int kMostNewtonSteps = 40;
// Curvature that only keeps the steps short falls by this factor in each full step.
constexpr double kDampingDecay = 0.25;

class CurvedLosses final : public QpSolver {
 public:
  explicit CurvedLosses(const Program& program) : program_(program) {}

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    Iterate now = iterate;
    // A cap's gradient has about length 1.
    const double slope = norm(program_.gradient(now.z));
    for (size_t i = 0; i < program_.info.size(); ++i) {
      const double dual = i < now.duals.size() ? now.duals[i] : 0;
      if (program_.info[i].is_cap())
        prices_[program_.info[i].owner] = dual > 0 ? dual : (slope > 0 ? slope : 1);
    }
    const double size = typical_distance(program_, now.z);
    const double settled =
        call.options.accuracy == Accuracy::kRough ? tuning::kRough : tuning::kNear;
    double damping = 1;

    for (int step = 0; step < kMostNewtonSteps; ++step) {
      const Vector from = now.z;
      const QpStatus status = take_step(now, damping, call);
      if (status == QpStatus::kInfeasible) iterate.duals = std::move(now.duals);
      if (status != QpStatus::kSolved)
        return status == QpStatus::kInfeasible ? status : QpStatus::kFailed;
      follow_caps(now.duals);
      Vector move = now.z;
      axpy(-1, from, move);
      // The error that is left is about the square of the move.
      if (!(norm(move) <= settled * std::max(size, norm(now.z)))) {
        const double length = best_length(from, move, now.duals);
        axpy(length - 1, move, now.z);
        if (length == 1) damping *= kDampingDecay;
        continue;
      }
      for (size_t i = 0; i < now.duals.size(); ++i)
        now.duals[i] = dual_at(i, program_.height(i, now.z), now.duals);
      iterate = std::move(now);
      return QpStatus::kSolved;
    }
    return QpStatus::kFailed;
  }

  bool update(const Iterate& /*iterate*/, const QpCall& /*call*/) override { return false; }

 private:
  QpStatus take_step(Iterate& now, double damping, const QpCall& call) {
    const Program model = model_at(now.z, damping, call.context);
    if (!call.spend(gram_work(program_.rows.size(), program_.variables())))
      return QpStatus::kFailed;
    const std::unique_ptr<QpSolver> solver = make_cutting_planes(model, now, call);
    QpStatus status = QpStatus::kIterating;
    while (status == QpStatus::kIterating) status = solver->advance(now, call);
    return status;
  }

  // Beyond its kinks a row has no curvature, and is damped by a share of the secant's. With all of
  // it the model lies above the loss, as in reweighted least squares.
  Program model_at(View z, double damping, Context& context) const {
    Program model = program_;
    const size_t n = z.size();
    Gram gram(n, context.team);
    for (size_t i = 0; i < model.info.size(); ++i) {
      RowInfo& row = model.info[i];
      const double k = row.dual_bounds.inverse_curvature;
      if (k == 0) continue;
      const double r = program_.height(i, z);
      const double y = row.dual_bounds.multiplier(r);
      const double curvature = row.dual_bounds.side(r) == 0 ? 1 / k : damping * y / r;
      gram.add(std::sqrt(prices_.at(row.owner) * curvature), program_.rows[i]);
      row.lower = row.upper += k * y / 2;
      row.dual_bounds = {y, y};
    }
    Vector hessian = gram.take();
    for (size_t i = 0; i < n; ++i) {
      for (size_t j = 0; j < i; ++j) hessian[j * n + i] = hessian[i * n + j];
    }
    for (size_t j = 0; j < n; ++j) model.cost[j] -= dot(View(hessian).subspan(j * n, n), z);
    model.add_to_hessian(1, hessian, n);
    return model;
  }

  // A cap without a dual keeps some of its curvature, in case it binds again.
  void follow_caps(View duals) {
    for (size_t i = 0; i < duals.size(); ++i) {
      const RowInfo& row = program_.info[i];
      if (!row.is_cap()) continue;
      cap_duals_[row.owner] = duals[i];
      prices_[row.owner] = std::max(duals[i], kDampingDecay * prices_[row.owner]);
    }
  }

  // A curved row's follows its residual, and the others keep those of the model.
  double dual_at(size_t i, double residual, View duals) const {
    const RowInfo& row = program_.info[i];
    if (row.dual_bounds.inverse_curvature == 0) return duals[i];
    return cap_duals_.at(row.owner) * row.dual_bounds.multiplier(residual);
  }

  // Where the Lagrangian stops falling. A full step will do unless the slope there has turned to
  // minus half of what it was.
  double best_length(View from, View move, View duals) const {
    Vector residuals(duals.size());
    Vector changes(duals.size());
    program_.rows.multiply(0, from, residuals);
    program_.rows.multiply(0, move, changes);
    Vector bend(move.size());
    program_.add_curvature(move, bend);
    const double first = dot(program_.gradient(from), move);
    const auto slope_at = [&](double length) {
      double slope = first + length * dot(bend, move);
      for (size_t i = 0; i < duals.size(); ++i)
        slope += changes[i] *
                 dual_at(i, residuals[i] + length * changes[i] - program_.info[i].upper, duals);
      return slope;
    };
    const double at_start = slope_at(0);
    if (at_start >= 0 || slope_at(1) <= -at_start / 2) return 1;
    constexpr double kAccuracy = 0.1;
    return bisect(0, 1, [&](double length) { return slope_at(length) > 0; }, kAccuracy);
  }

  const Program& program_;
  std::map<Owner, double> cap_duals_{{kObjective, 1}};
  std::map<Owner, double> prices_{{kObjective, 1}};  // of their curvature
};

}  // namespace

std::unique_ptr<QpSolver> make_curved_losses(const Program& program, const Iterate& /*start*/,
                                             const QpCall& /*call*/) {
  return std::make_unique<CurvedLosses>(program);
}

}  // namespace subgrad
