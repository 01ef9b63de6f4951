#include "subgrad/bundle/bundle_method.hpp"

#include <utility>

#include "subgrad/bundle/finite_start.hpp"
#include "subgrad/bundle/level_step.hpp"
#include "subgrad/bundle/smooth_step.hpp"
#include "subgrad/bundle/stopping.hpp"
#include "subgrad/bundle/tuning.hpp"
#include "subgrad/driver/exact_zeros.hpp"
#include "subgrad/driver/infeasibility.hpp"
#include "subgrad/driver/ray_search.hpp"
#include "subgrad/driver/recovery.hpp"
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
// Of the expected gain: after a step that gains this much, a longer one would have gained more.
constexpr double kGoodGain = 0.4;
// After so many halvings a step is lost in the rounding of its start.
constexpr int kMostBacktracks = 60;
// A bound costs as much as a few steps of a small bundle, and far from the end it proves little.
constexpr std::int64_t kStepsPerBound = 10;

// One solve. Each step that returns a bool says whether it has gained anything.
class BundleMethod final : public Recoverable {
 public:
  BundleMethod(Run& run, CuttingPlaneModel& model, BundleMemory& memory)
      : run_(run),
        model_(model),
        master_(model.master()),
        memory_(memory),
        lbfgs_(memory.steps.lbfgs),
        small_(memory.steps.small),
        state_{run, model, memory.steps.target, memory.steps.anchor},
        center_(state_.center),
        stopping_(run, model, center_),
        ray_search_(run),
        proximal_(model.proximal_master()) {}

  void solve() {
    begin();
    Recovery recovery(run_, master_, state_.options, *this);
    while (run_.proceed(tuning::kMostIterations)) {
      Proposal proposal = propose();
      bool gained = false;
      if (proposal.status == QpStatus::kInfeasible) {
        gained = resolve_conflict(run_, master_, true) || raise_bound(proposal);
      } else if (proposal.status == QpStatus::kSolved) {
        gained = take_duals(proposal) || take_step(proposal);
      }
      if (gained || run_.ended()) continue;
      recovery.next();
      stopping_.check();
    }
    if (run_.incumbent().is_proved() && !run_.termination_check().status()) round_to_zeros();
  }

  // For the next solve, however this one has ended.
  void remember() {
    if (center().x.empty()) return;
    memory_.center = center();
    memory_.certificate = center_.certificate();
    memory_.steps.penalty_weight = center_.penalty(1);
    const PrimalDual best = run_.best();
    memory_.steps.best = Trial{.x = {best.x.begin(), best.x.end()}, .residuals = best.residuals};
  }

 private:
  using Kind = Proposal::Kind;

  Proposal propose() {
    const double wanted_gap = stopping_.wanted_gap();
    const bool has_level = !ray_search_.found() && center_.certificate() &&
                           !(center_.gap() <= tuning::kClosedGap * wanted_gap);
    if (stopping_.take_wish_for_feasibility() || !has_level) return seek_feasibility();
    if (std::optional<Proposal> smooth = smooth_step(state_, lbfgs_, wanted_gap))
      return std::move(*smooth);
    if (std::optional<Proposal> proximal = proximal_step()) return std::move(*proximal);
    if (small_ && std::isfinite(state_.target.step_size()))
      return doubly_stabilized_step(state_, wanted_gap);
    return level_step(state_, stopping_.wanted_gap());
  }

  // Calls the oracles at the proposal. A serious step moves the center, and a null step the anchor.
  bool take_step(Proposal& proposal) {
    if (proposal.kind == Kind::kSmooth || proposal.kind == Kind::kProximal) master_.note_use({});
    if (proposal.x == state_.last_x || !all_finite(proposal.x)) return false;
    state_.last_x = proposal.x;
    const Trial trial = evaluate_or_backtrack(proposal);
    const bool is_serious =
        proposal.kind == Kind::kFeasibility ? trial.finite() : center_.is_improved_by(trial);
    learn_curvature(trial, proposal.kind == Kind::kSmooth);
    if (trial.finite()) adapt_target(proposal, trial, is_serious);
    if (is_serious) {
      move_center(trial);
    } else if (trial.finite() && !state_.quasiconvex() && proposal.kind != Kind::kSmooth) {
      move_anchor(trial);
    }
    if (small_ && !model_.geometry().is_choosing_base()) master_.limit_bundle(small_->size());
    ray_search_.end_if_feasible();
    improve_metric();
    stopping_.check();
    if (!stopping_.note_progress() && !look_for_ray()) run_.termination_check().give_up();
    return true;
  }

  // The rounded point takes the place of the best only if the same duals prove it optimal too.
  void round_to_zeros() {
    const CertificatePtr proof = run_.best().certificate;
    const Vector rounded = with_exact_zeros(run_.problem(), run_.best().x, *proof);
    if (std::ranges::equal(rounded, run_.best().x)) return;
    const Trial trial = model_.visit(run_, rounded, center());
    if (trial.finite()) run_.prove({rounded, trial.residuals, proof}, Standard::kSolved);
  }

  const Trial& center() const { return center_.trial(); }

  double first_fun() const { return memory_.steps.first ? memory_.steps.first->residuals.fun : 0; }

  void begin() {
    ++run_.context().counts["drivers.bundle"];
    master_.set_relaxation(0);
    std::optional<Trial> start = find_start();
    if (!start) return;
    start_ = start->x;
    center_.move_to(std::move(*start));
    improve_metric();
    center_.take_certificate(model_.single_cut_certificate());
    if (const std::optional<Trial>& first = memory_.steps.first) {
      resume_steps(*first);
    } else {
      begin_steps();
    }
    center_.take_certificate(memory_.certificate);
    stopping_.check();
  }

  void begin_steps() {
    memory_.steps.first = center();
    state_.anchor = center().x;
    if (SmallBundle::suits(run_.problem()) && !proximal_) small_.emplace(model_.cuts_per_term());
    if (center().gradient.empty()) return;
    center_.set_penalty_weight(model_.coordinates().length_of({center().gradient}));
    if (!state_.quasiconvex() || std::isinf(center_.lower()))
      state_.target = TargetDecrease(first_target());
  }

  void resume_steps(const Trial& first) {
    run_.note_gradient(center().residuals.fun, {first.gradient});
    if (const std::optional<Trial>& best = memory_.steps.best)
      run_.offer_point(best->x, best->residuals);
    center_.set_penalty_weight(memory_.steps.penalty_weight);
  }

  // The last solve's center, or else the first point at which all functions are finite.
  std::optional<Trial> find_start() {
    Vector x = memory_.steps.first ? Vector() : model_.feasible_start(run_, run_.start(), false);
    if (run_.ended()) return std::nullopt;
    if (!memory_.center || (!memory_.steps.first && memory_.center->x != x))
      return finite_start(run_, model_, std::move(x), [this](View at) { return evaluate(at); });
    center_.offer(*memory_.center);
    return memory_.center;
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
    const bool is_confirming =
        center().residuals.violation.is_unconfirmed && master_.form().margin() > 0;
    if (center().distance == 0 && !is_confirming && check.feasible(center().residuals) &&
        center_.certificate()) {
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
    const bool is_far = proposal.has_step_size && proposal.step.size == state_.target.step_size();
    const bool is_due = !is_far || run_.nit() < kStepsPerBound || run_.nit() % kStepsPerBound == 0;
    if (is_due && center_.take_certificate(model_.certificate(run_, center().x)) &&
        stopping_.check())
      return true;
    center_.follow_penalty_weight(kPenaltyMargin * model_.exact_penalty());
    shorten(state_, proposal);
    return false;
  }

  Trial evaluate(View x) {
    Trial trial = model_.visit(run_, x, center());
    if (center().residuals.violation.is_unconfirmed) {
      const Inspection pool = inspect(master_.form(), 0, center().x);
      center_.take_violation(pool.distance, pool.relative_violation);
    }
    recheck_best_point(run_, master_);
    // A cut that is violated by its rounding may hide the others.
    const Violation& violation = trial.residuals.violation;
    if (violation.is_unconfirmed && violation.relative <= run_.settings().tol) model_.exclude(x);
    count_size(master_, run_.context());
    if (trial.finite()) center_.offer(trial);
    return trial;
  }

  // Backtracks towards the center until all functions are finite, or a cut shows where they are.
  Trial evaluate_or_backtrack(Proposal& proposal) {
    Trial trial = evaluate(proposal.x);
    for (int i = 0; i < kMostBacktracks && !trial.finite(); ++i) {
      if (!trial.is_wild && model_.exclude(trial.x)) break;
      proposal.step.share /= 2;
      if (trial.is_wild && proposal.step.size > 0)
        state_.target.limit_step_size(proposal.step.share * proposal.step.size);
      run_.context().poll();
      trial = evaluate(state_.between(center().x, trial.x, 0.5));
    }
    center_.take_certificate(model_.single_cut_certificate());
    run_.complete_step(trial.x, [&] { return trial.residuals; });
    run_.record_history();
    return trial;
  }

  void learn_curvature(const Trial& trial, bool was_smooth_step) {
    model_.geometry().observe_step(center(), trial);
    const bool is_plain = run_.problem().constraints.empty() && !state_.quasiconvex() &&
                          (master_.objective().l1.empty() || is_box(run_.domain()));
    if (!is_plain || trial.gradient.empty() || center().gradient.empty()) return;
    Vector move = trial.x;
    axpy(-1, center().x, move);
    const double known = proximal_ ? dot(master_.objective().hessian_times(move), move) : 0;
    const auto [from, to] = std::pair(model_.smooth_part(center()), model_.smooth_part(trial));
    lbfgs_.observe({center().x, from.value, from.gradient}, {trial.x, to.value, to.gradient}, known,
                   was_smooth_step);
  }

  void adapt_target(const Proposal& proposal, const Trial& trial, bool is_serious) {
    TargetDecrease::Step step = proposal.step;
    step.gain = center_.merit() - center_.merit(trial);
    if (proposal.kind == Kind::kFeasibility) return;
    if (proposal.kind == Kind::kSmooth) {
      // Very many small kinks pass for smooth until the gains are tiny. A small bundle would never
      // recover from so short a step size, so it keeps its own.
      if (is_serious && lbfgs_.is_established() && !small_)
        state_.target = TargetDecrease(step.gain);
    } else if (state_.quasiconvex()) {
      state_.target = TargetDecrease();  // its values say nothing about lengths
    } else {
      // A gain is no reason to go far beyond the best point while the violation may be any larger.
      if (trial.residuals.violation.is_unconfirmed &&
          squared_distance(trial.x, center().x) > square(local_radius(run_.best().x)))
        step.gain = std::min(step.gain, 0.0);
      step.error =
          model_.objective_error(center()) + center_.penalty(model_.constraint_error(center()));
      if (small_ && proposal.has_step_size) {
        small_->learn(step, stopping_.wanted_gap(), first_fun() - center().residuals.fun,
                      state_.target);
      } else {
        state_.target.learn(step, kGoodGain);
      }
      last_move_ = {center().x, trial.x};
    }
  }

  void move_center(const Trial& trial) {
    center_.move_to(trial);
    if (master_.form().margin() > 0) model_.exclude(trial.x);  // the margin follows the center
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
    const double drift = kAnchorDrift * (small_ ? small_->maturity() : 1);
    state_.anchor = state_.between(state_.anchor, trial.x, drift / (1 + rise));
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
  bool look_for_ray() override {
    if (!ray_search_.look(run_.best().x)) return false;
    if (!run_.ended()) {
      center_.move_to(evaluate(start_));
      state_.anchor = start_;
    }
    return true;
  }

  bool complete_master() override { return false; }

  bool has_gained() const override { return recovered_at_ != stopping_.last_progress(); }

  void refine() override {
    recovered_at_ = stopping_.last_progress();

    // The nearest feasible point is the easier projection, and a better point to end on.
    stopping_.wish_for_feasibility(center().distance > 0);
    state_.target.halve();
  }

  Run& run_;
  CuttingPlaneModel& model_;
  Master& master_;
  BundleMemory& memory_;
  Lbfgs& lbfgs_;
  std::optional<SmallBundle>& small_;
  BundleState state_;
  StabilityCenter& center_;
  Stopping stopping_;
  RaySearch ray_search_;
  ProximalMaster* proximal_;  // null if there is none, or it has failed
  Vector start_;
  std::pair<Vector, Vector> last_move_;
  std::int64_t recovered_at_ = -1;
};

}  // namespace

void bundle_method(Run& run, CuttingPlaneModel& model, BundleMemory& memory) {
  BundleMethod method(run, model, memory);
  try {
    method.solve();
  } catch (...) {
    method.remember();
    throw;
  }
  method.remember();
}

}  // namespace subgrad
