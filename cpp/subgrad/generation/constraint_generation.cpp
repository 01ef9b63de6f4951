#include "subgrad/generation/constraint_generation.hpp"

#include <bit>
#include <utility>

#include "subgrad/driver/infeasibility.hpp"
#include "subgrad/driver/progress_watch.hpp"
#include "subgrad/driver/ray_search.hpp"
#include "subgrad/driver/statistics.hpp"
#include "subgrad/generation/lazy_constraints.hpp"
#include "subgrad/master/dual_recovery.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/master/violations.hpp"

namespace subgrad {
namespace {

// Steps may cost this many passes before the rows are read again.
constexpr double kMostPassPatience = 16;
// A divergence is first put down to missing rows, which this many passes would have supplied.
constexpr int kMostDivergingPasses = 3;
// Sweeps gain in bursts, at intervals that grow with the steps so far.
constexpr std::int64_t sweep_patience(std::int64_t last_gain) { return 300 + 4 * last_gain; }

// Where a step of the master has led.
struct Candidate {
  QpStatus status;
  Vector lifted;
  Vector x;
  bool has_duals = false;  // that are worth checking
  CertificatePtr certificate{};
};

// How far a point is from being accepted. Until there is a bound, only the local one shows that.
struct Miss {
  double shortfall = kInfinity;
  double local_error = kInfinity;

  bool is_far_below(Miss before) const {
    return std::isfinite(before.shortfall) || std::isfinite(shortfall)
               ? shortfall < before.shortfall / 2
               : local_error < before.local_error / 2;
  }
};

// One solve. Each step that returns a bool says whether it has gained anything.
class ConstraintGeneration {
 public:
  ConstraintGeneration(Run& run, Relaxation& relaxation)
      : run_(run),
        context_(run.context()),
        relaxation_(relaxation),
        master_(relaxation.master),
        reader_(relaxation.reader),
        losses_(relaxation.losses),
        pricer_(relaxation.pricer),
        lazy_(run.problem()),
        ray_search_(run),
        options_{.has_near_start = run.settings().warm_start} {}

  bool solve() {
    if (reader_.has_read()) {
      resume();
    } else {
      formulate();
    }
    offer_trivial_bound();
    if (!master_.solver().can_solve(options_, context_)) return false;
    ++context_.counts["drivers.generation"];
    while (run_.proceed(tuning::kMostIterations)) {
      count_size(master_, context_);
      const QpStatus status = master_.solver().advance(options_, context_);
      bool gained = false;
      if (add_columns(status)) continue;
      if (status == QpStatus::kInfeasible) {
        gained = enlarge_samples() || resolve_conflict(run_, master_, false, losses_.pooled());
      } else if (status != QpStatus::kFailed) {
        Candidate candidate = report(status);
        gained = run_.ended() || !pass_is_due(candidate) || generate(candidate);
        if (status == QpStatus::kIterating && steps_outweigh_pass()) read_rows(candidate);
        run_.record_history();
      }
      if (run_.ended()) break;
      if (!gained && release_columns()) continue;
      if (lazy_.wants_stabilization() || (lazy_.any() && !gained)) return false;
      if (!gained && !recover()) run_.termination_check().give_up();
    }
    run_.without_time_limit([this] {
      run_.termination_check().distrust_columns(relaxation_.unresolved_columns(context_));
    });
    return true;
  }

 private:
  // Until no column is missing, the master's duals prove nothing.
  bool add_columns(QpStatus status) {
    if (!pricer_.holds_any()) return false;
    if (status == QpStatus::kSolved) {
      const Vector lifted = master_.lifted_point();
      if (!pricer_.price(View(lifted).first(master_.lift().n), context_)) return false;
      last_good_ = lifted;
      options_.has_near_start = true;
      count_step(master_.point_of(lifted));
    } else if (status != QpStatus::kInfeasible || !pricer_.price({}, context_)) {
      return false;
    }
    take_columns();
    return true;
  }

  // A cap on a sample is no relaxation, so its conflict proves nothing.
  bool enlarge_samples() {
    if (!losses_.has_caps() || losses_.complete()) return false;
    losses_.read(run_, last_good_, false);
    last_good_ = take_loss_models();
    reformulate(last_good_);
    return true;
  }

  // With a ray in hand, only the caps matter.
  bool is_aggregated() const {
    return !losses_.whole() && (!ray_search_.found() || losses_.has_caps());
  }

  bool release_columns() {
    if (!pricer_.release_all()) return false;
    take_columns();
    return true;
  }

  void take_columns() {
    options_.accuracy = accuracy();
    if (!pricer_.holds_any()) {  // as if none had ever been held
      options_.has_near_start = run_.settings().warm_start;
      master_.solver().start({});
      assign(run_.start(), last_good_);
      reformulate(Vector(last_good_.size()));
      return;
    }
    master_.set_columns(pricer_.columns());
    master_.reformulate(master_.form().coordinates(), last_good_, last_good_, context_);
    master_.set_objective(options_.ill_conditioned, context_);
  }

  // Only a solution's duals can price columns.
  Accuracy accuracy() const { return pricer_.holds_any() ? Accuracy::kExact : losses_.accuracy(); }

  void count_step(View x) {
    run_.propose(x);
    if (!lazy_.any()) run_.complete_step(x, [&] { return run_.residuals_at(x); });
  }

  // A pass: the nearest rows join the pool, and if none is violated the losses are aggregated anew.
  bool generate(Candidate& candidate) {
    RowReader::Reading reading = read_rows(candidate);

    if (lazy_.any() && reading.complete) {
      // An oracle is called only at points that meet the stored rows.
      if (reading.cuts_off) return true;
      if (!run_.termination_check().feasible(reading.residuals))
        return candidate.status != QpStatus::kSolved;
      Violation& violation = reading.residuals.violation;
      violation = lazy_.separate(run_, master_, candidate.x, violation);
      reading.cuts_off = reader_.cuts_off(reading, candidate.lifted);
    }
    // After a few new rows, pivots from here may be cheaper than the interior-point method afresh.
    if ((lazy_.any() || reader_.is_grid()) && reading.cuts_off &&
        candidate.status != QpStatus::kDiverging && master_.solver().is_on_interior_point()) {
      options_.has_near_start = true;
      master_.solver().cross_over();
    }
    if (suspects_ray(candidate, reading) && look_for_ray()) return true;

    const bool is_aggregated = this->is_aggregated();
    if (is_aggregated ? losses_.complete() && (reading.cuts_off || !reading.complete)
                      : !reading.complete)
      return true;
    assign(candidate.x, candidate.lifted);
    const std::optional<Losses::Check> losses =
        is_aggregated
            ? losses_.read(run_, candidate.lifted, candidate.status == QpStatus::kDiverging)
            : losses_.check(candidate.lifted, context_);

    if (reading.complete && losses) {
      const auto& [residuals, model_error, is_model_right] = *losses;
      reading.residuals.include(residuals);
      const double size = std::max(std::abs(residuals.fun), std::abs(reading.residuals.fun));
      if (is_model_right || model_error <= run_.settings().tol * size) certify_deferred(candidate);
      const bool gained = check_termination(candidate, reading, is_model_right);
      if (run_.ended() || !is_aggregated) return gained;
      // If the model was right here, more near rows would not help.
      if (candidate.has_duals && is_model_right && std::exchange(was_model_right_, true))
        return false;
    }
    last_good_ = take_loss_models();
    reformulate(last_good_);
    return true;
  }

  void formulate() {
    reader_.read_active(run_);
    RowReader::Reading first = reader_.read(run_, run_.start());
    const auto describe = [&](Cuts& out) {
      master_.objective().describe(out);
      run_.problem().describe_constraints(out);
      losses_.describe_caps(out);
    };
    master_.admit(describe, context_);
    if (!all_finite(first.heights)) set_all(first.heights, 0);
    last_good_ = master_.lift().raise(run_.start(), first.heights);
    const std::optional<Losses::Check> losses = losses_.read(run_, last_good_, false);
    take_loss_models();
    reader_.read_all_if_few(run_);
    pricer_.begin(run_);
    options_.accuracy = accuracy();
    reformulate(Vector(last_good_.size()));
    if (run_.settings().warm_start) master_.start_from(run_.settings().warm_duals);
    first.residuals.include(losses ? losses->residuals : Residuals{losses_.pool_value(last_good_)});
    run_.termination_check().note_value(first.residuals.fun);
    if (first.complete && losses && !lazy_.any())
      run_.offer_point(run_.start(), inspected(run_.start(), first.residuals));
  }

  // The master has followed the problem's changes, but for those of its losses and its exact terms.
  void resume() {
    last_good_ = master_.lifted_point();
    options_.has_near_start = true;
    reader_.resume(run_);
    master_.keep_nearest(tuning::least_sample(master_.lift().n));
    if (losses_.follow(run_, last_good_)) {
      take_loss_models();
      master_.reformulate(master_.form().coordinates(), last_good_, last_good_, context_);
    }
    options_.accuracy = accuracy();
    master_.set_objective(false, context_);
    const Vector start =
        master_.lift().raise(run_.start(), View(last_good_).subspan(master_.lift().n));
    run_.termination_check().note_value(reader_.pool_value(run_.start(), context_) +
                                        losses_.pool_value(start));
  }

  // With a ray in hand, any feasible point near the origin will do.
  void reformulate(View origin) {
    master_.set_columns(pricer_.columns());
    master_.reformulate(relaxation_.choose_coordinates(run_, last_good_, origin), origin,
                        last_good_, context_);
    if (!ray_search_.found()) master_.set_objective(options_.ill_conditioned, context_);
  }

  // Returns their center.
  const Vector& take_loss_models() {
    options_.accuracy = accuracy();
    return losses_.replace_models(context_);
  }

  DualRecovery dual_recovery(View x) {
    return {master_.form(), master_.objective(), x, run_.checker(), context_, losses_.pooled()};
  }

  // With no dual on any row, the tangent at 0 is exact where the least value is 0 there.
  void offer_trivial_bound() {
    const Vector zero(run_.problem().size());
    run_.offer_bound(
        DualRecovery(master_.form(), master_.objective(), zero, run_.checker(), context_)
            .bound({}, DualAccuracy::kRough));
  }

  // Shows the master's point and duals to the run, in case that is stopped here.
  Candidate report(QpStatus status) {
    Candidate candidate{status, master_.lifted_point(), {}};
    candidate.x = master_.point_of(candidate.lifted);
    // Far enough out, any residual is lost in the rounding of a quadratic's gradient.
    const bool is_good = status != QpStatus::kDiverging;
    candidate.has_duals = is_good && !ray_search_.found() && losses_.complete() &&
                          (status == QpStatus::kSolved || !pricer_.holds_any()) &&
                          (status != QpStatus::kIterating || early_bound_is_due());
    // Aggregated rows take a pass to check, which waits until their model has proved right.
    if (candidate.has_duals && losses_.check_takes_pass()) {
      master_.note_use(master_.duals());
      run_.propose_duals(dual_recovery(candidate.x).deferred_bound(master_.duals()));
    } else if (candidate.has_duals) {
      candidate.certificate = certify(candidate);
    }
    was_solved_ = status == QpStatus::kSolved;
    if (is_good) last_good_ = candidate.lifted;
    run_.offer_bound(candidate.certificate);
    count_step(candidate.x);
    return candidate;
  }

  // Until there is a bound, early duals give local values alone, and one for each doubling of the
  // steps is enough.
  bool early_bound_is_due() const {
    return losses_.whole() && (std::isfinite(run_.bound().value) ||
                               std::has_single_bit(static_cast<size_t>(run_.nit() + 1)));
  }

  // A repair's factorisation is no great cost beside a barrier step, but it is beside a sweep.
  CertificatePtr certify(const Candidate& candidate) {
    DualAccuracy accuracy = DualAccuracy::kRough;
    if (candidate.status == QpStatus::kApproximate && master_.solver().is_on_interior_point())
      accuracy = DualAccuracy::kNear;
    if (candidate.status == QpStatus::kSolved) accuracy = DualAccuracy::kSolved;
    master_.note_use(master_.duals());
    return dual_recovery(candidate.x).bound(master_.duals(), accuracy);
  }

  void certify_deferred(Candidate& candidate) {
    if (!candidate.has_duals || candidate.certificate) return;
    candidate.certificate = certify(candidate);
    run_.offer_bound(candidate.certificate);
    run_.propose_duals(nullptr);
  }

  // A pass is due when the master is solved. Before that the steps since the last must have cost as
  // much as it does, and far more while the gap is open.
  bool pass_is_due(const Candidate& candidate) {
    const auto& [status, lifted, x, has_duals, certificate] = candidate;
    if (status != QpStatus::kApproximate) return status != QpStatus::kIterating;
    if (pricer_.holds_any() || is_aggregated()) return false;
    const auto is_cheap = [&](double passes) {
      return !lazy_.any() && reader_.is_cheap(master_.solver().work() - work_at_pass_, passes);
    };
    if (is_cheap(kMostPassPatience)) return true;
    const double value = reader_.pool_value(x, context_) + losses_.pool_value(lifted);
    if (!run_.termination_check().is_optimal({x, {value}, certificate}))
      return is_cheap(static_cast<double>(checks_ + 1));
    if (is_cheap(1)) return true;
    // The gap may close long before the rows are met, and inspecting them costs as much as a step.
    return std::has_single_bit(++closed_steps_) &&
           run_.termination_check().is_optimal({x, inspected(x, {value}), certificate});
  }

  // Then rows that are missing, as in a hole of the sample, are better found before the next step.
  bool steps_outweigh_pass() const {
    return !run_.ended() && reader_.has_rows() &&
           master_.solver().work() - work_at_pass_ > reader_.pass_work();
  }

  RowReader::Reading read_rows(const Candidate& candidate) {
    master_.trim(context_);
    RowReader::Reading reading =
        reader_.read(run_, candidate.x, candidate.status == QpStatus::kApproximate);
    reading.cuts_off = reader_.cuts_off(reading, candidate.lifted);
    work_at_pass_ = master_.solver().work();
    closed_steps_ = 0;
    return reading;
  }

  Residuals inspected(View x, Residuals residuals) {
    const Inspection pool = inspect(master_.form(), 0, x);
    residuals.scaled_violation = std::max(residuals.scaled_violation, pool.relative_violation);
    residuals.violation_gain +=
        violation_gain(master_.form(), master_.solver().iterate(), x, pool.distance);
    return residuals;
  }

  // For a point that was checked against all rows.
  bool check_termination(const Candidate& candidate, const RowReader::Reading& reading,
                         bool is_model_right) {
    const auto& [status, lifted, x, has_duals, certificate] = candidate;
    const Residuals residuals = inspected(x, reading.residuals);
    const bool is_solved = status == QpStatus::kSolved;
    ++checks_;
    run_.offer_point(x, residuals);
    if (ray_search_.end_if_feasible()) return true;
    // A point that the tolerance accepts is not the last word while new rows can make it exact.
    if (is_solved && reading.cuts_off && !lazy_.any()) return true;
    // A cut that is violated within the tolerance may hide others that are violated by far more.
    if (residuals.violation.is_unconfirmed && master_.form().may_have_margin() &&
        run_.termination_check().feasible(residuals) &&
        master_.keep_inside(x, confirming_margin(run_, {x, residuals, certificate}))) {
      master_.solver().update();
      return true;
    }
    const Standard standard = is_solved && is_model_right ? Standard::kSolved : Standard::kAim;
    for (const CertificatePtr& duals : {certificate, run_.best().certificate}) {
      if (!run_.prove({x, residuals, duals}, standard)) continue;
      run_.finish();
      round_to_zeros(x, duals, standard);
      return true;
    }
    const TerminationCheck& check = run_.termination_check();
    const double gap = std::abs(residuals.fun - check.strict_bound(certificate, x).local);
    miss_ = {check.shortfall({x, residuals, certificate}), gap + residuals.violation.absolute};
    watch_.note_error(run_.nit(), miss_.local_error);
    return is_solved ? reading.cuts_off : run_.nit() <= sweep_patience(watch_.marked_at());
  }

  // The rounded point takes the place of x only if the same duals prove it optimal too.
  void round_to_zeros(View x, const CertificatePtr& proof, Standard standard) {
    const Vector rounded = with_exact_zeros(x, *proof, master_.lift().l1);
    if (!std::ranges::equal(rounded, x))
      run_.prove({rounded, inspected(rounded, run_.residuals_at(rounded)), proof}, standard);
  }

  // Divergence is first put down to missing rows.
  bool suspects_ray(const Candidate& candidate, const RowReader::Reading& reading) {
    if (candidate.status != QpStatus::kDiverging || !reading.complete || !losses_.complete())
      return false;
    const bool lacks_rows = reading.cuts_off || !losses_.whole();
    return !lacks_rows || ++diverging_passes_ > kMostDivergingPasses;
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() {
    if (!ray_search_.look(View(last_good_).first(master_.lift().n))) return false;
    if (run_.ended()) return true;
    pricer_.release_all();
    options_.accuracy = Accuracy::kTolerance;
    master_.solver().start({});
    last_good_ = master_.lift().raise(run_.start());
    reformulate(Vector(last_good_.size()));
    return true;
  }

  // Iterative refinement by the interior-point method: centered at the last good point, the
  // rounding is that of the correction. It goes on for as long as it halves the miss.
  bool recover() {
    guard_against_rounding(run_, master_, options_);
    // A solve that came to an end is refined before a ray is suspected.
    if ((miss_at_recovery_ || !was_solved_) && look_for_ray()) return true;
    if (miss_at_recovery_ && !miss_.is_far_below(*miss_at_recovery_)) return false;
    miss_at_recovery_ = miss_;
    reformulate(last_good_);
    watch_.mark(run_.nit(), kInfinity);
    master_.solver().fall_back(options_, context_);
    return true;
  }

  Run& run_;
  Context& context_;
  Relaxation& relaxation_;
  Master& master_;
  RowReader& reader_;
  Losses& losses_;
  ColumnPricer& pricer_;
  LazyConstraints lazy_;
  RaySearch ray_search_;
  QpOptions options_;
  Vector last_good_;  // lifted
  double work_at_pass_ = 0;
  size_t closed_steps_ = 0;  // since the last pass
  int checks_ = 0;
  int diverging_passes_ = 0;
  ProgressWatch watch_;
  Miss miss_;
  std::optional<Miss> miss_at_recovery_;
  bool was_model_right_ = false;
  bool was_solved_ = false;
};

}  // namespace

bool generate_constraints(Run& run, Relaxation& relaxation) {
  return ConstraintGeneration(run, relaxation).solve();
}

}  // namespace subgrad
