#include "subgrad/solver/workspace.hpp"

#include <utility>

#include "subgrad/newton/newton_method.hpp"
#include "subgrad/presolve/presolve.hpp"

namespace subgrad {

void Workspace::solve(Run& run) {
  run.termination_check().hold_to_default_standard();
  const auto drive_model = [this](Run& model) {
    if (!model_workspace_) model_workspace_ = std::make_unique<Workspace>();
    model_workspace_->drive(model);
  };
  // Where Newton's method cannot take the smooth losses, the barrier is to take their cones.
  const auto drive_reduced = [&](Run& part) {
    if (smooth_terms(part.problem()).empty()) {
      if (!reduced_workspace_) reduced_workspace_ = std::make_unique<Workspace>();
      return reduced_workspace_->drive(part);
    }
    part.termination_check().hold_to_default_standard();
    try {
      newton_method(part, drive_model);
    } catch (const InfiniteStart&) {
      part.termination_check().give_up();
    }
  };
  if (run.settings().route.presolve) solve_presolved(run, drive_reduced, reduced_problem_);
  if (run.ended() || sparse_fit(run, fit_memory_)) return;
  if (!newton_method(run, drive_model)) drive(run);
}

void Workspace::seed(Workspace& other) const {
  const Master* master = this->master();
  if (!master) return;
  other.last_ = last_;
  for (size_t i = 0; i < master->intact_rows(); ++i) {
    const RowInfo& row = master->cuts().info[i];
    if (row.role == Role::kRow) other.seeds_.add(master->cuts().rows[i], row);
  }
}

void Workspace::drive(Run& run) {
  run.termination_check().hold_to_default_standard();
  const bool is_whole = std::exchange(is_whole_, false);
  if (!generate(run, is_whole)) bundle(run, is_whole);
  const std::optional<Status> status = run.termination_check().status();
  // The barrier method cannot go on from an unfinished iterate, which may lie anywhere.
  const bool can_go_on = !relaxation_ || !relaxation_->master.solver().is_on_interior_point();
  is_whole_ =
      !status || (can_go_on && (status == Status::kIterationLimit || status == Status::kStopped));
  // A quasi-convex objective's cuts speak of the best point of their own run.
  const TerminationCheck& check = run.termination_check();
  if (cutting_planes_ && (run.problem().quasiconvex || !check.has_bounds() ||
                          check.is_refuted(run.best(), run.best())))
    cutting_planes_.reset();
  if (status == Status::kStalled) bundle_memory_ = BundleMemory();
}

bool Workspace::generate(Run& run, bool is_whole) {
  const Problem& problem = run.problem();
  std::optional<Objective> objective = Relaxation::objective_of(run);
  // Cuts that have once needed stabilisation will need it again.
  if (!objective || (cutting_planes_ && problem.constraint_structure().has_any_cuts)) return false;
  bool is_kept =
      is_whole && relaxation_ && relaxation_->master.can_follow(*objective, problem.domain);
  if (is_kept) {
    Master& master = relaxation_->master;
    const Succession succession(last_, master.objective(), problem, *objective);
    is_kept = succession.keeps_blocks() && succession.keeps_terms();
    if (is_kept)
      master.follow(*objective, problem.domain, [&](RowInfo& row) { succession.carry(row); });
  }
  Cuts rows;
  if (!is_kept) {
    rows = surviving_rows(problem, *objective);
    std::vector<bool> is_row(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
      const RowInfo& row = rows.info[i];
      is_row[i] = row.id != kNoId ||
                  (row.owner >= 0 && problem.constraints[row.owner]->structure().has_any_cuts);
    }
    rows.keep(is_row);
    relaxation_ = std::make_unique<Relaxation>(run, std::move(*objective));
    cutting_planes_.reset();
  }
  last_ = Predecessor::of(problem);
  seeds_ = {};
  if (rows.size() > 0)
    relaxation_->master.admit([&](Cuts& out) { out.append(std::move(rows)); }, run.context());
  return generate_constraints(run, *relaxation_);
}

void Workspace::bundle(Run& run, bool is_whole) {
  const Problem& problem = run.problem();
  const Objective objective = bundle_objective(problem, SmallBundle::suits(problem));
  const bool has_same_functions =
      cutting_planes_ &&
      Succession(last_, master()->objective(), problem, objective).changes_nothing();
  const bool has_same_domain = has_same_functions && master()->domain() == problem.domain;
  if (!has_same_functions) bundle_memory_ = BundleMemory();
  if (!has_same_domain) bundle_memory_.steps = BundleMemory::Steps();
  if (!is_whole || !has_same_domain) {
    Cuts rows = surviving_rows(problem, objective);
    auto model = std::make_unique<CuttingPlaneModel>(run, objective);
    if (rows.size() > 0)
      model->admit([&](Cuts& out) { out.append(std::move(rows)); }, run.context());
    if (has_same_functions) model->geometry().inherit(cutting_planes_->geometry(), run);
    cutting_planes_ = std::move(model);
    relaxation_.reset();
  }
  last_ = Predecessor::of(problem);
  seeds_ = {};
  bundle_method(run, *cutting_planes_, bundle_memory_);
}

const Master* Workspace::master() const {
  if (relaxation_) return &relaxation_->master;
  return cutting_planes_ ? &cutting_planes_->master() : nullptr;
}

Cuts Workspace::surviving_rows(const Problem& problem, const Objective& objective) const {
  const Master* master = this->master();
  const Cuts& cuts = master ? master->cuts() : seeds_;
  const size_t count = master ? master->intact_rows() : seeds_.size();
  Cuts rows;
  if (count == 0) return rows;
  const Objective none{.terms = {}, .lift = {problem.size()}};
  const Succession succession(last_, master ? master->objective() : none, problem, objective);
  for (size_t i = 0; i < count; ++i) {
    RowInfo row = cuts.info[i];
    const bool is_of_quasiconvex = problem.quasiconvex && row.owner == kObjective;
    if (!is_of_quasiconvex && succession.carry(row)) rows.add(cuts.rows[i], std::move(row));
  }
  return rows;
}

}  // namespace subgrad
