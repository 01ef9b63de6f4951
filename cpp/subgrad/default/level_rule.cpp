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
      : run_(run),
        verdict_(run.verdict()),
        quasiconvex_(run.problem().quasiconvex),
        bundle_(run),
        ray_search_(run) {
    start_ = bundle_.feasible_start();
    if (run.ended()) return;
    center_ = try_point(start_);
    if (!center_.finite()) throw_infinite_start();
    anchor_ = center_.x;
    rescale();
    take_proof(bundle_.single_cut_proof());
    if (proof_) price_ = subproblem().form().coordinates().length_of({center_.slope});
    if (proof_ && (!quasiconvex_ || std::isinf(lower()))) depth_ = Depth(first_depth());
    ask_verdict();
  }

  Subproblem& subproblem() override { return bundle_.subproblem(); }

  Stage project() override {
    const bool gap_closed = gap() <= tuning::kClosedGap * wanted_gap();
    seeks_level_ = !ray_search_.found() && proof_ && !gap_closed &&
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
      depth_.reduce();
      stage = project_on_level_set();
    }
    return stage;
  }

  bool use_emptiness() override {
    if (!seeks_level_) return false;
    const double before = lower();
    if (take_proof(subproblem().certificate(center_.x))) {
      if (const double price = subproblem().price_of_distance(); price > 0) price_ = 2 * price;
    }
    ask_verdict();
    if (has_radius_) {
      depth_.halve();
    } else {
      depth_.reduce();
    }
    if (has_radius_ || lower() > before + depth_.value() / 4) return true;
    // The constraints may have put the level set out of reach.
    must_seek_feasibility_ = center_.distance > 0;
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
      if (take_proof(subproblem().certificate(center_.x)) && ask_verdict()) return true;
      shorten(x, step);
    }
    return take_step(std::move(x), step);
  }

  bool recover() override {
    if (look_for_ray()) return true;
    if (std::exchange(recovered_at_, watch_.marked_at()) == watch_.marked_at()) return false;
    subproblem().project_next_by_newton();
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

  Vector between(View from, View to, double share) const {
    Vector x(from.size());
    for (size_t j = 0; j < x.size(); ++j) x[j] = std::lerp(from[j], to[j], share);
    run_.domain().project(x);
    return x;
  }

  Stage project_on_level_set() {
    // A depth below the value's rounding would not lower the level.
    const double rounding =
        kEpsilon * std::abs(merit(center_)) + std::numeric_limits<double>::min();
    const double level = merit(center_) - depth_.choose(gap(), std::max(wanted_gap(), rounding));
    if (depth_.is_least()) anchor_ = center_.x;
    has_radius_ = !depth_.is_least() && !quasiconvex_ && std::isfinite(depth_.radius());
    double radius = kInfinity;
    if (has_radius_) {
      radius = depth_.radius() + way_to_feasibility() + bundle_.distance(anchor_, center_.x);
    } else if (quasiconvex_ && !run_.domain().bounded()) {
      radius = 2 * local_radius(center_.x);
    }
    return subproblem().project(subproblem().lift().raise(anchor_, center_.heights), level, radius);
  }

  double way_to_feasibility() const { return tuning::kRoomToFeasibility * center_.distance; }

  // At the least depth the level set may be far, and a cut from so far would say little. But one
  // from a point that has been visited says nothing.
  void shorten(Vector& x, Depth::Step& step) const {
    const double fair = depth_.fair_share(step.size);
    if (fair == 1) return;
    const double share = clip(way_to_feasibility() / bundle_.distance(x, center_.x), fair, 1);
    Vector nearer = between(center_.x, x, share);
    if (nearer == last_x_ || nearer == center_.x) return;
    x = std::move(nearer);
    step.share = share;
  }

  // A step that would bring the value to zero, or move x by a few times itself.
  double first_depth() const {
    const double by_length = std::min(center_.figures.fun - bound_.local,
                                      local_radius(center_.x) * norm(center_.slope)) /
                             2;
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
    // Pivots cannot go on from a face that holds the objective's cuts, which now have no limit.
    subproblem().projector().begin(subproblem().projector().iterate());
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
    const Vector x = between(center_.x, last_x_, tuning::kProbeShare);
    return x != last_x_ ? x : Vector();
  }

  // Empty where there is no such step, or it would gain nothing. A step that would gain too little
  // is lengthened: then either it gains more, or its weights come to prove the center optimal.
  Vector proximal_point() {
    ProximalStep* const step = bundle_.proximal_step();
    proximal_size_ = depth_.step_size();
    if (!step || std::isinf(proximal_size_)) return {};
    for (int i = 0; i < tuning::kMostProximalSolves; ++i) {
      if (!step->solve(anchor_, center_.heights, subproblem().form().coordinates(),
                       bundle_.metric(), proximal_size_)) {
        // A failure is dear, and would come again.
        if (i == 0) bundle_.drop_proximal_step();
        break;
      }
      if (take_proof(step->certificate()) && ask_verdict()) break;
      const double gain = merit(center_) - step->value();
      if (gain >= tuning::kLeastDepth * wanted_gap()) {
        depth_.expect(gain);
        Vector x = step->point();
        return x != last_x_ ? x : Vector();
      }
      if (anchor_ == center_.x) proximal_size_ *= tuning::kMostStepGrowth;
      anchor_ = center_.x;
    }
    return {};
  }

  bool take_step(Vector x, const Depth::Step& step) {
    if (x == std::exchange(last_x_, x)) return false;
    const Trial trial = step_to(std::move(x));
    if (seeks_level_) learn_depth(trial, step);
    learn_curvature(trial, false);
    if (seeks_level_ ? improves(trial) : trial.finite()) {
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
    if (improves(trial)) {
      if (quasi_newton_.is_established()) depth_ = Depth(merit(center_) - merit(trial));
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
    bundle_.observe(center_, trial);
    const bool is_plain =
        run_.problem().constraints.empty() && !quasiconvex_ && subproblem().lift().l1 == 0;
    if (!is_plain || trial.slope.empty() || center_.slope.empty()) return;
    Vector move = trial.x;
    axpy(-1, center_.x, move);
    const ProximalStep* const exact = bundle_.proximal_step();
    quasi_newton_.observe({center_.x, center_.figures.fun, center_.slope},
                          {trial.x, trial.figures.fun, trial.slope},
                          exact ? exact->curvature_along(move) : 0, was_own);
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
      x = between(center_.x, x, 0.5);
      trial = try_point(x);
    }
    take_proof(bundle_.single_cut_proof());
    run_.complete_step(trial.x, [&] { return trial.figures; });
    run_.record_history();
    return trial;
  }

  void learn_depth(const Trial& trial, Depth::Step step) {
    if (quasiconvex_) {
      depth_ = Depth();  // its values say nothing about lengths
      return;
    }
    step.gain = merit(center_) - merit(trial);
    step.error =
        bundle_.objective_error(center_) + boost_ * price_ * bundle_.constraint_error(center_);
    depth_.learn(step);
    last_move_ = {center_.x, trial.x};
  }

  bool improves(const Trial& trial) const {
    if (!trial.finite()) return false;
    if (!quasiconvex_) return merit(trial) < merit(center_);
    if (!verdict_.feasible(center_.figures.violation)) return true;
    return verdict_.feasible(trial.figures.violation) && trial.figures.fun < center_.figures.fun;
  }

  void move_center(const Trial& trial) {
    center_ = trial;
    anchor_ = trial.x;
    bound_ = verdict_.strict_bound(proof_, center_.x);
    if (run_.domain().bounded()) return;
    const double travelled =
        std::sqrt(squared_distance(center_.x, start_)) / std::max(1.0, norm(start_));
    if (travelled > tuning::kSuspiciousWay) look_for_ray();
    if (travelled > tuning::kEndlessWay) verdict_.give_up(kStalledWithoutBound);
  }

  // Steps that gain nothing still show where the minimum lies, and the mean of such points is
  // better than each. The worse the point, the less it counts.
  void move_anchor(const Trial& trial) {
    const double rise = (merit(trial) - merit(center_)) / depth_.value();
    anchor_ = between(anchor_, trial.x, tuning::kDrift / (1 + rise));
  }

  // Lengths and distances are in the coordinates, so they follow them.
  void rescale() {
    const double before =
        last_move_.to.empty() ? 0 : bundle_.distance(last_move_.from, last_move_.to);
    const Bundle::Change change = bundle_.rescale(center_);
    if (change == Bundle::Change::kNone) return;
    if (before > 0 && change == Bundle::Change::kUnits)
      depth_.stretch(bundle_.distance(last_move_.from, last_move_.to) / before);
    if (center_.distance == 0) return;
    const double distance = subproblem().inspect(subproblem().cuts(), 0, center_.x).distance;
    if (distance > 0) price_ *= center_.distance / distance;
    center_.distance = distance;
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() {
    if (!ray_search_.look()) return false;
    if (!run_.ended()) {
      center_ = try_point(start_);
      anchor_ = start_;
    }
    return true;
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
    if (gain > std::max(tuning::kVisibleGain * wanted_gap(),
                        tuning::kGainOverRounding * kRoundingShare * std::abs(marked_fun_)))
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
  RaySearch ray_search_;
  Vector start_;
  Depth depth_;
  QuasiNewton quasi_newton_;
  Vector smooth_step_;     // its point, in place of the projection's
  Vector proximal_point_;  // likewise
  double proximal_size_ = 0;
  Trial center_;   // the best point
  Vector anchor_;  // the point that is projected
  CertificatePtr proof_;
  Bound bound_;  // what proof_ shows around the center
  double price_ = 0;
  double boost_ = 1;

  bool seeks_level_ = false;
  bool has_radius_ = false;
  bool must_seek_feasibility_ = false;
  std::int64_t polish_until_ = 0;
  Vector last_x_;
  struct {
    Vector from;
    Vector to;
  } last_move_;
  ProgressWatch watch_;
  double marked_fun_ = 0;
  std::int64_t recovered_at_ = -1;
};

}  // namespace

std::unique_ptr<Rule> make_level_rule(Run& run) { return std::make_unique<LevelRule>(run); }

}  // namespace subgrad
