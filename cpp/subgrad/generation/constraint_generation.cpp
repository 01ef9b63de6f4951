#include "subgrad/generation/constraint_generation.hpp"

#include <bit>
#include <utility>

#include "subgrad/driver/exact_zeros.hpp"
#include "subgrad/driver/infeasibility.hpp"
#include "subgrad/driver/progress_watch.hpp"
#include "subgrad/driver/ray_search.hpp"
#include "subgrad/driver/recovery.hpp"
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

// Whether the next step has anything new to work on: other rows, or a solve that is unfinished.
enum class Outlook : std::uint8_t { kGoesOn, kStuck };

Outlook goes_on_if(bool has_news) { return has_news ? Outlook::kGoesOn : Outlook::kStuck; }

// Where a step of the master has led.
struct Candidate {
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

class ConstraintGeneration final : public Recoverable {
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
    Recovery recovery(run_, master_, options_, *this);
    while (run_.proceed(tuning::kMostIterations)) {
      if (step() == Outlook::kStuck && !run_.ended()) recovery.next();
      if (!run_.ended() && lazy_.wants_stabilization()) return false;
    }
    run_.without_time_limit([this] {
      run_.termination_check().distrust_columns(relaxation_.unresolved_columns(context_));
    });
    return true;
  }

 private:
  Outlook step() {
    if (comes_to_barrier() && !lazy_.any() && relaxation_.is_flooded()) thin_out();
    count_size(master_, context_);
    status_ = master_.solver().advance(options_, context_);
    if (add_columns(status_)) return Outlook::kGoesOn;
    if (status_ == QpStatus::kFailed) return Outlook::kStuck;
    if (status_ == QpStatus::kInfeasible) return goes_on_if(settle_conflict());
    Candidate candidate = report(status_);
    const Outlook outlook =
        !run_.ended() && pass_is_due(candidate) ? pass(candidate) : Outlook::kGoesOn;
    if (status_ == QpStatus::kIterating && steps_outweigh_pass()) read_rows(candidate);
    run_.record_history();
    return outlook;
  }

  // True once, before the first step of the interior-point method.
  bool comes_to_barrier() {
    if (has_met_barrier_) return false;
    has_met_barrier_ =
        master_.solver().can_solve(options_, context_) && master_.solver().is_on_interior_point();
    return has_met_barrier_ && !options_.ill_conditioned;
  }

  void thin_out() {
    options_.grows = true;
    reader_.read_by_variable();
    master_.keep_by_variable();
    reformulate(Vector(last_good_.size()));
    master_.solver().fall_back(options_, context_);
  }

  // The nearest rows join the pool, and the point is checked if all rows were read.
  Outlook pass(Candidate& candidate) {
    RowReader::Reading rows = separate(candidate);
    if (suspects_ray(rows) && look_for_ray()) return Outlook::kGoesOn;
    assign(candidate.x, candidate.lifted);
    if (is_aggregated()) return aggregate(candidate, rows);
    if (rows.complete) check(candidate, rows, losses_.check(candidate.lifted, context_));
    const bool solver_gains =
        status_ != QpStatus::kSolved && run_.nit() <= sweep_patience(watch_.marked_at());
    return goes_on_if(rows.is_sample || solver_gains ||
                      (status_ == QpStatus::kSolved && rows.cuts_off));
  }

  // The rest of a pass, where the pool has only models of the losses. They move to the point.
  Outlook aggregate(Candidate& candidate, RowReader::Reading& rows) {
    // A pass over whole losses waits until the rows are met.
    if (losses_.complete() && (rows.is_sample || rows.cuts_off)) return Outlook::kGoesOn;
    const std::optional<Losses::Check> losses =
        losses_.read(run_, candidate.lifted, status_ == QpStatus::kDiverging);
    if (rows.complete && losses) {
      check(candidate, rows, *losses);
      // Once a model has twice been right at its solution, more near rows will not help.
      if (candidate.has_duals && losses->is_model_right) ++right_models_;
      if (run_.ended() || (losses->is_model_right && right_models_ > 1)) return Outlook::kStuck;
    }
    take_new_models();
    return Outlook::kGoesOn;
  }

  // The stored rows, and once they are met, the separation oracles.
  RowReader::Reading separate(Candidate& candidate) {
    RowReader::Reading rows = read_rows(candidate);
    if (lazy_.any()) {
      rows.complete =
          rows.complete && !rows.cuts_off && run_.termination_check().feasible(rows.residuals);
      if (!rows.complete) return rows;
      rows.residuals.violation =
          lazy_.separate(run_, master_, candidate.x, rows.residuals.violation);
      rows.cuts_off = reader_.cuts_off(rows, candidate.lifted);
    }
    // After a few new rows, pivots from here may be cheaper than the interior-point method afresh.
    if ((lazy_.any() || reader_.is_grid()) && rows.cuts_off && status_ != QpStatus::kDiverging &&
        master_.solver().is_on_interior_point()) {
      options_.has_near_start = true;
      master_.solver().cross_over();
    }
    return rows;
  }

  // Offers a point that has seen all rows, and ends the run if duals prove it optimal.
  void check(Candidate& candidate, RowReader::Reading& rows, const Losses::Check& losses) {
    rows.residuals.include(losses.residuals);
    const double size = std::max(std::abs(losses.residuals.fun), std::abs(rows.residuals.fun));
    const bool is_close = losses.is_model_right || losses.model_error <= run_.settings().tol * size;
    if (is_close && !(options_.grows && rows.cuts_off)) certify_deferred(candidate);
    const PrimalDual point{candidate.x, inspected(candidate.x, rows.residuals),
                           candidate.certificate};
    ++checks_;
    run_.offer_point(point.x, point.residuals);
    if (ray_search_.end_if_feasible()) return;

    // A point that the tolerance accepts is not the last word while new rows can make it exact.
    const bool is_solved = status_ == QpStatus::kSolved;
    if (is_solved && rows.cuts_off && !lazy_.any()) return;
    if (keep_inside(point)) {
      rows.cuts_off = true;
    } else if (!prove(point,
                      is_solved && losses.is_model_right ? Standard::kSolved : Standard::kAim)) {
      note_miss(point);
    }
  }

  // An oracle's cut that is violated within the tolerance may hide others that are violated by far
  // more. So this tightens the rows, and returns whether that excludes the point.
  bool keep_inside(const PrimalDual& point) {
    if (!point.residuals.violation.is_unconfirmed || !master_.form().may_have_margin() ||
        !run_.termination_check().feasible(point.residuals) ||
        !master_.keep_inside(point.x, confirming_margin(run_, point)))
      return false;
    master_.solver().update();
    return true;
  }

  bool prove(const PrimalDual& point, Standard standard) {
    if (!run_.prove(point, standard) &&
        !run_.prove({point.x, point.residuals, run_.best().certificate}, standard))
      return false;
    run_.finish();
    round_to_zeros(point.x, run_.best().certificate, standard);
    return true;
  }

  void note_miss(const PrimalDual& point) {
    const TerminationCheck& check = run_.termination_check();
    const double gap =
        std::abs(point.residuals.fun - check.strict_bound(point.certificate, point.x).local);
    miss_ = {check.shortfall(point), gap + point.residuals.violation.absolute};
    watch_.note_error(run_.nit(), miss_.local_error);
  }

  // A cap on a sample is no relaxation, so its conflict proves nothing.
  bool settle_conflict() {
    return (!losses_.has_caps() || losses_.complete()) &&
           resolve_conflict(run_, master_, false, losses_.pooled());
  }

  // Under the master's duals, a held column that would gain does so up to its other bound.
  void offer_lagrangian_bound(View x) {
    if (losses_.complete() && !losses_.check_takes_pass() && run_.domain().bounded())
      run_.offer_bound(dual_recovery(x).bound(master_.duals(), DualAccuracy::kRough));
  }
  bool add_columns(QpStatus status) {
    if (!pricer_.holds_any()) return false;
    if (status == QpStatus::kSolved) {
      const Vector lifted = master_.lifted_point();
      if (!pricer_.price(View(lifted).first(master_.lift().n), context_)) return false;
      offer_lagrangian_bound(master_.point_of(lifted));
      last_good_ = lifted;
      options_.has_near_start = true;
      count_step(master_.point_of(lifted));
    } else if (status != QpStatus::kInfeasible || !pricer_.price({}, context_)) {
      return false;
    }
    take_columns();
    return true;
  }

  // With a ray in hand, only the caps matter.
  bool is_aggregated() const {
    return !losses_.whole() && (!ray_search_.found() || losses_.has_caps());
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

  void take_new_models() {
    last_good_ = take_loss_models();
    reformulate(last_good_);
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
    Candidate candidate{master_.lifted_point(), {}};
    candidate.x = master_.point_of(candidate.lifted);
    // Far enough out, any residual is lost in the rounding of a quadratic's gradient.
    const bool is_good = status != QpStatus::kDiverging;
    candidate.has_duals = is_good && !ray_search_.found() && losses_.complete() &&
                          (status == QpStatus::kSolved || !pricer_.holds_any()) &&
                          (status != QpStatus::kIterating || early_bound_is_due());
    // Aggregated rows take a pass to check, which waits until their model has proved right. The
    // repair of a growing barrier's duals waits until the rows are met.
    if (candidate.has_duals && (losses_.check_takes_pass() || options_.grows)) {
      master_.note_use(master_.duals());
      run_.propose_duals(dual_recovery(candidate.x).deferred_bound(master_.duals()));
    } else if (candidate.has_duals) {
      candidate.certificate = certify(candidate);
    }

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
    if (status_ == QpStatus::kApproximate && master_.solver().is_on_interior_point())
      accuracy = DualAccuracy::kNear;
    if (status_ == QpStatus::kSolved) accuracy = DualAccuracy::kSolved;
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
    const auto& [lifted, x, has_duals, certificate] = candidate;
    if (status_ != QpStatus::kApproximate) return status_ != QpStatus::kIterating;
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
    RowReader::Reading reading = reader_.read(
        run_, candidate.x,
        status_ == QpStatus::kApproximate || (options_.grows && status_ == QpStatus::kIterating));
    reading.cuts_off = reader_.cuts_off(reading, candidate.lifted);
    work_at_pass_ = master_.solver().work();
    closed_steps_ = 0;
    return reading;
  }

  Residuals inspected(View x, Residuals residuals) {
    const Inspection pool = inspect(master_.form(), 0, x);
    residuals.scaled_violation = std::max(residuals.scaled_violation, pool.relative_violation);
    residuals.violation_gain +=
        violation_gain(master_.form(), master_.solver().iterate(), pool.distance);
    return residuals;
  }

  // The rounded point takes the place of x only if the same duals prove it optimal too.
  void round_to_zeros(View x, const CertificatePtr& proof, Standard standard) {
    const Vector rounded = with_exact_zeros(run_.problem(), x, *proof);
    if (!std::ranges::equal(rounded, x))
      run_.prove({rounded, inspected(rounded, run_.residuals_at(rounded)), proof}, standard);
  }

  // Divergence is first put down to missing rows.
  bool suspects_ray(const RowReader::Reading& reading) {
    if (status_ != QpStatus::kDiverging || !reading.complete || !losses_.complete()) return false;
    const bool lacks_rows = reading.cuts_off || !losses_.whole();
    return !lacks_rows || ++diverging_passes_ > kMostDivergingPasses;
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() override {
    if (!ray_search_.look(View(last_good_).first(master_.lift().n))) return false;
    if (run_.ended()) return true;
    pricer_.release_all();
    options_.accuracy = Accuracy::kTolerance;
    master_.solver().start({});
    last_good_ = master_.lift().raise(run_.start());
    reformulate(Vector(last_good_.size()));
    return true;
  }

  // The model of a cap may exclude feasible points, held columns may be missed, and Kelley's
  // method may need the bundle method's stabilisation.
  bool complete_master() override {
    if (status_ == QpStatus::kInfeasible && losses_.has_caps() && !losses_.whole()) {
      losses_.read(run_, last_good_, false);
      take_new_models();
    } else if (pricer_.release_all()) {
      take_columns();
    } else if (lazy_.any()) {
      lazy_.ask_for_stabilization();
    } else {
      return false;
    }
    return true;
  }

  bool has_gained() const override {
    return !miss_at_recovery_ || miss_.is_far_below(*miss_at_recovery_);
  }

  // Centered at the last good point, the rounding is that of the correction.
  void refine() override {
    miss_at_recovery_ = miss_;
    options_.grows = false;
    reformulate(last_good_);
    watch_.mark(run_.nit(), kInfinity);
    if (options_.by_interior_point) master_.solver().fall_back(options_, context_);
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
  QpStatus status_ = QpStatus::kIterating;  // of the last step
  Vector last_good_;                        // lifted
  double work_at_pass_ = 0;
  size_t closed_steps_ = 0;  // since the last pass
  bool has_met_barrier_ = false;
  int checks_ = 0;
  int diverging_passes_ = 0;
  ProgressWatch watch_;
  Miss miss_;
  std::optional<Miss> miss_at_recovery_;
  int right_models_ = 0;
};

}  // namespace

bool generate_constraints(Run& run, Relaxation& relaxation) {
  return ConstraintGeneration(run, relaxation).solve();
}

}  // namespace subgrad
