#include "subgrad/bundle/bundle_method.hpp"

#include <utility>

#include "subgrad/bundle/cutting_plane_model.hpp"
#include "subgrad/bundle/lbfgs.hpp"
#include "subgrad/bundle/polish.hpp"
#include "subgrad/bundle/stability_center.hpp"
#include "subgrad/bundle/target_decrease.hpp"
#include "subgrad/master/progress_watch.hpp"
#include "subgrad/master/ray_search.hpp"

namespace subgrad {
namespace {

class LevelRule final : public Rule {
 public:
  explicit LevelRule(Run& run)
      : run_(run),
        termination_check_(run.termination_check()),
        quasiconvex_(run.problem().quasiconvex),
        model_(run),
        geometry_(model_.geometry()),
        center_(run),
        ray_search_(run) {
    start_ = model_.feasible_start();
    if (run.ended()) return;
    center_.move_to(try_point(start_));
    if (!center().finite()) throw_infinite_start();
    anchor_ = center().x;
    rescale();
    center_.take_certificate(model_.single_cut_certificate());
    if (center_.certificate()) {
      center_.set_penalty_weight(coordinates().length_of({center().gradient}));
      if (!quasiconvex_ || std::isinf(center_.lower())) target_ = TargetDecrease(first_target());
    }
    check_termination();
  }

  Master& master() override { return model_.master(); }

  QpStatus project() override {
    const bool gap_closed = center_.gap() <= tuning::kClosedGap * wanted_gap();
    seeks_level_ = !ray_search_.found() && center_.certificate() && !gap_closed &&
                   !std::exchange(must_seek_feasibility_, false);
    if (!seeks_level_) return project_on_constraints();
    smooth_step_ = quasi_newton_point();
    if (!smooth_step_.empty()) return QpStatus::kSolved;
    proximal_point_ = proximal_point();
    if (run_.ended()) return QpStatus::kFailed;
    if (!proximal_point_.empty()) return QpStatus::kSolved;
    QpStatus status = project_on_level_set();
    while (status == QpStatus::kSolved && !target_.is_least() &&
           target_.fair_share(model_.step_size()) < 1) {
      target_.reduce_to_fair(model_.step_size(), norm(master().solver().iterate().z));
      status = project_on_level_set();
    }
    return status;
  }

  bool use_emptiness() override {
    if (!seeks_level_) return false;
    const double before = center_.lower();

    if (center_.take_certificate(master().certificate(center().x, DualAccuracy::kNear))) {
      if (const double penalty_weight = master().exact_penalty(); penalty_weight > 0)
        center_.set_penalty_weight(tuning::kPenaltyMargin * penalty_weight);
    }
    check_termination();
    if (has_radius_) {
      target_.halve();
    } else {
      target_.reduce();
    }
    if (has_radius_ || center_.lower() > before + tuning::kLeastRise * target_.value()) return true;
    // The constraints may have put the level set out of reach.
    must_seek_feasibility_ = center().distance > 0;
    return must_seek_feasibility_;
  }

  bool visit(QpStatus /*status*/) override {
    if (!smooth_step_.empty()) return visit_smooth_step();
    if (!proximal_point_.empty()) {
      master().skip_projection();
      return take_step(std::exchange(proximal_point_, {}), {.size = proximal_size_});
    }
    Vector x = master().point();
    TargetDecrease::Step step{.size = model_.step_size()};
    if (seeks_level_ && !quasiconvex_) {
      if (center_.take_certificate(master().certificate(center().x, DualAccuracy::kNear)) &&
          check_termination())
        return true;
      center_.follow_penalty_weight(tuning::kPenaltyMargin * master().exact_penalty());
      shorten(x, step);
    }
    return take_step(std::move(x), step);
  }

  bool recover() override {
    if (look_for_ray()) return true;
    if (recovered_at_ == watch_.marked_at()) return false;  // no progress since the last time
    recovered_at_ = watch_.marked_at();
    master().project_next_by_newton();
    // The nearest feasible point is the easier projection, and a better point to end on.
    must_seek_feasibility_ = center().distance > 0;
    target_.halve();
    return true;
  }

 private:
  const Trial& center() const { return center_.center(); }
  const Coordinates& coordinates() { return master().form().coordinates(); }
  double wanted_gap() const {
    const double wanted = termination_check_.wanted_gap(center_.primal_dual());
    if (!polish_) return wanted;
    // Huge duals on nearly opposite rows inflate the certificate's terms, but not the objective's
    // own.
    const double tol = run_.settings().tol;
    const double own = tol * std::max(std::abs(center().residuals.fun),
                                      tol * abs_dot(center().gradient, center().x));
    return tuning::kPolish * (own > 0 ? std::min(wanted, own) : wanted);
  }

  Vector between(View from, View to, double share) const {
    Vector x(from.size());
    for (size_t j = 0; j < x.size(); ++j) x[j] = std::lerp(from[j], to[j], share);
    run_.domain().project(x);
    return x;
  }

  QpStatus project_on_level_set() {
    // A target decrease below the value's rounding would not lower the level.
    const double rounding =
        kEpsilon * std::abs(center_.merit()) + std::numeric_limits<double>::min();
    const double level =
        center_.merit() - target_.choose(center_.gap(), std::max(wanted_gap(), rounding));
    if (target_.is_least()) anchor_ = center().x;
    has_radius_ = !target_.is_least() && !quasiconvex_ && std::isfinite(target_.radius());
    double radius = kInfinity;
    if (has_radius_) {
      radius = target_.radius() + way_to_feasibility() + geometry_.distance(anchor_, center().x);
    } else if (quasiconvex_ && !run_.domain().bounded()) {
      radius = 2 * local_radius(center().x);
    }
    return master().project(master().lift().raise(anchor_, center().heights), level, radius);
  }

  double way_to_feasibility() const { return tuning::kRoomToFeasibility * center().distance; }

  // At the least target decrease the level set may be far, and a cut from so far would say little.
  // But one from a point that has been visited says nothing.
  void shorten(Vector& x, TargetDecrease::Step& step) const {
    const double fair = target_.fair_share(step.size);
    if (fair == 1) return;
    const double share = clip(way_to_feasibility() / geometry_.distance(x, center().x), fair, 1);
    Vector nearer = between(center().x, x, share);
    if (nearer == last_x_ || nearer == center().x) return;
    x = std::move(nearer);
    step.share = share;
  }

  // A step that would bring the value to zero, or move x by a few times itself.
  double first_target() const {
    const double by_length = std::min(center().residuals.fun - center_.bound().local,
                                      local_radius(center().x) * norm(center().gradient)) /
                             2;
    return center().residuals.fun != 0 ? std::min(by_length, std::abs(center().residuals.fun))
                                       : by_length;
  }

  // Returns whether the run has ended.
  bool check_termination() {
    if (run_.ended()) return true;
    const bool is_proved =
        run_.offer(center_.primal_dual()) || run_.offer(center_.local_primal_dual());
    if (run_.problem().constraints.empty() || quasiconvex_) {
      if (is_proved || run_.offer(run_.best())) run_.finish();
    } else if (is_proved || polish_) {
      if (!polish_) polish_.emplace(run_.nit());
      const double violation = center().residuals.worst_violation();
      const bool is_violated = center().distance > 0 && violation > square(run_.settings().tol);
      const Polish::Next next = polish_->next(run_.nit(), std::abs(center_.gap()) <= wanted_gap(),
                                              is_violated ? violation : 0);
      if (next == Polish::Next::kSeekFeasibility) must_seek_feasibility_ = true;
      if (next == Polish::Next::kEnd) run_.finish();
    }
    return run_.ended();
  }

  // With no level to seek, only feasibility is left to gain.
  QpStatus project_on_constraints() {
    if (center().distance == 0 && termination_check_.feasible(center().residuals) &&
        center_.certificate()) {
      if (center_.contradicts_convexity()) termination_check_.claim_not_convex(kObjective);
      termination_check_.give_up();
      return QpStatus::kFailed;
    }
    center_.raise_penalty_weight();
    // Pivots cannot go on from a face that holds the objective's cuts, which now have no bound.
    master().solver().begin(master().solver().iterate());
    return master().project(master().lift().raise(center().x, center().heights), kInfinity);
  }

  // Empty unless the function seems smooth, and the step stays in the domain and gains something.
  Vector quasi_newton_point() {
    if (!lbfgs_.is_trusted()) return probe_point();
    Vector x = lbfgs_.move(center().gradient, coordinates());
    const double gain = -dot(center().gradient, x) / 2;
    const double least_gain = model_.accepts_small_slopes()
                                  ? kEpsilon * std::abs(center().residuals.fun)
                                  : tuning::kClosedGap * wanted_gap();
    axpy(1, center().x, x);
    Vector inside = x;
    run_.domain().project(inside);
    return gain > least_gain && std::isfinite(gain) && inside == x && x != last_x_ ? x : Vector();
  }

  Vector probe_point() const {
    if (!lbfgs_.wants_probe() || !model_.accepts_small_slopes()) return {};
    const Vector x = between(center().x, last_x_, tuning::kProbeShare);
    return x != last_x_ ? x : Vector();
  }

  // Empty where there is no such step, or it would gain nothing. A step that would gain too little
  // is lengthened: then either it gains more, or its duals come to prove the center optimal.
  Vector proximal_point() {
    ProximalStep* const step = model_.proximal_step();
    proximal_size_ = target_.step_size();
    if (!step || std::isinf(proximal_size_)) return {};
    for (int i = 0; i < tuning::kMostProximalSolves; ++i) {
      if (!step->solve(anchor_, center().heights, coordinates(), geometry_.metric(),
                       proximal_size_)) {
        // A failure is dear, and would come again.
        if (i == 0) model_.drop_proximal_step();
        break;
      }
      if (center_.take_certificate(step->certificate()) && check_termination()) break;
      const double gain = center_.merit() - step->value();
      if (gain >= tuning::kLeastTarget * wanted_gap()) {
        Vector x = step->point();
        if (x == last_x_) break;
        target_.expect(gain);
        return x;
      }
      if (anchor_ == center().x) proximal_size_ *= tuning::kMostStepGrowth;
      anchor_ = center().x;
    }
    return {};
  }

  bool take_step(Vector x, const TargetDecrease::Step& step) {
    if (x == last_x_) return false;
    last_x_ = x;
    const Trial trial = step_to(std::move(x));
    if (seeks_level_) adapt_target(trial, step);
    learn_curvature(trial, false);
    if (seeks_level_ ? center_.is_improved_by(trial) : trial.finite()) {
      move_center(trial);
    } else if (trial.finite() && !quasiconvex_) {
      move_anchor(trial);
    }
    close_step();
    return true;
  }

  bool visit_smooth_step() {
    master().skip_projection();
    last_x_ = smooth_step_;
    const Trial trial = step_to(std::exchange(smooth_step_, {}));
    learn_curvature(trial, true);
    if (center_.is_improved_by(trial)) {
      if (lbfgs_.is_established()) target_ = TargetDecrease(center_.merit() - center_.merit(trial));
      move_center(trial);
    }
    close_step();
    return true;
  }

  void close_step() {
    ray_search_.end_if_feasible();
    rescale();
    check_termination();
    watch_progress();
  }

  void learn_curvature(const Trial& trial, bool was_own) {
    geometry_.observe_step(center(), trial);
    const bool is_plain =
        run_.problem().constraints.empty() && !quasiconvex_ && master().lift().l1 == 0;
    if (!is_plain || trial.gradient.empty() || center().gradient.empty()) return;
    Vector move = trial.x;
    axpy(-1, center().x, move);
    const ProximalStep* const exact = model_.proximal_step();
    lbfgs_.observe({center().x, center().residuals.fun, center().gradient},
                   {trial.x, trial.residuals.fun, trial.gradient},
                   exact ? exact->curvature_along(move) : 0, was_own);
  }

  Trial try_point(View x) {
    Trial trial = model_.visit(x);
    if (trial.finite()) center_.offer(trial);
    return trial;
  }

  // Steps back towards the center until all functions are finite.
  Trial step_to(Vector x) {
    Trial trial = try_point(x);
    for (int i = 0; i < tuning::kMostHalvings && !trial.finite(); ++i) {
      x = between(center().x, x, 0.5);
      trial = try_point(x);
    }
    center_.take_certificate(model_.single_cut_certificate());
    run_.complete_step(trial.x, [&] { return trial.residuals; });
    run_.record_history();
    return trial;
  }

  void adapt_target(const Trial& trial, TargetDecrease::Step step) {
    if (quasiconvex_) {
      target_ = TargetDecrease();  // its values say nothing about lengths
      return;
    }
    step.gain = center_.merit() - center_.merit(trial);
    step.error =
        model_.objective_error(center()) + center_.penalty(model_.constraint_error(center()));
    target_.learn(step);
    last_move_ = {center().x, trial.x};
  }

  void move_center(const Trial& trial) {
    center_.move_to(trial);
    anchor_ = trial.x;
    if (run_.domain().bounded()) return;
    const double travelled =
        std::sqrt(squared_distance(center().x, start_)) / std::max(1.0, norm(start_));
    if (travelled > tuning::kSuspiciousWay) look_for_ray();
    if (travelled > tuning::kEndlessWay) termination_check_.give_up();
  }

  // Steps that gain nothing still show where the minimum lies, and the mean of such points is
  // better than each. The worse the point, the less it counts.
  void move_anchor(const Trial& trial) {
    const double rise = (center_.merit(trial) - center_.merit()) / target_.value();
    anchor_ = between(anchor_, trial.x, tuning::kDrift / (1 + rise));
  }

  // Lengths and distances are in the coordinates, so they follow them.
  void rescale() {
    const double before =
        last_move_.to.empty() ? 0 : geometry_.distance(last_move_.from, last_move_.to);
    const Geometry::Change change = geometry_.improve(center());
    if (change == Geometry::Change::kNone) return;
    if (before > 0 && change == Geometry::Change::kScales)
      target_.stretch(geometry_.distance(last_move_.from, last_move_.to) / before);
    if (center().distance == 0) return;
    center_.set_distance(master().inspect(0, center().x).distance);
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() {
    if (!ray_search_.look(run_.best().x)) return false;
    if (!run_.ended()) {
      center_.move_to(try_point(start_));
      anchor_ = start_;
    }
    return true;
  }

  // Progress is a share off the gap, or a gain in value that the tolerance can see.
  void watch_progress() {
    const double local_gap = center_.merit() - center_.bound().local;
    const double gain = std::abs(center().residuals.fun - marked_fun_);
    if (gain > std::max(tuning::kVisibleGain * wanted_gap(),
                        tuning::kGainOverRounding * kRoundingShare * std::abs(marked_fun_)))
      watch_.mark(run_.nit(), local_gap);
    watch_.note_error(run_.nit(), local_gap);
    if (watch_.marked_at() == run_.nit()) marked_fun_ = center().residuals.fun;
    if (run_.nit() > watch_.marked_at() + tuning::level_patience(center().x.size()) &&
        !look_for_ray())
      termination_check_.give_up();
  }

  Run& run_;
  TerminationCheck& termination_check_;
  bool quasiconvex_;
  CuttingPlaneModel model_;
  Geometry& geometry_;
  StabilityCenter center_;
  RaySearch ray_search_;
  Vector start_;
  TargetDecrease target_;
  Lbfgs lbfgs_;
  Vector smooth_step_;     // its point, in place of the projection's
  Vector proximal_point_;  // likewise
  double proximal_size_ = 0;
  Vector anchor_;  // the point that is projected

  // Of the last projection.
  bool seeks_level_ = false;
  bool has_radius_ = false;
  bool must_seek_feasibility_ = false;  // with the next one
  std::optional<Polish> polish_;        // once the tolerance has been met
  Vector last_x_;                       // that was evaluated
  struct {
    Vector from;
    Vector to;
  } last_move_;
  ProgressWatch watch_;
  double marked_fun_ = 0;  // at the last progress
  std::int64_t recovered_at_ = -1;
};

}  // namespace

std::unique_ptr<Rule> make_level_rule(Run& run) { return std::make_unique<LevelRule>(run); }

}  // namespace subgrad
