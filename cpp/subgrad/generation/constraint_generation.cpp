#include "subgrad/generation/constraint_generation.hpp"

#include <bit>
#include <utility>

#include "subgrad/generation/losses.hpp"
#include "subgrad/generation/row_reader.hpp"
#include "subgrad/master/progress_watch.hpp"
#include "subgrad/master/ray_search.hpp"
#include "subgrad/master/scaling.hpp"

namespace subgrad {
namespace {

bool has_stored_constraints(const Problem& problem, const Objective& objective) {
  Structure all = problem.constraint_structure();
  const bool conic = all.conic;
  for (const FunctionPtr& term : objective.terms) all.include(term->structure());
  return conic && problem.domain->polyhedral() &&
         tuning::may_describe(all.described_rows, all.described_entries, problem.size());
}

ObjectiveShape shape_of(const Objective& objective, const Domain& domain, View x,
                        Context& context) {
  const Matrix* hessian = objective.hessian();
  ObjectiveShape shape;
  Vector lower(x.size(), -kInfinity);
  shape.widths.assign(x.size(), kInfinity);
  domain.bounds(lower, shape.widths);
  axpy(-1, lower, shape.widths);
  if (objective.smooth) {
    shape.cost.resize(x.size());
    objective.smooth->evaluate(x, shape.cost, context);
  }
  if (hessian || objective.l2 > 0) {
    shape.curvature = hessian ? hessian->diagonal() : Vector(x.size());
    for (double& entry : shape.curvature) entry = std::max(0.0, entry) + objective.l2;
  }
  return shape;
}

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

class ProgramRule final : public Rule {
 public:
  ProgramRule(Run& run, Objective objective)
      : run_(run),
        master_(run, std::move(objective), Master::Goal::kMinimum),
        reader_(run, master_),
        losses_(run, master_),
        ray_search_(run) {
    RowReader::Reading first = reader_.read(run.start());
    master_.admit([&](Cuts& out) {
      master_.objective().describe(out);
      run.problem().describe_constraints(out);
    });
    if (!all_finite(first.heights)) set_all(first.heights, 0);
    last_good_ = master_.lift().raise(run.start(), first.heights);
    const std::optional<double> loss = losses_.read(last_good_, false);
    losses_.replace_models();
    master_.reformulate(choose(), Vector(last_good_.size()), last_good_);
    center_within_bounds();
    first.residuals.fun += loss ? *loss : losses_.pool_value(last_good_);
    run.termination_check().note_value(first.residuals.fun);
    if (first.complete && loss) run.offer(run.start(), inspected(run.start(), first.residuals));
    offer_trivial_bound();
  }

  Master& master() override { return master_; }
  QpStatus project() override { return master_.solver().advance(); }
  bool use_emptiness() override { return false; }

  bool visit(QpStatus status) override {
    const Vector lifted = master_.lifted_point();
    const Vector x = master_.point_of(lifted);
    // Far enough out, any slope is lost in the rounding of a quadratic's gradient.
    const bool is_good = status != QpStatus::kDiverging;
    has_duals_ = is_good && !ray_search_.found() && losses_.complete() &&
                 (status != QpStatus::kIterating || early_proof_is_due());
    // Far rows take a pass to check, which waits until their model has turned out to be right.
    const bool is_deferred = has_duals_ && losses_.check_takes_pass();
    if (is_deferred) run_.propose_duals(master_.deferred_certificate(x, losses_.pooled()));
    const CertificatePtr certificate = has_duals_ && !is_deferred ? certify(status, x) : nullptr;
    was_found_ = status == QpStatus::kSolved;
    if (is_good) last_good_ = lifted;
    run_.propose(x);
    run_.offer(certificate);
    run_.complete_step(x, [&] { return reader_.measure(x); });
    const bool gained = run_.ended() || !reading_is_due(status, x, lifted, certificate) ||
                        read_rows(status, x, lifted, certificate);
    run_.record_history();
    return gained;
  }

  // Iterative refinement: centered at the last point, the rounding is that of the correction.
  bool recover() override {
    // A solve that came to an end is refined before a ray is suspected.
    if ((recovered_ || !was_found_) && look_for_ray()) return true;
    if (recovered_ && !miss_.is_far_below(miss_at_recovery_)) return false;
    recovered_ = true;
    miss_at_recovery_ = miss_;
    master_.reformulate(choose(), last_good_, last_good_);
    watch_.mark(run_.nit(), kInfinity);
    master_.solver().fall_back();
    return true;
  }

 private:
  // The pool's rows are all from near one point, so whitening needs an even sample of its own.
  Coordinates choose() {
    const Lift& lift = master_.lift();
    Context& context = run_.context();
    const ObjectiveShape shape =
        shape_of(master_.objective(), run_.domain(), View(last_good_).first(lift.n), context);
    const auto from = [&](const Cuts& cuts) {
      return choose_coordinates(cuts, lift, choose_scales(cuts, lift.n, shape, context),
                                shape.curvature.empty(), context);
    };
    Cuts sample;
    losses_.add_samples(sample);
    const Cuts& pool = master_.cuts();
    if (sample.size() > 0) sample.append(pool);
    Coordinates coordinates = from(sample.size() > 0 ? sample : pool);
    if (coordinates.whitened() && !reader_.has_all_rows() && losses_.empty())
      coordinates = from(reader_.even_sample());
    return with_epigraph_scales(coordinates, lift, term_lengths(pool, lift, coordinates));
  }

  // A column of noise looks like a variable in tiny scales, until a row with its real entries is
  // read. Then the solve starts again, since it will have run far along that column.
  bool has_mistaken_noise_for_data() {
    const size_t n = master_.lift().n;
    const Coordinates& present = master_.form().coordinates();
    const auto spread = [n](const Coordinates& coordinates) {
      const auto [least, most] = std::ranges::minmax(coordinates.scales().first(n));
      return most / least;
    };
    if (spread(present) < tuning::kSuspectScales) return false;
    Coordinates chosen = choose();
    if (spread(chosen) * std::sqrt(tuning::kSuspectScales) > spread(present)) return false;
    last_good_ = master_.lift().raise(run_.start());
    master_.reformulate(std::move(chosen), Vector(last_good_.size()), last_good_);
    return true;
  }

  // One variable that is held far from zero would set the rounding of all.
  void center_within_bounds() {
    const ScaledProgram& form = master_.form();
    Vector origin(last_good_.size());
    const double far = tuning::kFarBound * form.extent(origin);
    for (size_t j = 0; j < form.bounds().lower.size(); ++j) {
      const double nearest = clip(0, form.bounds().lower[j], form.bounds().upper[j]);
      if (std::abs(nearest) * form.coordinates().scale(j) > far) origin[j] = nearest;
    }
    if (max_abs(origin) > 0) master_.reformulate(master_.form().coordinates(), origin, last_good_);
  }

  // With no dual on any row, the tangent at 0 is exact where the least value is 0 there.
  void offer_trivial_bound() {
    const Vector zero(run_.problem().size());
    run_.offer(DualRecovery(run_, master_.cuts(), master_.form(), master_.objective(), zero)
                   .bound({}, DualAccuracy::kRough));
  }

  // A factorisation is no great cost beside the interior-point method, but it is beside sweeps.
  CertificatePtr certify(QpStatus status, View x) {
    const bool is_near =
        status == QpStatus::kApproximate && master_.solver().is_on_interior_point();
    const DualAccuracy dual_accuracy = status == QpStatus::kSolved
                                           ? DualAccuracy::kSolved
                                           : (is_near ? DualAccuracy::kNear : DualAccuracy::kRough);
    return master_.certificate(x, dual_accuracy, losses_.pooled());
  }

  // On the way, a certificate serves only a run that is stopped. Until one has given a bound, they
  // give local values alone, and one for each doubling of the steps is enough.
  bool early_proof_is_due() const {
    return losses_.whole() && (std::isfinite(run_.bound().value) ||
                               std::has_single_bit(static_cast<size_t>(run_.nit() + 1)));
  }

  // A pass is due when the pool is solved. Before that the steps since the last must have cost as
  // much as it does, and far more while the gap is open.
  bool reading_is_due(QpStatus status, View x, View lifted, const CertificatePtr& certificate) {
    if (status != QpStatus::kApproximate) return status != QpStatus::kIterating;
    if (!losses_.whole() && !ray_search_.found()) return false;
    const double work = master_.solver().work();
    if (reader_.is_cheap(work - work_at_reading_, tuning::kMostPassPatience)) return true;
    const double value = reader_.pool_value(x) + losses_.pool_value(lifted);
    if (!run_.termination_check().is_optimal({x, {value}, certificate}))
      return reader_.is_cheap(work - work_at_reading_, static_cast<double>(readings_ + 1));
    if (reader_.is_cheap(work - work_at_reading_, 1)) return true;
    // The gap may close long before the rows are met, and inspecting them costs as much as a step.
    return std::has_single_bit(++closed_steps_) &&
           run_.termination_check().is_optimal({x, inspected(x, {value}), certificate});
  }

  Residuals inspected(View x, Residuals residuals) const {
    const Inspection pool = master_.inspect(0, x);
    residuals.scaled_violation = pool.relative_violation;
    residuals.violation_gain = master_.violation_gain(x, pool.distance);
    return residuals;
  }

  bool read_rows(QpStatus status, View x, Vector lifted, CertificatePtr certificate) {
    master_.trim();
    RowReader::Reading reading = reader_.read(x, status == QpStatus::kApproximate);
    work_at_reading_ = master_.solver().work();
    closed_steps_ = 0;
    const bool cut_off = reader_.cuts_off(reading, lifted);
    if (cut_off && has_mistaken_noise_for_data()) return true;
    if (status == QpStatus::kSolved && cut_off) master_.solver().renew_budget();
    if (status == QpStatus::kDiverging && reading.complete && losses_.complete()) {
      const bool lacks_rows = cut_off || !losses_.whole();
      if ((!lacks_rows || ++diverging_passes_ > tuning::kMostDivergingPasses) && look_for_ray())
        return true;
    }
    const bool is_aggregated = !ray_search_.found() && !losses_.whole();
    if (is_aggregated && losses_.complete() && (cut_off || !reading.complete)) return true;
    if (!is_aggregated && !reading.complete) return true;

    assign(x, lifted);
    const double modelled = losses_.pool_value(lifted);
    const std::optional<double> loss =
        is_aggregated ? losses_.read(lifted, status == QpStatus::kDiverging) : losses_.value(x);
    if (reading.complete && loss) {
      reading.residuals.fun += *loss;
      const double model_error = *loss - modelled;
      const bool is_model_right = !is_aggregated || model_error <= kRoundingShare * std::abs(*loss);
      const double size = std::max(std::abs(*loss), std::abs(reading.residuals.fun));
      if (has_duals_ && !certificate &&
          (is_model_right || model_error <= run_.settings().tol * size)) {
        certificate = certify(status, x);
        run_.offer(certificate);
        run_.propose_duals(nullptr);
      }
      const Standard standard =
          status == QpStatus::kSolved && is_model_right ? Standard::kTolerance : Standard::kAim;
      const bool gained =
          judge(status, {x, inspected(x, reading.residuals), certificate}, cut_off, standard);
      if (run_.ended() || !is_aggregated) return gained;
      // If the model was right here, more near rows would not help.
      if (has_duals_ && is_model_right && std::exchange(was_model_right_, true)) return false;
    }
    last_good_ = losses_.replace_models();
    master_.reformulate(choose(), last_good_, last_good_);
    return true;
  }

  // Puts a point that was checked against all rows to the termination check. Returns whether there
  // is a gain.
  bool judge(QpStatus status, const PrimalDual& primal_dual, bool cut_off, Standard standard) {
    const auto& [x, residuals, certificate, is_local] = primal_dual;
    ++readings_;
    run_.offer(x, residuals);
    if (ray_search_.end_if_feasible()) return true;
    // A point that the tolerance accepts is not the last word while new rows can make it exact.
    if (status == QpStatus::kSolved && cut_off) return true;
    for (const CertificatePtr& candidate : {certificate, run_.best().certificate}) {
      if (!run_.offer(PrimalDual{x, residuals, candidate}, standard)) continue;
      run_.finish();
      return true;
    }
    const double gap =
        std::abs(residuals.fun - run_.termination_check().strict_bound(certificate, x).local);
    miss_ = {run_.termination_check().shortfall(primal_dual), gap + residuals.violation.absolute};
    watch_.note_error(run_.nit(), miss_.local_error);
    return status != QpStatus::kSolved && run_.nit() <= tuning::sweep_patience(watch_.marked_at());
  }

  // A feasible point to go with a ray is sought near the start.
  bool look_for_ray() {
    if (!ray_search_.look(View(last_good_).first(master_.lift().n))) return false;
    if (run_.ended()) return true;
    last_good_ = master_.lift().raise(run_.start());
    master_.drop_objective();
    master_.reformulate(choose(), Vector(last_good_.size()), last_good_);
    return true;
  }

  Run& run_;
  Master master_;
  RowReader reader_;
  Losses losses_;
  RaySearch ray_search_;
  Vector last_good_;  // lifted
  double work_at_reading_ = 0;
  size_t closed_steps_ = 0;  // since the last reading
  int readings_ = 0;
  int diverging_passes_ = 0;
  ProgressWatch watch_;
  Miss miss_;
  Miss miss_at_recovery_;
  bool has_duals_ = false;  // the last step's duals are worth checking
  bool was_model_right_ = false;
  bool was_found_ = false;
  bool recovered_ = false;
};

}  // namespace

std::unique_ptr<Rule> make_program_rule(Run& run) {
  std::optional<Objective> objective = explicit_objective(run.problem());
  if (!objective || run.settings().forced.bundle ||
      !has_stored_constraints(run.problem(), *objective))
    return nullptr;
  auto rule = std::make_unique<ProgramRule>(run, std::move(*objective));
  return rule->master().solver().can_solve() ? std::move(rule) : nullptr;
}

}  // namespace subgrad
