#include "subgrad/qp/coordinate/coordinate_ascent.hpp"

#include <utility>

#include "subgrad/qp/coordinate/hildreth.hpp"
#include "subgrad/qp/proximal_rows.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// Testing for a restart costs about as much as two rounds.
constexpr int kMostRoundsPerStep = 64;
// Where few of the rows are loaded, each step may take this many rounds more than the last.
constexpr int kRoundsByStep = 4;
// A step's search for violated rows and its certificate take as long as this many products with all
// rows.
constexpr double kStepProducts = 2;
// The residual of a converging run never rises this far above that of its last restart.
constexpr double kDivergedResidual = 1e2;
// The restart rule of PDLP (Applegate and others), with its constants.
constexpr double kSufficientDecay = 0.2;
constexpr double kNecessaryDecay = 0.8;
constexpr double kLongestRestart = 0.36;
// Balancing keeps the point's and the duals' travel alike, unless one of them diverges.
constexpr double kLopsided = 10;
constexpr double kDivergingGrowth = 100;
// A row is rarely reached from farther than this share of the last move, per coordinate.
constexpr double kSweepMargin = 0.3;
// In sweeps over all loss rows. A step's tests and certificate cost about as much.
constexpr double kLeastLossSweeps = 8;
// Momentum pays only over many sweeps, and over more with every step, as the face settles. It takes
// at most this multiple of the step's plain visits.
constexpr double kAcceleratedSweeps = 40;
constexpr double kMostAcceleratedShare = 6;

class CoordinateAscent final : public QpSolver {
 public:
  CoordinateAscent(const Program& program, const Iterate& start, const QpCall& call)
      : program_(program),
        size_(program.variables()),
        polyhedron_(size_),
        set_(program, polyhedron_),
        action_(polyhedron_),
        z_(start.z),
        least_curvature_(std::ranges::min(program.diagonal)) {
    set_lambda(first_lambda(program, z_, least_curvature_, typical_distance(program, z_)),
               call.context);
    set_.load_loss_rows(call.context);
    set_.load_violated(z_, 2 * size_, call.context, kInfinity);
    restart();
  }

  QpStatus advance(Iterate& iterate, const QpCall& call) override {
    if (steps_ > 0) prepare_step(call.context);
    if (!take_rounds(call)) return QpStatus::kFailed;
    latest_ = {center_, polyhedron_.duals};
    error_ = choose_average_if_better();
    if (!(error_ <= kDivergedResidual * first_error_ + kEpsilon * norm(center_)))
      return QpStatus::kFailed;

    origin_.duals.resize(polyhedron_.duals.size());
    dual_travel_ = std::sqrt(squared_distance(polyhedron_.duals, origin_.duals));
    restart_is_due_ = restart_is_due();
    // Without a solution, the duals diverge along a Farkas certificate, or the point along a ray.
    if (restart_is_due_ && dual_travel_ > kLopsided * travel_ && shows_infeasible(iterate))
      return QpStatus::kInfeasible;
    iterate = {z_, set_.multipliers(polyhedron_.duals)};
    if (is_solved(call.context)) return QpStatus::kSolved;
    const bool diverging =
        restart_is_due_ && travel_ > kLopsided * dual_travel_ && growth_ >= kDivergingGrowth;
    return diverging ? QpStatus::kDiverging : QpStatus::kApproximate;
  }

  bool update(const Iterate& /*iterate*/, const QpCall& /*call*/) override { return false; }

 private:
  // A point in the metric's coordinates, with duals on the loaded rows.
  struct Pair {
    Vector u;
    Vector duals;
  };

  // How things stood when rows were last unloaded.
  struct Unloading {
    size_t program_rows = 0;
    double error = kInfinity;
  };

  void set_lambda(double lambda, Context& context) {
    set_.set_lambda(lambda, context);
    offset_ = program_.cost;
    set_.metric().apply_to_slope(offset_);
    rescale(offset_, -lambda);
    keep_.resize(size_);
    for (size_t j = 0; j < size_; ++j) keep_[j] = 1 / square(set_.metric().scale(j));
  }

  // The point that a round from this center projects.
  Vector target(View center) const {
    Vector point = offset_;
    for (size_t j = 0; j < size_; ++j) point[j] += keep_[j] * center[j];
    return point;
  }

  double residual(View center) const {
    return projection_residual(polyhedron_, target(center), center);
  }

  // This follows the caller's reading of rows, so that new ones are taken in.
  void prepare_step(Context& context) {
    set_.refresh();
    if (restart_is_due_) {
      rebalance(context);
      refresh_rows(context);
      restart();
      return;
    }
    assign(latest_.duals, polyhedron_.duals);  // any rows loaded since have none
    z_ = latest_.u;
    set_.metric().undo(z_);
    set_.load_violated(z_, 2 * size_, context);
  }

  void restart() {
    center_ = z_;
    set_.metric().apply(center_);
    origin_ = {center_, polyhedron_.duals};
    sum_ = {Vector(size_), {}};
    rounds_since_restart_ = 0;
    first_error_ = residual(center_);
    last_error_ = kInfinity;
    action_.start(target(center_));
  }

  // Steps are short at first, while the rows that matter are still changing.
  bool take_rounds(const QpCall& call) {
    const int least_rounds = std::min(kMostRoundsPerStep, 2 * ++steps_ + 2);
    const double least_visits =
        kLeastLossSweeps * static_cast<double>(polyhedron_.dual_bounds.size());
    // The tests and the certificate go over the rows that are not loaded too.
    const double fair_visits = kLeastLossSweeps * static_cast<double>(program_.rows.size());
    // With curvature the projection is most of the problem, so it is worth solving well.
    const bool is_curved = !polyhedron_.dual_bounds.empty() && least_curvature_ > 0;
    const size_t accelerated =
        is_curved ? action_.accelerate(static_cast<size_t>(kAcceleratedSweeps * (steps_ - 1)),
                                       static_cast<size_t>(kMostAcceleratedShare * least_visits),
                                       call.context.poll)
                  : 0;
    int rounds = 0;
    size_t visits = 0;
    Vector shift(size_);
    sum_.duals.resize(polyhedron_.duals.size());
    const auto goes_on = [&] {
      return rounds < least_rounds ||
             static_cast<double>(visits) <
                 (rounds < kRoundsByStep * steps_ ? fair_visits : least_visits);
    };
    for (; goes_on(); ++rounds) {
      call.context.poll();
      visits += action_.sweep();
      const View u = action_.point();
      axpy(1, u, sum_.u);
      axpy(1, polyhedron_.duals, sum_.duals);
      for (size_t j = 0; j < size_; ++j) shift[j] = keep_[j] * (u[j] - center_[j]);
      assign(u, center_);
      action_.move_point(shift);
    }
    visits += accelerated;
    rounds_since_restart_ += rounds;
    rounds_ += rounds;
    const size_t cost =
        polyhedron_.rows.cost() * visits / std::max<size_t>(polyhedron_.rows.size(), 1);
    return call.spend(sweep_work(cost, size_ * rounds) +
                      kStepProducts * static_cast<double>(program_.rows.cost()));
  }

  // Leaves the choice in z_ and the duals, and returns its residual.
  double choose_average_if_better() {
    const double latest_error = residual(latest_.u);
    z_ = sum_.u;
    polyhedron_.duals = sum_.duals;
    rescale(z_, 1 / rounds_since_restart_);
    rescale(polyhedron_.duals, 1 / rounds_since_restart_);
    const double average_error = residual(z_);
    if (latest_error <= average_error) {
      z_ = latest_.u;
      polyhedron_.duals = latest_.duals;
    }
    travel_ = std::sqrt(squared_distance(z_, origin_.u));
    set_.metric().undo(z_);
    return std::min(latest_error, average_error);
  }

  // More sweeps would only add rounding to the duals, whose last digits are left to their repair.
  // The duals share the point's rounding, which far from the origin may leave them no digits.
  bool is_solved(Context& context) {
    const double rounding = tuning::kExact * norm(center_);
    return error_ <= rounding && rounding < tuning::kNear * norm(polyhedron_.duals) &&
           set_.load_violated(z_, 2 * size_, context) == 0;
  }

  bool restart_is_due() {
    const bool rising = error_ > std::exchange(last_error_, error_);
    return error_ <= kSufficientDecay * first_error_ ||
           (rising && error_ <= kNecessaryDecay * first_error_) ||
           rounds_since_restart_ >= kLongestRestart * rounds_;
  }

  void rebalance(Context& context) {
    if (least_curvature_ > 0 || travel_ + dual_travel_ == 0) return;
    const double factor =
        clip(std::sqrt(travel_ / dual_travel_), 1 / tuning::kLambdaGrowth, tuning::kLambdaGrowth);
    if (std::abs(std::log10(growth_ * factor)) > tuning::kMostLengthenings) return;
    growth_ *= factor;
    set_lambda(set_.lambda() * factor, context);
  }

  bool shows_infeasible(Iterate& iterate) const {
    Vector changes = polyhedron_.duals;
    for (size_t i = 0; i < changes.size(); ++i) {
      changes[i] -= origin_.duals[i];
      if (i < polyhedron_.dual_bounds.size() ||
          std::isinf(changes[i] > 0 ? polyhedron_.row_upper[i] : polyhedron_.row_lower[i]))
        changes[i] = 0;
    }
    Vector duals = set_.multipliers(changes);
    if (!program_.is_farkas_certificate(duals, false)) return false;
    iterate.duals = std::move(duals);
    return true;
  }

  // Keeps the rows that a move like the last one could reach. The others go only if the error has
  // fallen since some last went, or the point could swing between two sets of rows for ever.
  void refresh_rows(Context& context) {
    const double margin = kSweepMargin * travel_ / std::sqrt(static_cast<double>(size_));
    set_.load_violated(z_, 2 * size_, context, margin);
    const bool has_new_rows = program_.rows.size() != unloading_.program_rows;
    if (!has_new_rows && error_ > kNecessaryDecay * unloading_.error) return;
    unloading_ = {program_.rows.size(), error_};
    Vector u = z_;
    set_.metric().apply(u);
    Vector slacks = polyhedron_.slacks(u);
    for (size_t i = 0; i < slacks.size(); ++i) {
      if (i < polyhedron_.dual_bounds.size() || polyhedron_.duals[i] != 0) slacks[i] = kActive;
    }
    const std::vector<bool> wanted = rows_to_hold(slacks, 0, margin);
    polyhedron_.keep(wanted);
    set_.unload(wanted);
  }

  const Program& program_;
  size_t size_;
  Polyhedron polyhedron_;
  ProximalRows set_;
  Hildreth action_;

  Vector z_;
  double least_curvature_;
  double growth_ = 1;  // of lambda, since the start
  Vector keep_;        // a round projects keep_ * center + offset_
  Vector offset_;
  Vector center_;

  int steps_ = 0;

  Pair latest_;
  Pair origin_;  // of the last restart
  Pair sum_;
  double rounds_ = 0;
  double rounds_since_restart_ = 0;
  double travel_ = 0;
  double dual_travel_ = 0;
  double error_ = 0;
  double first_error_ = 0;
  double last_error_ = 0;
  bool restart_is_due_ = false;
  Unloading unloading_;
};

}  // namespace

std::unique_ptr<QpSolver> make_coordinate_ascent(const Program& program, const Iterate& start,
                                                 const QpCall& call) {
  return std::make_unique<CoordinateAscent>(program, start, call);
}

}  // namespace subgrad
