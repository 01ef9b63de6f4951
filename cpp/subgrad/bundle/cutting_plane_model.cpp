#include "subgrad/bundle/cutting_plane_model.hpp"

#include "subgrad/bundle/quasiconvex_cut.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {

Bundle::Bundle(Run& run)
    : run_(run),
      subproblem_(run, level_objective(run.problem()), Subproblem::Goal::kNearest),
      objective_(subproblem_.objective()),
      lift_(objective_.lift),
      geometry_(run, subproblem_),
      watch_(lift_.n),
      rows_per_pass_(rows_per_pass(lift_.n, run.problem().constraint_structure().stored_rows)) {
  if (ProximalStep::suits(objective_, run.domain()) && !run.problem().quasiconvex)
    proximal_step_ = std::make_unique<ProximalStep>(run, objective_);
}

size_t Bundle::admit(const std::function<void(Cuts&)>& append) {
  return subproblem_.admit([&](Cuts& cuts) {
    const size_t first = cuts.size();
    append(cuts);
    if (proximal_step_) proximal_step_->admit(cuts, first);
  });
}

Vector Bundle::feasible_start() {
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
    if (violation.relative == 0 || (round > 0 && first == subproblem_.cuts().size())) break;
    if (round == 0) geometry_.start_from_rows(x);
    Stage stage = subproblem_.project(lift_.raise(run_.start()), kInfinity);
    while (stage == Stage::kEmpty && !run_.ended() && subproblem_.resolve_conflict())
      stage = subproblem_.project(lift_.raise(run_.start()), kInfinity);
    if (stage != Stage::kFound) break;
    x = subproblem_.point();
    run_.propose(x);
    subproblem_.trim();
  }
  return x;
}

Trial Bundle::visit(View x) {
  subproblem_.trim();
  Trial trial;
  admit([&](Cuts& cuts) { trial = evaluate(x, cuts); });
  if (!trial.finite() || trial.slope.empty() || run_.problem().quasiconvex) return trial;
  run_.note_gradient(trial.figures.fun, {trial.slope});
  geometry_.observe_visit(trial);
  return trial;
}

Trial Bundle::evaluate(View x, Cuts& cuts) {
  const Problem& problem = run_.problem();
  const size_t members = tuning::members_per_step(lift_.n);
  const size_t first = cuts.size();
  const Violation violation =
      problem.separate({.x = x, .rows = rows_per_pass_, .members = members}, cuts, run_.context());
  const Inspection found = subproblem_.inspect(first, x);
  farthest_.clear();
  if (found.distance > 0 && cuts.info[found.farthest].key == kNoKey)
    farthest_.add(cuts.rows[found.farthest], cuts.info[found.farthest]);

  Trial trial{
      {x.begin(), x.end()}, {}, {kInfinity, violation, found.relative_violation}, found.distance};
  add_objective_cuts(trial, cuts);
  Figures& figures = trial.figures;
  if (figures.worst_violation() > 0 && run_.verdict().feasible(figures))
    figures.scaled_violation =
        std::max(figures.scaled_violation, subproblem_.violation_in_data_units(first, x));
  const bool record =
      trial.figures.fun < run_.best().figures.fun || !run_.has_feasible_point() || run_.nit() == 0;
  single_cut_ = record && !trial.slope.empty() ? certify_tangents(x) : nullptr;
  // x was chosen below the old cuts' level, so only a record can lie below them.
  const View heights = problem.quasiconvex ? View(&kInfinity, 1) : trial.heights;
  const Cut* wrong = watch_.check(cuts, record ? 0 : first, first, x, heights, violation.absolute);
  if (wrong) run_.verdict().claim_not_convex(wrong->owner);
  return trial;
}

// The highest cuts of the terms add up to the objective's tangent.
void Bundle::add_objective_cuts(Trial& trial, Cuts& cuts) {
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
    trial.heights[k] = quasiconvex ? add_quasiconvex_cut(run_, trial.x, trial.figures, cuts)
                                   : objective_.linearize(k, query, cuts, run_.context());
    value += trial.heights[k];
    if (std::isinf(value)) return;
    if (first == cuts.size()) continue;
    const size_t i = cuts.highest(first, trial.x);
    tangents_.add(cuts.rows[i], cuts.info[i]);
  }
  trial.figures.fun = value;
  if (tangents_.size() == 0) return;
  AffineSum tangent(lift_.n);
  for (size_t k = 0; k < tangents_.size(); ++k) {
    tangent.add_slope(1, tangents_.rows[k]);
    tangent.add_constant(tangents_.info[k].upper);
  }
  highest_.add({tangent.slope()}, {.upper = tangent.constant()});
  trial.slope.assign(tangent.slope().begin(), tangent.slope().end());
}

CertificatePtr Bundle::certify_tangents(View x) {
  Duals duals = objective_.duals(tangents_, Vector(tangents_.size(), 1), x, false);
  if (!duals.z.empty() || !duals.l1_slope.empty()) {
    const VariableLimits& limits = subproblem_.form().limits();
    absorb_residuals(run_.problem(),
                     {x, limits.lower, limits.upper, objective_.separable_curvature, {}}, duals,
                     run_.context());
  }
  return run_.certify(std::move(duals));
}

double Bundle::objective_error(const Trial& at) const {
  if (highest_.size() == 0) return kInfinity;
  return at.figures.fun - SimpleTerm{lift_.l1}.value(at.x) - highest_.height(0, at.x);
}

double Bundle::constraint_error(const Trial& at) const {
  if (farthest_.size() == 0) return 0;
  const double length = subproblem_.form().coordinates().length_of(farthest_.rows[0]);
  return length > 0 ? at.distance - farthest_.height(0, at.x) / length : 0;
}

double Bundle::step_size() {
  const View weights = subproblem_.projector().iterate().weights;
  double sum = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    const Cut& cut = subproblem_.cuts().info[i];
    if (weights[i] != 0 && cut.owner == (lift_.epigraphs > 0 ? kLevel : kObjective))
      sum += weights[i] / subproblem_.form().lengths()[i];
  }
  return sum;
}

}  // namespace subgrad
