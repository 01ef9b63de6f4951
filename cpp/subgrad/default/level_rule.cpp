#include "subgrad/default/level_rule.hpp"

#include <utility>

#include "subgrad/default/bundle.hpp"
#include "subgrad/default/depth.hpp"
#include "subgrad/default/progress_watch.hpp"
#include "subgrad/default/quasi_newton.hpp"
#include "subgrad/default/ray_search.hpp"
#include "subgrad/proof/messages.hpp"

namespace subgrad {
namespace {

class LevelRule final : public Rule {
 public:
  explicit LevelRule(Run& run)
      : run_(run), verdict_(run.verdict()), quasiconvex_(run.problem().quasiconvex), bundle_(run) {
    start_ = bundle_.feasible_start();
    if (run.ended()) return;
    center_ = try_point(start_);
    if (!center_.finite()) throw_infinite_start();
    rescale();
    take_proof(bundle_.single_cut_proof());
    if (proof_) price_ = subproblem().form().coordinates().length_of({center_.slope});
    if (proof_ && std::isinf(lower())) depth_ = Depth(first_depth());
    ask_verdict();
  }

  Subproblem& subproblem() override { return bundle_.subproblem(); }

  Stage project() override {
    const bool gap_closed = gap() <= tuning::kClosedGap * wanted_gap();
    seeks_level_ = !ray_ && proof_ && !gap_closed && !std::exchange(must_seek_feasibility_, false);
    if (!seeks_level_) return project_on_constraints();
    smooth_step_ = quasi_newton_point();
    if (!smooth_step_.empty()) return Stage::kFound;
    const double level = merit(center_) - depth_.choose(gap(), wanted_gap());
    const double reach =
        quasiconvex_ && !run_.domain().bounded() ? 2 * local_radius(center_.x) : kInfinity;
    const double radius =
        depth_.is_least() || quasiconvex_ ? reach : depth_.trust_radius(center_.distance);
    const Stage stage = subproblem().project(bundle_.lifted(center_), level, radius);
    has_radius_ = radius < reach;
    return stage;
  }

  bool use_emptiness() override {
    if (!seeks_level_) return false;
    const double before = lower();
    if (take_proof(subproblem().certificate(center_.x))) {
      if (const double price = subproblem().price_of_distance(); price > 0) price_ = 2 * price;
    }
    ask_verdict();
    if (has_radius_) depth_.halve();
    if (has_radius_ || lower() > before + depth_.value() / 4) return true;
    must_seek_feasibility_ =
        center_.distance > 0;  // the constraints put the level set out of reach
    return must_seek_feasibility_;
  }

  bool visit(Stage /*stage*/) override {
    if (!smooth_step_.empty()) return visit_smooth_step();
    Vector x = subproblem().point();
    double share = 1;
    if (seeks_level_ && depth_.is_least() && !quasiconvex_) {
      // The level set is far, which is itself evidence, and a cut from so far would say little.
      take_proof(subproblem().certificate(center_.x));
      if (ask_verdict()) return true;
      share = std::min(1.0, depth_.trust_radius(center_.distance) / bundle_.distance(x, center_.x));
      for (size_t j = 0; j < x.size() && share < 1; ++j)
        x[j] = std::lerp(center_.x[j], x[j], share);
      run_.domain().project(x);
    }
    // Known curvature makes a bound of any weights.
    if (seeks_level_ && subproblem().objective().stand_in != kAll)
      take_proof(subproblem().certificate(center_.x));
    if (x == std::exchange(last_x_, x)) return false;

    const Trial trial = step_to(std::move(x));
    if (seeks_level_) learn_from(trial, share);
    learn_curvature(trial, false);
    if (seeks_level_ ? improves(trial) : trial.finite()) move_center(trial);
    if (ray_) run_.end_unbounded(ray_->cuts, ray_->direction);
    rescale();
    ask_verdict();
    watch_progress();
    return true;
  }

  bool recover() override {
    if (look_for_ray()) return true;
    if (std::exchange(recovered_at_, watch_.marked_at()) == watch_.marked_at()) return false;
    subproblem().distrust_pivots();
    depth_.halve();
    return true;
  }

 private:
  // An exact penalty, once the price exceeds the sum of the multipliers.
  double merit(const Trial& trial) const {
    return quasiconvex_ ? 0 : trial.figures.fun + boost_ * price_ * trial.distance;
  }
  double lower() const { return quasiconvex_ ? bound_.local : bound_.value; }
  double gap() const { return merit(center_) - lower(); }
  Evidence evidence() const {
    Figures figures = center_.figures;
    if (!quasiconvex_) figures.violation_gain = price_ * center_.distance;
    return {center_.x, figures, proof_};
  }
  double wanted_gap() const {
    return verdict_.wanted_gap(evidence()) * (polish_until_ > 0 ? tuning::kPolish : 1);
  }

  // With no bound, a step that would bring the value to zero, or move x by a few times itself.
  double first_depth() const {
    const double by_length = (center_.figures.fun - bound_.local) / 2;
    return center_.figures.fun != 0 ? std::min(by_length, std::abs(center_.figures.fun))
                                    : by_length;
  }

  // Multipliers are only as accurate as the square root of the gap, so where there are any, the
  // run goes on a little beyond the tolerance. Returns whether it has ended.
  bool ask_verdict() {
    if (run_.ended()) return true;
    const bool constrained = !run_.problem().constraints.empty() && !quasiconvex_;
    if (!run_.offer(evidence()) && (constrained || !verdict_.is_optimal(run_.best())) &&
        polish_until_ == 0)
      return false;
    if (constrained && polish_until_ == 0) polish_until_ = tuning::polish_until(run_.nit());
    // A far origin inflates a constraint's tolerance, and Newton steps on it gain digits fast.
    const bool closed = std::abs(gap()) <= wanted_gap();
    const bool violated =
        center_.distance > 0 && center_.figures.violation.relative > square(run_.settings().tol);
    if (closed && violated) must_seek_feasibility_ = true;
    if (run_.nit() >= polish_until_ || (closed && !violated)) run_.finish();
    return run_.ended();
  }

  // The gap has closed on a point that is not feasible enough, so violation is priced too low.
  Stage project_on_constraints() {
    if (center_.distance == 0 && verdict_.feasible(center_.figures.violation) && proof_) {
      const double terms = proof_->constant_size / proof_->objective_weight + std::abs(lower()) + 1;
      if (-gap() > kSinglePrecision * terms && center_.figures.violation.absolute == 0 &&
          !quasiconvex_)
        verdict_.claim_not_convex(kObjective);
      verdict_.give_up();
      return Stage::kFailed;
    }
    boost_ = std::min(tuning::kBoost * boost_, tuning::kMostBoost);
    if (price_ == 0) price_ = center_.distance > 0 && gap() < 0 ? -gap() / center_.distance : 1;
    return subproblem().project(bundle_.lifted(center_), kInfinity);
  }

  // Empty unless the function seems smooth, and the step stays in the domain and gains something.
  Vector quasi_newton_point() {
    if (!quasi_newton_.is_trusted()) return probe_point();
    Vector x = quasi_newton_.move(center_.slope, subproblem().form().coordinates());
    const double gain = -dot(center_.slope, x) / 2;
    const double least_gain = bundle_.accepts_small_slopes()
                                  ? kEpsilon * std::abs(center_.figures.fun)
                                  : tuning::kClosedGap * wanted_gap();
    axpy(1, center_.x, x);
    Vector inside = x;
    run_.domain().project(inside);
    return gain > least_gain && std::isfinite(gain) && inside == x && x != last_x_ ? x : Vector();
  }

  Vector probe_point() const {
    if (!quasi_newton_.wants_probe() || !bundle_.accepts_small_slopes()) return {};
    Vector x = last_x_;
    for (size_t j = 0; j < x.size(); ++j) x[j] = std::lerp(center_.x[j], x[j], tuning::kProbeShare);
    run_.domain().project(x);
    return x != last_x_ ? x : Vector();
  }

  bool visit_smooth_step() {
    subproblem().skip_projection();
    last_x_ = smooth_step_;
    const Trial trial = step_to(std::exchange(smooth_step_, {}));
    learn_curvature(trial, true);
    if (improves(trial)) {
      if (quasi_newton_.is_established()) depth_ = Depth(merit(center_) - merit(trial));
      move_center(trial);
    }
    rescale();
    ask_verdict();
    watch_progress();
    return true;
  }

  void learn_curvature(const Trial& trial, bool was_own) {
    const bool is_plain =
        run_.problem().constraints.empty() && !quasiconvex_ && subproblem().lift().l1 == 0;
    if (!is_plain || trial.slope.empty() || center_.slope.empty()) return;
    quasi_newton_.observe({center_.x, center_.figures.fun, center_.slope},
                          {trial.x, trial.figures.fun, trial.slope}, was_own);
  }

  Trial try_point(View x) {
    Trial trial = bundle_.visit(x);
    if (!trial.finite()) return trial;
    // Until the multipliers have priced a violation, it might have gained anything.
    Figures figures = trial.figures;
    if (trial.distance > 0 && !quasiconvex_)
      figures.violation_gain = price_ > 0 ? price_ * trial.distance : kInfinity;
    run_.offer(x, figures);
    return trial;
  }

  // Steps back towards the center until all functions are finite.
  Trial step_to(Vector x) {
    Trial trial = try_point(x);
    for (int i = 0; i < tuning::kMostHalvings && !trial.finite(); ++i) {
      for (size_t j = 0; j < x.size(); ++j) x[j] = (x[j] + center_.x[j]) / 2;
      trial = try_point(x);
    }
    take_proof(bundle_.single_cut_proof());
    run_.complete_step(trial.x, [&] { return trial.figures; });
    run_.record_history();
    return trial;
  }

  void learn_from(const Trial& trial, double share) {
    if (quasiconvex_) {
      depth_ = Depth();  // its values say nothing about lengths
      return;
    }
    const double error =
        bundle_.objective_error(center_) + boost_ * price_ * bundle_.constraint_error(center_);
    depth_.learn(bundle_.distance(trial.x, center_.x), share, merit(center_) - merit(trial), error);
    previous_ = trial.x;
    last_move_from_ = center_.x;
  }

  bool improves(const Trial& trial) const {
    if (!trial.finite()) return false;
    if (!quasiconvex_) return merit(trial) < merit(center_);
    if (!verdict_.feasible(center_.figures.violation)) return true;
    return verdict_.feasible(trial.figures.violation) && trial.figures.fun < center_.figures.fun;
  }

  void move_center(const Trial& trial) {
    center_ = trial;
    bound_ = verdict_.strict_bound(proof_, center_.x);
    if (run_.domain().bounded()) return;
    const double travelled =
        std::sqrt(squared_distance(center_.x, start_)) / std::max(1.0, norm(start_));
    if (travelled > tuning::kSuspiciousWay) look_for_ray();
    if (travelled > tuning::kEndlessWay) verdict_.give_up(kStalledWithoutBound);
  }

  // Lengths and distances are in the coordinates, so they follow them.
  void rescale() {
    const double before = previous_.empty() ? 0 : bundle_.distance(previous_, last_move_from_);
    if (!bundle_.rescale(center_)) return;
    if (before > 0) depth_.stretch(bundle_.distance(previous_, last_move_from_) / before);
    if (center_.distance == 0) return;
    const double distance = subproblem().inspect(subproblem().cuts(), 0, center_.x).distance;
    if (distance > 0) price_ *= center_.distance / distance;
    center_.distance = distance;
  }

  // With a ray in hand, all that is left to find is a feasible point, near the start.
  bool look_for_ray() {
    if (std::exchange(looked_for_ray_, true) || std::isfinite(bound_.value)) return false;
    ray_ = find_ray(run_);
    if (ray_ && !run_.end_unbounded(ray_->cuts, ray_->direction)) center_ = try_point(start_);
    return ray_.has_value();
  }

  bool take_proof(const CertificatePtr& proof) {
    if (!proof) return false;
    run_.offer(proof);
    const Bound bound = verdict_.strict_bound(proof, center_.x);
    const bool better = quasiconvex_ ? bound.local > bound_.local : !bound_.at_least(bound);
    if (!better) return false;
    proof_ = proof;
    bound_ = bound;
    return true;
  }

  // Progress is a share off the gap, or a gain in value that the tolerance can see.
  void watch_progress() {
    const double local_gap = merit(center_) - bound_.local;
    const double gain = std::abs(center_.figures.fun - marked_fun_);
    if (gain > std::max(10 * wanted_gap(), 100 * kRoundingShare * std::abs(marked_fun_)))
      watch_.mark(run_.nit(), local_gap);
    watch_.note_error(run_.nit(), local_gap);
    if (watch_.marked_at() == run_.nit()) marked_fun_ = center_.figures.fun;
    if (run_.nit() > watch_.marked_at() + tuning::level_patience(center_.x.size()) &&
        !look_for_ray())
      verdict_.give_up();
  }

  Run& run_;
  Verdict& verdict_;
  bool quasiconvex_;
  Bundle bundle_;
  Vector start_;
  Depth depth_;
  QuasiNewton quasi_newton_;
  Vector smooth_step_;  // its point, in place of the projection's
  Trial center_;
  CertificatePtr proof_;
  Bound bound_;  // what proof_ shows around the center
  double price_ = 0;
  double boost_ = 1;

  bool seeks_level_ = false;
  bool has_radius_ = false;
  bool must_seek_feasibility_ = false;
  std::int64_t polish_until_ = 0;
  Vector last_x_;
  Vector previous_;
  Vector last_move_from_;
  ProgressWatch watch_;
  double marked_fun_ = 0;
  std::int64_t recovered_at_ = -1;
  bool looked_for_ray_ = false;
  std::optional<Ray> ray_;
};

}  // namespace

std::unique_ptr<Rule> make_level_rule(Run& run) { return std::make_unique<LevelRule>(run); }

}  // namespace subgrad
