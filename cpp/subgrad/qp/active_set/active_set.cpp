#include "subgrad/qp/active_set/active_set.hpp"

#include "subgrad/qp/active_set/goldfarb_idnani.hpp"
#include "subgrad/qp/proximal_rows.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// A face whose rounding explains larger violations than this is too ill-conditioned to be used.
constexpr double kMostIgnoredViolation = 1e-9;
// Beyond this, pricing idle rows at every pivot costs more than loading them again.
constexpr size_t kMostIdleRows = 500;
// In distances to the rows: a first step this long mostly ends on the optimal face.
constexpr double kFirstPivotStep = 3;
// A move below this share of |z| + lambda |g| is rounding.
constexpr double kSettledMove = 1e-14;
// Not moving shows that z is stationary only if lambda |g| is at least this share of |z|.
constexpr double kLeastFeltStep = 1e-2;
// Where g has just vanished, the last lambda |g| stands in for it, times this for each step.
constexpr double kStepMemory = 1e-3;
// Rounds in which the dual residual does not halve, before a ray is suspected.
constexpr int kSlowRounds = 3;
// In fewer variables a pivot takes microseconds.
constexpr size_t kLeastNewtonVariables = 500;

// Then factorising their Gram matrix costs no more than a few products with them.
bool has_few_rows(size_t rows, size_t variables) {
  return variables > kLeastNewtonVariables && rows * rows <= 4 * variables;
}

class ActiveSet final : public QpSolver {
 public:
  ActiveSet(const Program& program, const Iterate& start, const QpCall& call,
            std::optional<LateRows> late)
      : program_(program),
        late_(std::move(late)),
        polyhedron_(program.variables()),
        set_(program, polyhedron_),
        active_set_(polyhedron_),
        z_(start.z) {
    begin(call);
    set_.load_active(start.duals, call.context);
  }

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    if ((!has_metric_ && !call.options.is_projection) ||
        (progress_.must_lengthen && !lengthen_step(call)))
      return QpStatus::kFailed;
    set_.refresh();
    if (call.options.is_projection)
      return report(project(Vector(z_.size()), call), QpStatus::kSolved, iterate);

    Vector u = z_;
    set_.metric().apply(u);
    Vector g = program_.gradient(z_);
    set_.metric().apply_to_slope(g);
    Vector target = u;
    axpy(-set_.lambda(), g, target);
    const Outcome outcome = project(target, call);
    return report(outcome, outcome == Outcome::kFound ? judge_step(u, g) : QpStatus::kFailed,
                  iterate);
  }

  // New columns change the rows' lengths, so then the active rows are factorised again.
  bool update(const Iterate& /*iterate*/, const QpCall& call) override {
    if (program_.variables() != z_.size() || !program_.polyhedral()) return false;
    set_.refresh();
    begin(call);
    return true;
  }

 private:
  // Of one solve.
  struct Progress {
    bool must_lengthen = false;
    double largest_step = 0;
    double residual = kInfinity;
    int slow_rounds = 0;
    int lengthenings = 0;
  };

  void begin(const QpCall& call) {
    progress_ = {};
    if (call.options.is_projection) return;
    const double distance = late_ ? late_->distance : typical_distance(program_, z_);
    const double lambda =
        kFirstPivotStep * first_lambda(program_, z_, max_abs(program_.diagonal), distance);
    if (!has_metric_ || lambda != set_.lambda()) has_metric_ = set_lambda(lambda, call);
  }

  // With curvature the metric depends on lambda, and so do the factors.
  bool set_lambda(double lambda, const QpCall& call) {
    if (max_abs(program_.diagonal) > 0) active_set_.forget_rows();
    return set_.set_lambda(lambda, call.context, !late_ && !call.options.ill_conditioned);
  }

  QpStatus report(Outcome outcome, QpStatus if_found, Iterate& iterate) {
    if (outcome == Outcome::kUnfinished) return QpStatus::kFailed;
    if (outcome == Outcome::kEmpty) {
      iterate.duals = set_.multipliers(active_set_.farkas());
      return QpStatus::kInfeasible;
    }
    z_ = point();
    iterate = {z_, set_.multipliers(polyhedron_.duals)};
    return if_found;
  }

  Vector point() const {
    Vector z(active_set_.point().begin(), active_set_.point().end());
    set_.metric().undo(z);
    return z;
  }

  // Onto all rows of the program: those that the working set's projection violates join it.
  Outcome project(View target, const QpCall& call) {
    ProjectionOptions options{tuning::kPivotPrecision, call.options.radius, call.context.poll};
    options.may_pivot = [&](size_t held, size_t free) {
      // With variables at their bounds, each pivot also sums the held rows.
      const size_t cost = polyhedron_.rows.cost();
      const size_t summed = free < z_.size() ? cost * held / (polyhedron_.rows.size() + 1) : 0;
      return call.spend(pivot_work(held, free, cost + summed));
    };
    const size_t batch = z_.size() + tuning::kSpareRows;
    options.begins_by_newton =
        call.options.is_projection && has_few_rows(program_.rows.size(), z_.size());
    if (options.begins_by_newton) set_.load_violated(z_, batch, call.context, kInfinity);
    for (size_t round = 0; round <= program_.rows.size() + batch; ++round) {
      call.context.poll();
      const size_t pivots = active_set_.pivots();
      const Outcome outcome = active_set_.project(target, options);
      if (outcome != Outcome::kFound) return outcome;
      if (active_set_.largest_ignored() > kMostIgnoredViolation * norm(active_set_.point())) break;
      if (active_set_.pivots() > pivots) unload_idle();
      const double separation = late_ ? late_->separate(point(), call) : 0;
      if (set_.load_violated(point(), batch, call.context) == 0) return outcome;
      if (!call.spend(separation + static_cast<double>(program_.rows.cost()))) break;
    }
    return Outcome::kUnfinished;
  }

  // Every loaded row is priced at every pivot, so those far from the point go back.
  void unload_idle() {
    const size_t spare = std::min(z_.size() / 2, kMostIdleRows) + tuning::kSpareRows;
    std::vector<size_t> held;
    for (size_t k = 0; k < polyhedron_.rows.size(); ++k) {
      if (active_set_.holds(k)) held.push_back(k);
    }
    if (polyhedron_.rows.size() < held.size() + spare + spare / 2) return;
    const View u = active_set_.point();
    Vector slacks = polyhedron_.slacks(u);
    for (const size_t k : held) slacks[k] = kActive;
    // A row that touches the point would be loaded again at once.
    const std::vector<bool> wanted = rows_to_hold(slacks, spare, tuning::kPivotPrecision * norm(u));
    active_set_.keep(wanted);
    set_.unload(wanted);
  }

  // Then the rounding of the last point would show in this one, and another step takes it out.
  bool is_far(View from) const {
    constexpr double kMostShrinkage = 100;
    return norm(from) > kMostShrinkage * norm(active_set_.point());
  }

  // The move over lambda is the dual residual, which falls to zero unless the rows leave a ray.
  QpStatus judge_step(View from, View g) {
    if (set_.is_exact() && !is_far(from)) return QpStatus::kSolved;
    const double moved = std::sqrt(squared_distance(from, active_set_.point()));
    const double size = norm(active_set_.point());
    Vector cost = program_.cost;
    set_.metric().apply_to_slope(cost);
    const double step = set_.lambda() * std::max(norm(g), norm(cost));
    progress_.largest_step = std::max(step, progress_.largest_step * kStepMemory);
    // A step lambda |g| that is lost in the rounding of z cannot show that z is stationary.
    const bool felt = step == 0 || progress_.largest_step > kLeastFeltStep * size;
    progress_.must_lengthen = !felt || moved > kSettledMove * (size + progress_.largest_step);
    const double residual = moved / set_.lambda();
    progress_.slow_rounds = progress_.must_lengthen && residual > progress_.residual / 2
                                ? progress_.slow_rounds + 1
                                : 0;
    progress_.residual = progress_.must_lengthen ? residual : kInfinity;
    if (!progress_.must_lengthen) return QpStatus::kSolved;
    return progress_.slow_rounds >= kSlowRounds ? QpStatus::kDiverging : QpStatus::kIterating;
  }

  // Where H is coupled a new lambda costs a factorisation, so it waits for a slow round.
  bool lengthen_step(const QpCall& call) {
    if (!call.spend(static_cast<double>(program_.rows.cost()))) return false;
    if (progress_.slow_rounds == 0 && progress_.residual > 0 &&
        (!program_.separable() || set_.is_exact()))
      return true;
    if (++progress_.lengthenings > tuning::kMostLengthenings) return false;
    return set_lambda(set_.lambda() * tuning::kLambdaGrowth, call);
  }

  const Program& program_;
  std::optional<LateRows> late_;
  Polyhedron polyhedron_;
  ProximalRows set_;
  GoldfarbIdnani active_set_;

  Vector z_;
  bool has_metric_ = false;
  Progress progress_;
};

}  // namespace

std::unique_ptr<QpSolver> make_active_set(const Program& program, const Iterate& start,
                                          const QpCall& call) {
  return std::make_unique<ActiveSet>(program, start, call, std::nullopt);
}

std::unique_ptr<QpSolver> make_active_set_with(LateRows late, const Program& program,
                                               const Iterate& start, const QpCall& call) {
  return std::make_unique<ActiveSet>(program, start, call, std::move(late));
}

}  // namespace subgrad
