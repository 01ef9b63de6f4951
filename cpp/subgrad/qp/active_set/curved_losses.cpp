#include "subgrad/qp/active_set/curved_losses.hpp"

#include <map>
#include <utility>

#include "subgrad/kernels/gram.hpp"
#include "subgrad/qp/active_set/cutting_planes.hpp"
#include "subgrad/qp/proximal_rows.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// From far outside a cap, each step halves the distance.
constexpr int kMostNewtonSteps = 40;
// Curvature that only keeps the steps short falls by this factor in each, while they shorten.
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
    double last_move = kInfinity;
    for (int step = 0; step < kMostNewtonSteps; ++step) {
      const Vector from = now.z;
      const QpStatus status = take_step(now, damping, call);
      if (status == QpStatus::kInfeasible) iterate.duals = std::move(now.duals);
      if (status != QpStatus::kSolved)
        return status == QpStatus::kInfeasible ? status : QpStatus::kFailed;
      follow_duals(now);
      const double move = std::sqrt(squared_distance(from, now.z));
      damping = move < std::exchange(last_move, move) ? kDampingDecay * damping : 1;
      // The error that is left is about the square of the move.
      if (!(move <= settled * std::max(size, norm(now.z)))) continue;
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
  void follow_duals(Iterate& now) {
    std::map<Owner, double> duals{{kObjective, 1}};
    for (size_t i = 0; i < now.duals.size(); ++i) {
      const RowInfo& row = program_.info[i];
      if (!row.is_cap()) continue;
      duals[row.owner] = now.duals[i];
      prices_[row.owner] = std::max(now.duals[i], kDampingDecay * prices_[row.owner]);
    }
    for (size_t i = 0; i < now.duals.size(); ++i) {
      const RowInfo& row = program_.info[i];
      if (row.dual_bounds.inverse_curvature > 0)
        now.duals[i] = duals[row.owner] * row.dual_bounds.multiplier(program_.height(i, now.z));
    }
  }

  const Program& program_;
  std::map<Owner, double> prices_{{kObjective, 1}};
};

}  // namespace

std::unique_ptr<QpSolver> make_curved_losses(const Program& program, const Iterate& /*start*/,
                                             const QpCall& /*call*/) {
  return std::make_unique<CurvedLosses>(program);
}

}  // namespace subgrad
