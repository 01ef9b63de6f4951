#include "subgrad/bundle/cutting_plane_model.hpp"

#include "subgrad/bundle/quasiconvex_cut.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {

CuttingPlaneModel::CuttingPlaneModel(Run& run)
    : run_(run),
      master_(run, bundle_objective(run.problem()), Master::Goal::kNearest),
      objective_(master_.objective()),
      lift_(objective_.lift),
      geometry_(run, master_),
      watch_(lift_.n),
      rows_per_pass_(rows_per_pass(lift_.n, run.problem().constraint_structure().stored_rows)) {
  if (ProximalStep::suits(objective_, run.domain()) && !run.problem().quasiconvex)
    proximal_step_ = std::make_unique<ProximalStep>(run, objective_);
}

size_t CuttingPlaneModel::admit(const std::function<void(Cuts&)>& append) {
  return master_.admit([&](Cuts& cuts) {
    const size_t first = cuts.size();
    append(cuts);
    if (proximal_step_) proximal_step_->admit(cuts, first);
  });
}

Vector CuttingPlaneModel::feasible_start() {
  const Problem& problem = run_.problem();
  Vector x(run_.start().begin(), run_.start().end());
  if (problem.objective->structure().built_in && problem.constraint_structure().built_in) return x;
  for (int round = 0; round < tuning::kMostStartRounds && !run_.ended(); ++round) {
    Violation violation;
    const size_t first = admit([&](Cuts& out) {
      for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
        if (!problem.constraints[block]->structure().polyhedral) continue;
        violation.include(
            problem.separate_block(block, {.x = x, .rows = rows_per_pass_}, out, run_.context()));
      }
    });
    if (violation.relative == 0 || (round > 0 && first == master_.cuts().size())) break;
    if (round == 0) geometry_.start_from_rows(x);
    QpStatus status = master_.project(lift_.raise(run_.start()), kInfinity);
    while (status == QpStatus::kInfeasible && !run_.ended() && master_.resolve_conflict())
      status = master_.project(lift_.raise(run_.start()), kInfinity);
    if (status != QpStatus::kSolved) break;
    x = master_.point();
    run_.propose(x);
    master_.trim();
  }
  return x;
}

Trial CuttingPlaneModel::visit(View x) {
  master_.trim();
  Trial trial;
  admit([&](Cuts& cuts) { trial = evaluate(x, cuts); });
  if (!trial.finite() || trial.gradient.empty() || run_.problem().quasiconvex) return trial;
  run_.note_gradient(trial.residuals.fun, {trial.gradient});
  geometry_.observe_visit(trial);
  return trial;
}

Trial CuttingPlaneModel::evaluate(View x, Cuts& cuts) {
  const Problem& problem = run_.problem();
  const size_t members = tuning::members_per_step(lift_.n);
  const size_t first = cuts.size();
  const Violation violation =
      problem.separate({.x = x, .rows = rows_per_pass_, .members = members}, cuts, run_.context());
  const Inspection found = master_.inspect(first, x);
  farthest_.clear();
  if (found.distance > 0 && cuts.info[found.farthest].id == kNoId)
    farthest_.add(cuts.rows[found.farthest], cuts.info[found.farthest]);

  Trial trial{
      {x.begin(), x.end()}, {}, {kInfinity, violation, found.relative_violation}, found.distance};
  add_objective_cuts(trial, cuts);
  Residuals& residuals = trial.residuals;
  if (residuals.worst_violation() > 0 && run_.termination_check().feasible(residuals))
    residuals.scaled_violation =
        std::max(residuals.scaled_violation, master_.violation_in_data_scaling(first, x));
  const bool record = trial.residuals.fun < run_.best().residuals.fun ||
                      !run_.has_feasible_point() || run_.nit() == 0;
  single_cut_ = record && !trial.gradient.empty() ? certify_tangents(x) : nullptr;
  // x was chosen below the old cuts' level, so only a record can lie below them.
  const View heights = problem.quasiconvex ? View(&kInfinity, 1) : trial.heights;
  const RowInfo* wrong =
      watch_.check(cuts, record ? 0 : first, first, x, heights, violation.absolute);
  if (wrong) run_.termination_check().claim_not_convex(wrong->owner);
  return trial;
}

// The highest cuts of the terms add up to the objective's tangent.
void CuttingPlaneModel::add_objective_cuts(Trial& trial, Cuts& cuts) {
  const Query query{.x = trial.x, .rows = tuning::members_per_step(lift_.n)};
  const bool quasiconvex = run_.problem().quasiconvex;
  if (!quasiconvex) run_.count_evaluation();
  trial.heights.assign(objective_.terms.size(), kInfinity);
  highest_.clear();
  tangents_.clear();
  double value = SimpleTerm{lift_.l1}.value(trial.x);
  for (size_t k = 0; k < trial.heights.size(); ++k) {
    if (k > 0) run_.context().poll();
    const size_t first = cuts.size();
    trial.heights[k] = quasiconvex ? add_quasiconvex_cut(run_, trial.x, trial.residuals, cuts)
                                   : objective_.linearize(k, query, cuts, run_.context());
    value += trial.heights[k];
    if (std::isinf(value)) return;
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
}

CertificatePtr CuttingPlaneModel::certify_tangents(View x) {
  Duals duals = objective_.duals(tangents_, Vector(tangents_.size(), 1), x, false);
  if (!duals.z.empty() || !duals.l1_slope.empty()) {
    const VariableBounds& bounds = master_.form().bounds();
    absorb_residuals(run_.problem(),
                     {x, bounds.lower, bounds.upper, objective_.separable_curvature, {}}, duals,
                     run_.context());
  }
  return run_.certify(std::move(duals));
}

double CuttingPlaneModel::objective_error(const Trial& at) const {
  if (highest_.size() == 0) return kInfinity;
  return at.residuals.fun - SimpleTerm{lift_.l1}.value(at.x) - highest_.height(0, at.x);
}

double CuttingPlaneModel::constraint_error(const Trial& at) const {
  if (farthest_.size() == 0) return 0;
  const double length = master_.form().coordinates().length_of(farthest_.rows[0]);
  return length > 0 ? at.distance - farthest_.height(0, at.x) / length : 0;
}

double CuttingPlaneModel::step_size() {
  const View duals = master_.solver().iterate().duals;
  double sum = 0;
  for (size_t i = 0; i < duals.size(); ++i) {
    const RowInfo& cut = master_.cuts().info[i];
    if (duals[i] != 0 && cut.owner == (lift_.epigraphs > 0 ? kLevel : kObjective))
      sum += duals[i] / master_.form().lengths()[i];
  }
  return sum;
}

}  // namespace subgrad
