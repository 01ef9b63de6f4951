#include "subgrad/driver/infeasibility.hpp"

#include <algorithm>

#include "subgrad/driver/tuning.hpp"
#include "subgrad/master/dual_recovery.hpp"
#include "subgrad/master/violations.hpp"

namespace subgrad {
namespace {

// Rows that just miss each other are relaxed by a few times the miss, but within the tolerance.
constexpr double kRelaxationMargin = 3;

// Of the largest dual. If the objective's cuts have no more, the constraints alone conflict.
constexpr double kNoPartInConflict = 1e-9;
// Of the wanted gap.
constexpr double kSpareGap = 0.01;

}  // namespace

bool resolve_conflict(Run& run, Master& master, bool has_learnt_coordinates,
                      const PooledLosses& losses) {
  const View y = master.duals();
  const double negligible = kNoPartInConflict * max_abs(y);
  bool has_objective = false;
  for (size_t i = 0; i < y.size(); ++i)
    has_objective =
        has_objective || (master.cuts().info[i].owner == kObjective && y[i] > negligible);
  if (has_objective && run.has_feasible_point()) return false;

  // The last point may have diverged, and the rounding of a certificate grows with the point.
  const View x = run.start();
  const ScaledProgram& form = master.form();
  CertificatePtr farkas;
  double size = 0;
  // Tiny duals are mostly rounding, and a certificate that stands without them is the clearer one.
  for (const double least_share : {kNoPartInConflict, 0.0}) {
    farkas = DualRecovery(form, master.objective(), x, run.checker(), run.context(), losses)
                 .farkas(y, least_share);
    if (!farkas || farkas->constraints().size() == 0) return false;
    size = has_learnt_coordinates && run.checker().least_violation(*farkas, x) > 0
               ? tolerance_size(master.in_data_scaling(run.context()), *farkas, x)
               : tolerance_size(form, *farkas, x);
    if (run.end_infeasible(farkas, x, size)) return true;
  }
  if (has_objective) return false;
  if (master.give_up_margin()) return true;

  const double miss =
      run.checker().least_violation(*farkas, x) + 2 * kRoundingShare * farkas->terms_at(x);
  const double most = tuning::kMostRelaxation * run.settings().tol;
  if (!(miss > 0) || form.relaxation() >= most) return false;
  const double needed = std::max(miss / size, form.relaxation());
  master.set_relaxation(std::min(most, kRelaxationMargin * needed));
  master.solver().start({master.solver().iterate().z, {}});
  return true;
}

double confirming_margin(Run& run, const PrimalDual& primal_dual) {
  const double terms =
      primal_dual.certificate ? primal_dual.certificate->terms_at(primal_dual.x) : 0;
  const double spare = kSpareGap * run.termination_check().wanted_gap(primal_dual);
  return std::max(tuning::kRoundingMargin, terms > spare ? spare / terms : 0);
}

void recheck_best_point(Run& run, const Master& master) {
  const auto [x, residuals, certificate, is_local] = run.best();
  if (!residuals.violation.is_unconfirmed) return;
  const Inspection pool = inspect(master.form(), 0, x);
  run.incumbent().hold_back(pool.relative_violation);
  if (pool.distance == 0) return;
  const double violation = master.cuts().height(pool.farthest, x);
  if (violation > 2 * residuals.violation.absolute + run.settings().tol)
    run.termination_check().note_hidden_violation();
}

}  // namespace subgrad
