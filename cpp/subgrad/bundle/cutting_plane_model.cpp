#include "subgrad/bundle/cutting_plane_model.hpp"

#include <bit>

#include "subgrad/bundle/quasiconvex_cut.hpp"
#include "subgrad/driver/infeasibility.hpp"
#include "subgrad/driver/tuning.hpp"
#include "subgrad/master/dual_recovery.hpp"

namespace subgrad {
namespace {

// In mean slopes of a step: a parabola ends at 2, and exp(t) at t.
constexpr double kWildSlope = 8;
constexpr double kWildRise = 1e3;

// Whether the objective has risen as an exponential does: by far more than the center's slope
// explains, and faster at the end than any parabola. Such a cut says next to nothing of the points
// near the center, and would spoil the scaling.
bool is_wild(const Trial& center, const Trial& trial) {
  const double rise = trial.residuals.fun - center.residuals.fun;
  if (center.gradient.empty() || trial.gradient.empty() || !(rise > 0)) return false;
  if (center.distance > 0) return false;  // the constraints may ask for any rise
  Vector move = trial.x;
  axpy(-1, center.x, move);
  return dot(trial.gradient, move) > kWildSlope * rise &&
         rise > kWildRise * abs_dot(center.gradient, move);
}

void add_feasibility_cuts(Run& run, std::int64_t term, Cuts& out) {
  Cuts cuts = run.take_feasibility_cuts();
  for (RowInfo& cut : cuts.info) cut.member = term;
  if (cuts.size() > 0) out.append(cuts);
}

}  // namespace

CuttingPlaneModel::CuttingPlaneModel(Run& run, Objective objective)
    : master_(std::move(objective), run.problem().domain, run.start()),
      objective_(master_.objective()),
      lift_(objective_.lift),
      geometry_(run, master_),
      watch_(lift_.n),
      rows_per_pass_(rows_per_pass(lift_.n, run.problem().constraint_structure().stored_rows)) {
  const auto add_level_row = [](Cuts& out) { out.add({}, {.upper = 0, .owner = kLevel, .id = 0}); };
  if (lift_.epigraphs > 0) master_.admit(add_level_row, run.context());
  if (ProximalMaster::suits(objective_, run.domain()) && !run.problem().quasiconvex)
    proximal_ = std::make_unique<ProximalMaster>(run, objective_);
}

size_t CuttingPlaneModel::admit(const std::function<void(Cuts&)>& append, Context& context) {
  const auto append_to_both = [&](Cuts& cuts) {
    const size_t first = cuts.size();
    append(cuts);
    if (proximal_) proximal_->admit(cuts, first, context);
  };
  return master_.admit(append_to_both, context);
}

Vector CuttingPlaneModel::feasible_start(Run& run, View from, bool is_outside) {
  const Problem& problem = run.problem();
  Vector x(from.begin(), from.end());
  if (problem.objective->structure().built_in && problem.constraint_structure().built_in) return x;
  Query query{.x = x, .rows = rows_per_pass_};
  Violation violation;
  const auto add_stored_rows = [&](Cuts& out) {
    for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
      if (problem.constraints[block]->structure().polyhedral)
        violation.include(problem.separate_block(block, query, out, run.context()));
    }
  };
  admit(add_stored_rows, run.context());
  if (violation.relative == 0 && !is_outside) return x;

  geometry_.start_from_rows(run, x);
  query.only_if_violated = true;
  const auto separate = [&] {
    assign(master_.point(), x);
    run.propose(x);
    admit(add_stored_rows, run.context());
  };
  QpStatus status = QpStatus::kInfeasible;
  do {
    status = master_.project(lift_.raise(from), kInfinity, {.is_projection = true}, run.context(),
                             separate);
  } while (status == QpStatus::kInfeasible && resolve_conflict(run, master_, true) && !run.ended());
  return x;
}

size_t CuttingPlaneModel::cuts_per_term() const {
  const auto count = std::ranges::count(master_.cuts().info, kObjective, &RowInfo::owner);
  return static_cast<size_t>(count) / objective_.terms.size();
}

bool CuttingPlaneModel::exclude(View x, double margin) {
  if (proximal_) proximal_->keep_inside(x, margin);
  return master_.keep_inside(x, margin);
}

Trial CuttingPlaneModel::visit(Run& run, View x, const Trial& center) {
  master_.trim(run.context());
  Trial trial;
  admit([&](Cuts& cuts) { trial = evaluate(run, x, center, cuts); }, run.context());
  if (!trial.finite() || trial.gradient.empty() || run.problem().quasiconvex) return trial;
  run.note_gradient(trial.residuals.fun, {trial.gradient});
  geometry_.observe_visit(trial);
  return trial;
}

Trial CuttingPlaneModel::evaluate(Run& run, View x, const Trial& center, Cuts& cuts) {
  const Problem& problem = run.problem();
  const size_t members = tuning::members_per_step(lift_.n);
  const size_t first = cuts.size();
  run.take_feasibility_cuts();  // those of points that were only checked
  const Violation violation =
      problem.separate({.x = x, .rows = rows_per_pass_, .members = members}, cuts, run.context());
  const Inspection found = inspect(master_.form(), first, x);
  farthest_.clear();
  if (found.distance > 0 && cuts.info[found.farthest].id == kNoId)
    farthest_.add(cuts.rows[found.farthest], cuts.info[found.farthest]);

  Trial trial{
      {x.begin(), x.end()}, {}, {kInfinity, violation, found.relative_violation}, found.distance};
  add_feasibility_cuts(run, kNoId, cuts);
  std::vector<bool> is_constraint(cuts.size(), true);
  add_objective_cuts(run, trial, cuts);
  if (!problem.quasiconvex && is_wild(center, trial)) {
    is_constraint.resize(cuts.size());
    cuts.keep(is_constraint);
    single_cut_ = nullptr;
    return {.x = std::move(trial.x), .residuals = {kInfinity, violation}, .is_wild = true};
  }
  Residuals& residuals = trial.residuals;
  if (residuals.worst_violation() > 0 && run.termination_check().feasible(residuals))
    residuals.scaled_violation =
        std::max(residuals.scaled_violation, violation_in_data_scaling(first, x, run.context()));
  const bool record = trial.residuals.fun < run.best().residuals.fun || !run.has_feasible_point() ||
                      center.x.empty();
  single_cut_ = record && !trial.gradient.empty() ? certify_tangents(run, x) : nullptr;
  // x was chosen below the old cuts' level, so only a record can lie below them.
  const RowInfo* wrong = watch_.check(cuts, record ? 0 : first, first, x, ceilings_at(run, trial));
  if (wrong) run.termination_check().claim_not_convex(wrong->owner);
  return trial;
}

Ceilings CuttingPlaneModel::ceilings_at(Run& run, const Trial& trial) const {
  const Problem& problem = run.problem();
  Ceilings ceilings{
      {},
      constraint_ceilings(problem, trial.residuals.violation.absolute, run.settings().tol),
      run.rounding_of_cuts(trial.x)};
  for (size_t k = 0; k < trial.heights.size() && !problem.quasiconvex; ++k)
    ceilings.terms.push_back(objective_.terms[k]->structure().ceiling(trial.heights[k]));
  return ceilings;
}

// The highest cuts of the terms add up to the objective's tangent.
void CuttingPlaneModel::add_objective_cuts(Run& run, Trial& trial, Cuts& cuts) {
  const Query query{.x = trial.x, .rows = tuning::members_per_step(lift_.n)};
  const bool quasiconvex = run.problem().quasiconvex;
  if (!quasiconvex) run.count_evaluation();
  trial.heights.assign(objective_.terms.size(), kInfinity);
  highest_.clear();
  tangents_.clear();
  double value = abs_dot(lift_.l1, trial.x);
  for (size_t k = 0; k < trial.heights.size(); ++k) {
    if (k > 0) run.context().poll();
    const size_t first = cuts.size();
    trial.heights[k] = quasiconvex ? add_quasiconvex_cut(run, trial.x, trial.residuals, cuts)
                                   : objective_.linearize(k, query, cuts, run.context());
    value += trial.heights[k];
    if (std::isinf(value)) {
      add_feasibility_cuts(run, static_cast<std::int64_t>(k), cuts);
      return;
    }
    if (first == cuts.size()) continue;
    const size_t i = cuts.highest(first, trial.x);
    tangents_.add(cuts.rows[i], cuts.info[i]);
  }
  trial.residuals.fun = value;
  if (tangents_.size() == 0) return;
  AffineSum tangent(lift_.n);
  for (size_t k = 0; k < tangents_.size(); ++k) {
    tangent.add_slope(1, tangents_.rows[k]);
    tangent.add_constant(tangents_.info[k].upper);
  }
  highest_.add({tangent.slope()}, {.upper = tangent.constant()});
  trial.gradient.assign(tangent.slope().begin(), tangent.slope().end());
  trial.residuals.evaluation =
      std::make_shared<Evaluation>(Evaluation{objective_.terms, trial.heights, trial.gradient});
}

// A tolerance must not rest on learnt coordinates, which may inflate a row at will. Finding the
// data's own scaling costs a copy of the pool, and later cuts change it ever less.
double CuttingPlaneModel::violation_in_data_scaling(size_t first, View x, Context& context) {
  if (std::has_single_bit(++data_inspections_))
    data_form_ = std::make_unique<ScaledProgram>(master_.in_data_scaling(context));
  return inspect(*data_form_, first, x).relative_violation;
}

CertificatePtr CuttingPlaneModel::certify_tangents(Run& run, View x) {
  // The cut of an l1 term has the slope 0 where x_j is zero, and the bound needs to choose one.
  Cuts without_l1;
  for (size_t i = 0; i < tangents_.size() && objective_.l1_term != kAll; ++i) {
    const Span slope = without_l1.rows.add_dense(x.size());
    axpy(1, tangents_.rows[i], slope);
    if (i == objective_.l1_term) add_l1_slope(-1, objective_.l1, x, slope);
    without_l1.info.push_back(tangents_.info[i]);
  }
  const bool sets_l1_apart = without_l1.size() == objective_.terms.size();
  Duals duals = objective_.duals(sets_l1_apart ? without_l1 : tangents_,
                                 Vector(tangents_.size(), 1), x, false);
  if (sets_l1_apart) duals.l1_slope.resize(x.size());
  if (!duals.z.empty() || !duals.l1_slope.empty()) {
    const VariableBounds& bounds = master_.form().bounds();
    absorb_residuals(run.problem(),
                     {x, bounds.lower, bounds.upper, objective_.separable_curvature, {}}, duals,
                     run.context());
  }
  return run.certify(std::move(duals));
}

CuttingPlaneModel::SmoothPart CuttingPlaneModel::smooth_part(const Trial& trial) const {
  SmoothPart part{trial.residuals.fun - abs_dot(objective_.l1, trial.x), trial.gradient};
  if (lift_.l1.empty()) add_l1_slope(-1, objective_.l1, trial.x, part.gradient);
  return part;
}

double CuttingPlaneModel::objective_error(const Trial& at) const {
  if (highest_.size() == 0) return kInfinity;
  return at.residuals.fun - abs_dot(lift_.l1, at.x) - highest_.height(0, at.x);
}

double CuttingPlaneModel::constraint_error(const Trial& at) const {
  if (farthest_.size() == 0) return 0;
  const double length = master_.form().coordinates().length_of(farthest_.rows[0]);
  return length > 0 ? at.distance - farthest_.height(0, at.x) / length : 0;
}

double CuttingPlaneModel::step_size() const {
  const View duals = master_.duals();
  double sum = 0;
  for (size_t i = 0; i < duals.size(); ++i) {
    const RowInfo& cut = master_.cuts().info[i];
    if (duals[i] != 0 && cut.owner == (lift_.epigraphs > 0 ? kLevel : kObjective))
      sum += duals[i] / master_.form().lengths()[i];
  }
  return sum;
}

double CuttingPlaneModel::exact_penalty() const {
  const View y = master_.duals();
  double objective = 0;
  double constraints = 0;
  Vector rows(lift_.size());  // opposite rows may carry huge duals that cancel
  for (size_t i = 0; i < y.size(); ++i) {
    const RowInfo& cut = master_.cuts().info[i];
    if (y[i] == 0) continue;
    if (cut.owner == kObjective && cut.member == 0)
      objective += std::abs(y[i]) / master_.form().lengths()[i];
    if (cut.owner >= 0 && cut.id == kNoId) constraints += std::abs(y[i]);
    if (cut.owner >= 0 && cut.id != kNoId) axpy(y[i], master_.form().program().rows[i], rows);
  }
  return objective > 0 ? (constraints + norm(rows)) / objective : 0;
}

CertificatePtr CuttingPlaneModel::certificate(Run& run, View x) const {
  return DualRecovery(master_.form(), objective_, x, run.checker(), run.context())
      .bound(master_.duals(), DualAccuracy::kNear);
}

}  // namespace subgrad
