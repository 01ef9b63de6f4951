#include "subgrad/paper/polyak.hpp"

#include "subgrad/paper/linear_model.hpp"
#include "subgrad/paper/refute.hpp"
#include "subgrad/paper/step_back.hpp"
#include "subgrad/paper/steps.hpp"
#include "subgrad/paper/surround.hpp"
#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {
namespace {

class Polyak {
 public:
  Polyak(Run& run, double optimum)
      : run_(run),
        optimum_(optimum),
        model_(run),
        x_(run.problem().size()),
        next_(x_),
        watch_(x_.x.size()),
        surround_(run) {
    assign(run.start(), x_.x);
    run.domain().enter(x_);
  }

  void solve() {
    if (!evaluate()) throw InfiniteStart();
    while (run_.proceed(planned_steps(run_.settings()))) {
      // a) and b) at once: by Lemma 5, the rule (3.9) is the projection (3.10).
      outcome_ = model_.project(x_, optimum_, next_);
      model_.copy_active_cuts(next_.x, recent_);
      if (outcome_ != Outcome::kFound || next_.x == x_.x) break;
      std::swap(x_, next_);
      while (!evaluate()) {
        run_.context().poll();
        step_halfway_back(run_.domain(), next_, x_);
      }
      run_.complete_step(x_.x, [this] { return Residuals{fun_}; });
      if (checks_.is_due(run_.nit()) && try_proof(false)) return;
    }
    if (!try_proof(true)) explain_failure();
  }

 private:
  // Linearises the objective at x_, and returns whether it is finite there.
  bool evaluate() {
    fun_ = model_.linearize_objective(x_.x);
    if (std::isinf(fun_)) return false;
    run_.offer_point(x_.x, {fun_});
    forget_old_cuts();
    model_.copy_highest_cuts(x_.x, 1, recent_);
    const size_t last = recent_.size() - 1;
    surround_.note_gradient(fun_, recent_.rows[last]);
    run_.offer_bound(run_.certify_cut(recent_.rows[last], recent_.info[last]));
    if (watch_.check(recent_, 0, last, x_.x, {{run_.ceiling(x_.x, fun_)}}))
      run_.termination_check().claim_not_convex(kObjective);
    return true;
  }

  // It keeps a few times the n + 1 cuts that a proof needs, but never so many that they slow a
  // step.
  void forget_old_cuts() {
    constexpr size_t kMostKept = 64;
    const size_t wanted = std::min<size_t>(4 * (x_.x.size() + 1), kMostKept);
    if (recent_.size() < 2 * wanted) return;
    std::vector<bool> kept(recent_.size(), true);
    std::fill_n(kept.begin(), recent_.size() - wanted, false);
    recent_.keep(kept);
  }

  // Tries for a bound from the recent cuts, at a level that proves the best point optimal.
  bool try_proof(bool last_try) {
    checks_.advance();
    Cuts cuts = recent_;
    model_.copy_highest_cuts(x_.x, 2 * (x_.x.size() + 1), cuts);  // twice what a proof needs
    const double best = run_.best().residuals.fun;
    for (const double level : {optimum_ + allowed_gap(), best - allowed_gap() / 2}) {
      if (level >= best) continue;
      run_.offer_bound(refute(run_, cuts, run_.best().x, level));
    }
    run_.record_history();
    if (run_.prove(run_.best())) return true;
    // Where a smooth function has reached the given optimum, probes are worth a try in any case.
    const bool reached = last_try && !run_.problem().objective->structure().polyhedral &&
                         std::abs(best - optimum_) <= allowed_gap();
    return reached ? surround_.is_needed() && surround_.probe(cuts)
                   : surround_.proves_best_point(cuts, last_try);
  }

  double allowed_gap() const { return run_.termination_check().wanted_gap(run_.best()); }

  void explain_failure() {
    const std::string too_good = run_.settings().maximizing ? "too high" : "too low";
    const std::string too_poor = run_.settings().maximizing ? "too low" : "too high";
    const double best = run_.best().residuals.fun;
    const Bound bound = run_.bound();
    std::string finding = "may be " + too_good + ", or more steps are needed: it was not reached.";
    if (bound.value > optimum_) {
      finding = "is " + too_good + ": the bound proves that it cannot be reached.";
    } else if (best < optimum_ - allowed_gap()) {
      finding = "is " + too_poor + ": a better value was found.";
    } else if (best <= optimum_ + allowed_gap()) {
      finding = "may be " + too_poor + ": it was reached, but nothing proves it the best.";
    } else if (outcome_ == Outcome::kEmpty) {
      finding = "seems " + too_good + ": the linearisation does not reach it.";
    } else if (!run_.ended()) {
      run_.termination_check().give_up(
          outcome_ == Outcome::kUnfinished
              ? kUnfinishedProjection
              : "Stalled: the step is lost in the rounding of x. Loosen tol.");
      return;
    }
    run_.termination_check().give_up();
    run_.termination_check().explain("The given optimum " + finding +
                                     " The default method needs no optimum.");
  }

  Run& run_;
  double optimum_;
  LinearModel model_;
  Point x_;
  Point next_;
  double fun_ = kInfinity;
  Outcome outcome_ = Outcome::kFound;  // of the last projection
  Cuts recent_;                        // a fixed number of cuts, for the bound only
  ConvexityWatch watch_;
  Surround surround_;
  CheckSchedule checks_;
};

}  // namespace

void polyak(Run& run, double optimum) { Polyak(run, optimum).solve(); }

}  // namespace subgrad
