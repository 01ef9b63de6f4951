#include "subgrad/paper/epoch_proof.hpp"

#include "subgrad/paper/refute.hpp"
#include "subgrad/rows/row_scan.hpp"

namespace subgrad {
namespace {

// Beyond this, a projection on the recent cuts costs more than an epoch does.
constexpr size_t kMostRefutedVariables = 500;
// From one level's gap to the next, where the cuts do not reach the wanted one.
constexpr double kLevelGrowth = 4;

// At the far end of a nearly flat edge lies a row that no step may have met. The screens would give
// only violated ones.
void add_nearest_rows(Run& run, View x, Cuts& cuts) {
  const Query query{.x = x, .rows = 2 * x.size()};
  const std::vector<ConstraintsPtr>& blocks = run.problem().constraints;
  for (Owner block = 0; block < std::ssize(blocks); ++block) {
    const StoredRows* rows = blocks[block]->structure().rows;
    if (!rows) continue;
    for (const Ranked& row : scan_rows(*rows, query, run.context()).near) {
      rows->append(row.index, row.index, false, cuts);
      cuts.info.back().owner = block;
    }
  }
  if (run.objective()->structure().polyhedral) run.linearize(query, cuts);
}

}  // namespace

EpochProof::EpochProof(Run& run) : run_(run), surround_(run) {
  run.termination_check().aim_at_digits();
  const Problem& problem = run.problem();
  if (problem.size() <= kMostRefutedVariables) recent_.emplace(problem.size());
}

void EpochProof::note_cut(Row row, const RowInfo& cut) {
  if (recent_) recent_->add(row, cut);
}

// An early point may be feasible by far and a late one nearly optimal, so violation has a price. It
// is exact above the sum of the multipliers, which an epoch that is still moving understates.
void EpochProof::offer(View x, const Residuals& residuals, const Window& sums) {
  price_ = std::max(price_, 2 * sums.multiplier_sum());
  fun_before_ = best_.fun;
  keep_if_better(x, residuals);
  keep_if_better(sums.best_point(), run_.residuals_at(sums.best_point(), sums.best_value()));
}

double EpochProof::merit(const Residuals& at) const {
  return at.violation.absolute > 0 ? at.fun + price_ * at.violation.absolute : at.fun;
}

void EpochProof::keep_if_better(View x, const Residuals& residuals) {
  if (has_point() && !(merit(residuals) < merit(best_))) return;
  best_x_.assign(x.begin(), x.end());
  best_ = residuals;
}

void EpochProof::try_optimality(const Window& sums, bool is_last) {
  run_.incumbent().set_point(best_x_, best_);
  run_.offer_bound(sums.certificate({.objective = true, .multipliers = true}));
  const bool is_feasible = run_.has_feasible_point();
  const Cuts* cuts = recent_ && !run_.problem().quasiconvex ? &recent_->cuts() : nullptr;
  if (cuts && (is_last || is_feasible)) raise_bound(*cuts, is_last);
  const double gain = std::abs(best_.fun - fun_before_);
  const bool is_settled = is_last || gain <= run_.termination_check().wanted_gap(run_.best());
  const bool may_probe =
      cuts && is_feasible && is_settled && is_curved() && surround_.is_due(is_last);
  if (run_.prove(run_.best()) || (may_probe && surround_.probe(*cuts))) run_.finish();
  run_.record_history();
}

void EpochProof::try_infeasibility(View x) {
  if (recent_) run_.end_infeasible(refute(run_, recent_->cuts(), x, kInfinity), x);
}

// The averaged multipliers stay at two digits. But they show the active cuts, and repaired duals on
// those prove a level just below the optimum.
void EpochProof::raise_bound(Cuts cuts, bool is_last) {
  add_nearest_rows(run_, best_x_, cuts);
  const double wanted = run_.termination_check().wanted_gap(run_.best());
  double gap = std::max(wanted, kEpsilon * std::abs(best_.fun)) / 2;
  while (gap > 0 && gap < std::abs(best_.fun) + 1) {
    if (run_.bound().value < best_.fun - gap)
      run_.offer_bound(refute(run_, cuts, best_x_, best_.fun - gap));
    if (!is_last || run_.bound().value >= best_.fun - 2 * gap) return;
    gap *= kLevelGrowth;
  }
}

// Then the cuts along the path lie on one side of the minimum, and others must surround it.
bool EpochProof::is_curved() const {
  const Structure objective = run_.objective()->structure();
  return !(objective.affine || objective.polyhedral) ||
         !run_.problem().constraint_structure().polyhedral;
}

void EpochProof::report() {
  if (has_point() && !run_.incumbent().is_proved()) run_.propose(best_x_, best_.fun);
}

}  // namespace subgrad
