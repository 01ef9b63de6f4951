#include "subgrad/bundle/bundle_method.hpp"

#include <utility>

#include "subgrad/bundle/level_step.hpp"
#include "subgrad/bundle/smooth_step.hpp"
#include "subgrad/bundle/stopping.hpp"
#include "subgrad/bundle/tuning.hpp"
#include "subgrad/driver/infeasibility.hpp"
#include "subgrad/driver/ray_search.hpp"
#include "subgrad/driver/statistics.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {
namespace {

// In sizes of the start: beyond this, doubles give out.
constexpr double kEndlessWay = 1e30;
// Of the target: an empty level set that raises the bound by less was not the objective's doing.
constexpr double kLeastRise = 0.25;
// Each is ten times as long. The last leaves a residual below the rounding of the first one's.
constexpr int kMostProximalSolves = 16;
// The share of the way to a null step's point that the next step starts from: a mean of a few.
constexpr double kAnchorDrift = 0.3;
// Over what the multipliers show, since a penalty is exact only above that.
constexpr double kPenaltyMargin = 2;
// After so many halvings a step is lost in the rounding of its start.
constexpr int kMostBacktracks = 60;

// One solve. Each step that returns a bool says whether it has gained anything.
class BundleMethod {
 public:
  BundleMethod(Run& run, CuttingPlaneModel& model)
      : run_(run),
        model_(model),
        master_(model.master()),
        state_{run, model},
        center_(state_.center),
        stopping_(run, center_),
        ray_search_(run),
        proximal_(model.proximal_master()) {}

  void solve() {
    begin();
    while (run_.proceed(tuning::kMostIterations)) {
      Proposal proposal = propose();
      bool gained = false;
      if (proposal.status == QpStatus::kInfeasible) {
        gained = resolve_conflict(run_, master_, true) || raise_bound(proposal);
      } else if (proposal.status == QpStatus::kSolved) {
        gained = take_duals(proposal) || take_step(proposal);
      }
      if (!gained && !run_.ended() && !recover()) run_.termination_check().give_up();
    }
  }

 private:
  using Kind = Proposal::Kind;

  Proposal propose() {
    const double wanted_gap = stopping_.wanted_gap();
    const bool has_level = !ray_search_.found() && center_.certificate() &&
                           !(center_.gap() <= tuning::kClosedGap * wanted_gap);
    if (!has_level || stopping_.take_wish_for_feasibility()) return seek_feasibility();
    if (std::optional<Proposal> smooth = smooth_step(state_, lbfgs_, wanted_gap))
      return std::move(*smooth);
    if (std::optional<Proposal> proximal = proximal_step()) return std::move(*proximal);
    return level_step(state_, stopping_.wanted_gap());
  }

  // Calls the oracles at the proposal. A serious step moves the center, and a null step the anchor.
  bool take_step(const Proposal& proposal) {
    if (proposal.kind == Kind::kSmooth || proposal.kind == Kind::kProximal) master_.note_use({});
    if (proposal.x == state_.last_x) return false;
    state_.last_x = proposal.x;
    const Trial trial = evaluate_finite(proposal.x);
    const bool is_serious =
        proposal.kind == Kind::kFeasibility ? trial.finite() : center_.is_improved_by(trial);
    learn_curvature(trial, proposal.kind == Kind::kSmooth);
    adapt_target(proposal, trial, is_serious);
    if (is_serious) {
      move_center(trial);
    } else if (trial.finite() && !state_.quasiconvex() && proposal.kind != Kind::kSmooth) {
      move_anchor(trial);
    }
    ray_search_.end_if_feasible();
    improve_metric();
    stopping_.check();
    if (!stopping_.note_progress() && !look_for_ray()) run_.termination_check().give_up();
    return true;
  }

  const Trial& center() const { return center_.trial(); }

  void begin() {
    ++run_.context().counts["drivers.bundle"];
    master_.set_relaxation(0);
    start_ = model_.feasible_start(run_);
    if (run_.ended()) return;
    center_.move_to(evaluate(start_));
    if (!center().finite()) throw InfiniteStart();
    state_.anchor = center().x;
    improve_metric();
    center_.take_certificate(model_.single_cut_certificate());
    if (center_.certificate()) {
      center_.set_penalty_weight(model_.coordinates().length_of({center().gradient}));
      if (!state_.quasiconvex() || std::isinf(center_.lower()))
        state_.target = TargetDecrease(first_target());
    }
    stopping_.check();
  }

  // That of a step that would bring the value to zero, or move x by a few times itself.
  double first_target() const {
    const double fun = center().residuals.fun;
    const double by_length =
        std::min(fun - center_.bound().local, local_radius(center().x) * norm(center().gradient)) /
        2;
    return fun != 0 ? std::min(by_length, std::abs(fun)) : by_length;
  }

  // With no level to seek, only feasibility is left to gain.
  Proposal seek_feasibility() {
    TerminationCheck& check = run_.termination_check();
    if (center().distance == 0 && check.feasible(center().residuals) && center_.certificate()) {
      if (center_.contradicts_convexity()) check.claim_not_convex(kObjective);
      check.give_up();
      return {Kind::kFeasibility, QpStatus::kFailed};
    }
    center_.raise_penalty_weight();
    return feasibility_step(state_);
  }

  // Empty where there is no such step, or it would gain nothing. A step that would gain too little
  // is lengthened: then either it gains more, or its duals come to prove the center optimal.
  std::optional<Proposal> proximal_step() {
    double size = state_.target.step_size();
    for (int i = 0; i < kMostProximalSolves && proximal_ && (i > 0 || std::isfinite(size)); ++i) {
      if (!proximal_->solve(state_.anchor, center().heights, model_.coordinates(),
                            model_.geometry().metric(), size, run_.context())) {
        if (i == 0) proximal_ = nullptr;  // a failure is dear, and would come again
        break;
      }
      if (center_.take_certificate(proximal_->certificate(run_)) && stopping_.check())
        return Proposal{Kind::kProximal, QpStatus::kFailed};
      const double gain = center_.merit() - proximal_->value(run_.context());
      if (gain >= tuning::kLeastTarget * stopping_.wanted_gap()) {
        Proposal proposal{.kind = Kind::kProximal, .x = proximal_->point(), .step = {.size = size}};
        if (proposal.x == state_.last_x) break;
        state_.target.expect(gain);
        return proposal;
      }
      if (state_.anchor == center().x) size *= tuning::kMostStepGrowth;
      state_.anchor = center().x;
    }
    return std::nullopt;
  }

  // An empty level set's duals show that the optimum lies above the level.
  bool raise_bound(const Proposal& proposal) {
    if (proposal.kind != Kind::kLevel) return false;
    const double before = center_.lower();
    if (center_.take_certificate(model_.certificate(run_, center().x))) {
      if (const double weight = model_.exact_penalty(); weight > 0)
        center_.set_penalty_weight(kPenaltyMargin * weight);
    }
    stopping_.check();
    if (proposal.has_radius) {
      state_.target.halve();
      return true;
    }
    state_.target.reduce();
    if (center_.lower() > before + kLeastRise * state_.target.value()) return true;
    // The constraints may have put the level set out of reach.
    stopping_.wish_for_feasibility(center().distance > 0);
    return center().distance > 0;
  }

  // A level step's duals give a bound and the multipliers too. Returns whether they end the run.
  bool take_duals(Proposal& proposal) {
    if (proposal.kind != Kind::kLevel || state_.quasiconvex()) return false;
    if (center_.take_certificate(model_.certificate(run_, center().x)) && stopping_.check())
      return true;
    center_.follow_penalty_weight(kPenaltyMargin * model_.exact_penalty());
    shorten(state_, proposal);
    return false;
  }

  Trial evaluate(View x) {
    Trial trial = model_.visit(run_, x);
    count_size(master_, run_.context());
    if (trial.finite()) center_.offer(trial);
    return trial;
  }

  // Backtracks towards the center until all functions are finite.
  Trial evaluate_finite(Vector x) {
    Trial trial = evaluate(x);
    for (int i = 0; i < kMostBacktracks && !trial.finite(); ++i) {
      x = state_.between(center().x, x, 0.5);
      trial = evaluate(x);
    }
    center_.take_certificate(model_.single_cut_certificate());
    run_.complete_step(trial.x, [&] { return trial.residuals; });
    run_.record_history();
    return trial;
  }

  void learn_curvature(const Trial& trial, bool was_smooth_step) {
    model_.geometry().observe_step(center(), trial);
    const bool is_plain =
        run_.problem().constraints.empty() && !state_.quasiconvex() && master_.lift().l1 == 0;
    if (!is_plain || trial.gradient.empty() || center().gradient.empty()) return;
    Vector move = trial.x;
    axpy(-1, center().x, move);
    const double known = proximal_ ? dot(master_.objective().hessian_times(move), move) : 0;
    lbfgs_.observe({center().x, center().residuals.fun, center().gradient},
                   {trial.x, trial.residuals.fun, trial.gradient}, known, was_smooth_step);
  }

  void adapt_target(const Proposal& proposal, const Trial& trial, bool is_serious) {
    TargetDecrease::Step step = proposal.step;
    step.gain = center_.merit() - center_.merit(trial);
    if (proposal.kind == Kind::kFeasibility) return;
    if (proposal.kind == Kind::kSmooth) {
      if (is_serious && lbfgs_.is_established()) state_.target = TargetDecrease(step.gain);
    } else if (state_.quasiconvex()) {
      state_.target = TargetDecrease();  // its values say nothing about lengths
    } else {
      step.error =
          model_.objective_error(center()) + center_.penalty(model_.constraint_error(center()));
      state_.target.learn(step);
      last_move_ = {center().x, trial.x};
    }
  }

  void move_center(const Trial& trial) {
    center_.move_to(trial);
    state_.anchor = trial.x;
    if (run_.domain().bounded()) return;
    const double travelled =
        std::sqrt(squared_distance(center().x, start_)) / std::max(1.0, norm(start_));
    if (travelled > kEndlessWay && !look_for_ray()) run_.termination_check().give_up();
  }

  // Null steps still show where the minimum lies, and the mean of such points is better than each.
  // The worse the point, the less it counts.
  void move_anchor(const Trial& trial) {
    const double rise = (center_.merit(trial) - center_.merit()) / state_.target.value();
    state_.anchor = state_.between(state_.anchor, trial.x, kAnchorDrift / (1 + rise));
  }

  // The step size and the distance to the constraints are in the metric, so they follow it.
  void improve_metric() {
    Geometry& geometry = model_.geometry();
    const auto& [from, to] = last_move_;
    const double before = to.empty() ? 0 : geometry.distance(from, to);
    const Geometry::Change change = geometry.improve(run_, center());
    if (change == Geometry::Change::kNone) return;
    if (before > 0 && change == Geometry::Change::kScales)
      state_.target.stretch(geometry.distance(from, to) / before);
    if (center().distance != 0)
      center_.set_distance(inspect(master_.form(), 0, center().x).distance);
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() {
    if (!ray_search_.look(run_.best().x)) return false;
    if (!run_.ended()) {
      center_.move_to(evaluate(start_));
      state_.anchor = start_;
    }
    return true;
  }

  // Gives the next projection to the interior-point method, unless that has been tried since the
  // last progress.
  bool recover() {
    guard_against_rounding(run_, master_, state_.options);
    if (look_for_ray()) return true;
    if (std::exchange(recovered_at_, stopping_.last_progress()) == stopping_.last_progress())
      return false;
    state_.next_by_interior_point = true;
    // The nearest feasible point is the easier projection, and a better point to end on.
    stopping_.wish_for_feasibility(center().distance > 0);
    state_.target.halve();
    return true;
  }

  Run& run_;
  CuttingPlaneModel& model_;
  Master& master_;
  BundleState state_;
  StabilityCenter& center_;
  Stopping stopping_;
  RaySearch ray_search_;
  Lbfgs lbfgs_;
  ProximalMaster* proximal_;  // null if there is none, or it has failed
  Vector start_;
  std::pair<Vector, Vector> last_move_;
  std::int64_t recovered_at_ = -1;
};

}  // namespace

void bundle_method(Run& run, CuttingPlaneModel& model) { BundleMethod(run, model).solve(); }

}  // namespace subgrad
