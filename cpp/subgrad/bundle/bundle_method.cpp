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
        verdict_(run.verdict()),
        quasiconvex_(run.problem().quasiconvex),
        bundle_(run),
        geometry_(bundle_.geometry()),
        standing_(run),
        ray_search_(run) {
    start_ = bundle_.feasible_start();
    if (run.ended()) return;
    standing_.move_to(try_point(start_));
    if (!center().finite()) throw_infinite_start();
    anchor_ = center().x;
    rescale();
    standing_.take_proof(bundle_.single_cut_proof());
    if (standing_.proof()) {
      standing_.set_price(coordinates().length_of({center().slope}));
      if (!quasiconvex_ || std::isinf(standing_.lower())) depth_ = Depth(first_depth());
    }
    ask_verdict();
  }

  Subproblem& subproblem() override { return bundle_.subproblem(); }

  Stage project() override {
    const bool gap_closed = standing_.gap() <= tuning::kClosedGap * wanted_gap();
    seeks_level_ = !ray_search_.found() && standing_.proof() && !gap_closed &&
                   !std::exchange(must_seek_feasibility_, false);
    if (!seeks_level_) return project_on_constraints();
    smooth_step_ = quasi_newton_point();
    if (!smooth_step_.empty()) return Stage::kFound;
    proximal_point_ = proximal_point();
    if (run_.ended()) return Stage::kFailed;
    if (!proximal_point_.empty()) return Stage::kFound;
    Stage stage = project_on_level_set();
    while (stage == Stage::kFound && !depth_.is_least() &&
           depth_.fair_share(bundle_.step_size()) < 1) {
      depth_.reduce_to_fair(bundle_.step_size(), norm(subproblem().projector().iterate().z));
      stage = project_on_level_set();
    }
    return stage;
  }

  bool use_emptiness() override {
    if (!seeks_level_) return false;
    const double before = standing_.lower();

    if (standing_.take_proof(subproblem().certificate(center().x, Ripeness::kNear))) {
      if (const double price = subproblem().price_of_distance(); price > 0)
        standing_.set_price(tuning::kPriceMargin * price);
    }
    ask_verdict();
    if (has_radius_) {
      depth_.halve();
    } else {
      depth_.reduce();
    }
    if (has_radius_ || standing_.lower() > before + tuning::kLeastRise * depth_.value())
      return true;
    // The constraints may have put the level set out of reach.
    must_seek_feasibility_ = center().distance > 0;
    return must_seek_feasibility_;
  }

  bool visit(Stage /*stage*/) override {
    if (!smooth_step_.empty()) return visit_smooth_step();
    if (!proximal_point_.empty()) {
      subproblem().skip_projection();
      return take_step(std::exchange(proximal_point_, {}), {.size = proximal_size_});
    }
    Vector x = subproblem().point();
    Depth::Step step{.size = bundle_.step_size()};
    if (seeks_level_ && !quasiconvex_) {
      if (standing_.take_proof(subproblem().certificate(center().x, Ripeness::kNear)) &&
          ask_verdict())
        return true;
      standing_.follow_price(tuning::kPriceMargin * subproblem().price_of_distance());
      shorten(x, step);
    }
    return take_step(std::move(x), step);
  }

  bool recover() override {
    if (look_for_ray()) return true;
    if (recovered_at_ == watch_.marked_at()) return false;  // no progress since the last time
    recovered_at_ = watch_.marked_at();
    subproblem().project_next_by_newton();
    // The nearest feasible point is the easier projection, and a better point to end on.
    must_seek_feasibility_ = center().distance > 0;
    depth_.halve();
    return true;
  }

 private:
  const Trial& center() const { return standing_.center(); }
  const Coordinates& coordinates() { return subproblem().form().coordinates(); }
  double wanted_gap() const {
    const double wanted = verdict_.wanted_gap(standing_.evidence());
    if (!polish_) return wanted;
    // Huge weights on nearly opposite rows inflate the proof's terms, but not the objective's own.
    const double tol = run_.settings().tol;
    const double own =
        tol * std::max(std::abs(center().figures.fun), tol * abs_dot(center().slope, center().x));
    return tuning::kPolish * (own > 0 ? std::min(wanted, own) : wanted);
  }

  Vector between(View from, View to, double share) const {
    Vector x(from.size());
    for (size_t j = 0; j < x.size(); ++j) x[j] = std::lerp(from[j], to[j], share);
    run_.domain().project(x);
    return x;
  }

  Stage project_on_level_set() {
    // A depth below the value's rounding would not lower the level.
    const double rounding =
        kEpsilon * std::abs(standing_.merit()) + std::numeric_limits<double>::min();
    const double level =
        standing_.merit() - depth_.choose(standing_.gap(), std::max(wanted_gap(), rounding));
    if (depth_.is_least()) anchor_ = center().x;
    has_radius_ = !depth_.is_least() && !quasiconvex_ && std::isfinite(depth_.radius());
    double radius = kInfinity;
    if (has_radius_) {
      radius = depth_.radius() + way_to_feasibility() + geometry_.distance(anchor_, center().x);
    } else if (quasiconvex_ && !run_.domain().bounded()) {
      radius = 2 * local_radius(center().x);
    }
    return subproblem().project(subproblem().lift().raise(anchor_, center().heights), level,
                                radius);
  }

  double way_to_feasibility() const { return tuning::kRoomToFeasibility * center().distance; }

  // At the least depth the level set may be far, and a cut from so far would say little. But one
  // from a point that has been visited says nothing.
  void shorten(Vector& x, Depth::Step& step) const {
    const double fair = depth_.fair_share(step.size);
    if (fair == 1) return;
    const double share = clip(way_to_feasibility() / geometry_.distance(x, center().x), fair, 1);
    Vector nearer = between(center().x, x, share);
    if (nearer == last_x_ || nearer == center().x) return;
    x = std::move(nearer);
    step.share = share;
  }

  // A step that would bring the value to zero, or move x by a few times itself.
  double first_depth() const {
    const double by_length = std::min(center().figures.fun - standing_.bound().local,
                                      local_radius(center().x) * norm(center().slope)) /
                             2;
    return center().figures.fun != 0 ? std::min(by_length, std::abs(center().figures.fun))
                                     : by_length;
  }

  // Returns whether the run has ended.
  bool ask_verdict() {
    if (run_.ended()) return true;
    const bool is_proved =
        run_.offer(standing_.evidence()) || run_.offer(standing_.local_evidence());
    if (run_.problem().constraints.empty() || quasiconvex_) {
      if (is_proved || run_.offer(run_.best())) run_.finish();
    } else if (is_proved || polish_) {
      if (!polish_) polish_.emplace(run_.nit());
      const double violation = center().figures.worst_violation();
      const bool is_violated = center().distance > 0 && violation > square(run_.settings().tol);
      const Polish::Next next = polish_->next(run_.nit(), std::abs(standing_.gap()) <= wanted_gap(),
                                              is_violated ? violation : 0);
      if (next == Polish::Next::kSeekFeasibility) must_seek_feasibility_ = true;
      if (next == Polish::Next::kEnd) run_.finish();
    }
    return run_.ended();
  }

  // With no level to seek, only feasibility is left to gain.
  Stage project_on_constraints() {
    if (center().distance == 0 && verdict_.feasible(center().figures) && standing_.proof()) {
      if (standing_.contradicts_convexity()) verdict_.claim_not_convex(kObjective);
      verdict_.give_up();
      return Stage::kFailed;
    }
    standing_.raise_price();
    // Pivots cannot go on from a face that holds the objective's cuts, which now have no limit.
    subproblem().projector().begin(subproblem().projector().iterate());
    return subproblem().project(subproblem().lift().raise(center().x, center().heights), kInfinity);
  }

  // Empty unless the function seems smooth, and the step stays in the domain and gains something.
  Vector quasi_newton_point() {
    if (!quasi_newton_.is_trusted()) return probe_point();
    Vector x = quasi_newton_.move(center().slope, coordinates());
    const double gain = -dot(center().slope, x) / 2;
    const double least_gain = bundle_.accepts_small_slopes()
                                  ? kEpsilon * std::abs(center().figures.fun)
                                  : tuning::kClosedGap * wanted_gap();
    axpy(1, center().x, x);
    Vector inside = x;
    run_.domain().project(inside);
    return gain > least_gain && std::isfinite(gain) && inside == x && x != last_x_ ? x : Vector();
  }

  Vector probe_point() const {
    if (!quasi_newton_.wants_probe() || !bundle_.accepts_small_slopes()) return {};
    const Vector x = between(center().x, last_x_, tuning::kProbeShare);
    return x != last_x_ ? x : Vector();
  }

  // Empty where there is no such step, or it would gain nothing. A step that would gain too little
  // is lengthened: then either it gains more, or its weights come to prove the center optimal.
  Vector proximal_point() {
    ProximalStep* const step = bundle_.proximal_step();
    proximal_size_ = depth_.step_size();
    if (!step || std::isinf(proximal_size_)) return {};
    for (int i = 0; i < tuning::kMostProximalSolves; ++i) {
      if (!step->solve(anchor_, center().heights, coordinates(), geometry_.metric(),
                       proximal_size_)) {
        // A failure is dear, and would come again.
        if (i == 0) bundle_.drop_proximal_step();
        break;
      }
      if (standing_.take_proof(step->certificate()) && ask_verdict()) break;
      const double gain = standing_.merit() - step->value();
      if (gain >= tuning::kLeastDepth * wanted_gap()) {
        Vector x = step->point();
        if (x == last_x_) break;
        depth_.expect(gain);
        return x;
      }
      if (anchor_ == center().x) proximal_size_ *= tuning::kMostStepGrowth;
      anchor_ = center().x;
    }
    return {};
  }

  bool take_step(Vector x, const Depth::Step& step) {
    if (x == last_x_) return false;
    last_x_ = x;
    const Trial trial = step_to(std::move(x));
    if (seeks_level_) learn_depth(trial, step);
    learn_curvature(trial, false);
    if (seeks_level_ ? standing_.is_improved_by(trial) : trial.finite()) {
      move_center(trial);
    } else if (trial.finite() && !quasiconvex_) {
      move_anchor(trial);
    }
    close_step();
    return true;
  }

  bool visit_smooth_step() {
    subproblem().skip_projection();
    last_x_ = smooth_step_;
    const Trial trial = step_to(std::exchange(smooth_step_, {}));
    learn_curvature(trial, true);
    if (standing_.is_improved_by(trial)) {
      if (quasi_newton_.is_established())
        depth_ = Depth(standing_.merit() - standing_.merit(trial));
      move_center(trial);
    }
    close_step();
    return true;
  }

  void close_step() {
    ray_search_.end_if_feasible();
    rescale();
    ask_verdict();
    watch_progress();
  }

  void learn_curvature(const Trial& trial, bool was_own) {
    geometry_.observe_step(center(), trial);
    const bool is_plain =
        run_.problem().constraints.empty() && !quasiconvex_ && subproblem().lift().l1 == 0;
    if (!is_plain || trial.slope.empty() || center().slope.empty()) return;
    Vector move = trial.x;
    axpy(-1, center().x, move);
    const ProximalStep* const exact = bundle_.proximal_step();
    quasi_newton_.observe({center().x, center().figures.fun, center().slope},
                          {trial.x, trial.figures.fun, trial.slope},
                          exact ? exact->curvature_along(move) : 0, was_own);
  }

  Trial try_point(View x) {
    Trial trial = bundle_.visit(x);
    if (trial.finite()) standing_.offer(trial);
    return trial;
  }

  // Steps back towards the center until all functions are finite.
  Trial step_to(Vector x) {
    Trial trial = try_point(x);
    for (int i = 0; i < tuning::kMostHalvings && !trial.finite(); ++i) {
      x = between(center().x, x, 0.5);
      trial = try_point(x);
    }
    standing_.take_proof(bundle_.single_cut_proof());
    run_.complete_step(trial.x, [&] { return trial.figures; });
    run_.record_history();
    return trial;
  }

  void learn_depth(const Trial& trial, Depth::Step step) {
    if (quasiconvex_) {
      depth_ = Depth();  // its values say nothing about lengths
      return;
    }
    step.gain = standing_.merit() - standing_.merit(trial);
    step.error =
        bundle_.objective_error(center()) + standing_.penalty(bundle_.constraint_error(center()));
    depth_.learn(step);
    last_move_ = {center().x, trial.x};
  }

  void move_center(const Trial& trial) {
    standing_.move_to(trial);
    anchor_ = trial.x;
    if (run_.domain().bounded()) return;
    const double travelled =
        std::sqrt(squared_distance(center().x, start_)) / std::max(1.0, norm(start_));
    if (travelled > tuning::kSuspiciousWay) look_for_ray();
    if (travelled > tuning::kEndlessWay) verdict_.give_up();
  }

  // Steps that gain nothing still show where the minimum lies, and the mean of such points is
  // better than each. The worse the point, the less it counts.
  void move_anchor(const Trial& trial) {
    const double rise = (standing_.merit(trial) - standing_.merit()) / depth_.value();
    anchor_ = between(anchor_, trial.x, tuning::kDrift / (1 + rise));
  }

  // Lengths and distances are in the coordinates, so they follow them.
  void rescale() {
    const double before =
        last_move_.to.empty() ? 0 : geometry_.distance(last_move_.from, last_move_.to);
    const Geometry::Change change = geometry_.improve(center());
    if (change == Geometry::Change::kNone) return;
    if (before > 0 && change == Geometry::Change::kUnits)
      depth_.stretch(geometry_.distance(last_move_.from, last_move_.to) / before);
    if (center().distance == 0) return;
    standing_.set_distance(subproblem().inspect(0, center().x).distance);
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() {
    if (!ray_search_.look(run_.best().x)) return false;
    if (!run_.ended()) {
      standing_.move_to(try_point(start_));
      anchor_ = start_;
    }
    return true;
  }

  // Progress is a share off the gap, or a gain in value that the tolerance can see.
  void watch_progress() {
    const double local_gap = standing_.merit() - standing_.bound().local;
    const double gain = std::abs(center().figures.fun - marked_fun_);
    if (gain > std::max(tuning::kVisibleGain * wanted_gap(),
                        tuning::kGainOverRounding * kRoundingShare * std::abs(marked_fun_)))
      watch_.mark(run_.nit(), local_gap);
    watch_.note_error(run_.nit(), local_gap);
    if (watch_.marked_at() == run_.nit()) marked_fun_ = center().figures.fun;
    if (run_.nit() > watch_.marked_at() + tuning::level_patience(center().x.size()) &&
        !look_for_ray())
      verdict_.give_up();
  }

  Run& run_;
  Verdict& verdict_;
  bool quasiconvex_;
  Bundle bundle_;
  Geometry& geometry_;
  Standing standing_;
  RaySearch ray_search_;
  Vector start_;
  Depth depth_;
  QuasiNewton quasi_newton_;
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
