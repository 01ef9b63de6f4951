#include "subgrad/driver/recovery.hpp"

#include <utility>

#include "subgrad/driver/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {

void Recovery::next() {
  if (driver_.complete_master()) return;
  if (driver_.look_for_ray()) return;
  if (driver_.has_gained()) return refine(true);
  if (turn_to_pivots()) return refine(false);
  if (relax_by_rounding()) return refine(true);
  // The margin was to get a separation oracle's word that a point is feasible.
  if (run_.problem().constraint_structure().has_any_cuts && master_.give_up_margin()) return;
  run_.termination_check().give_up();
}

void Recovery::refine(bool by_interior_point) {
  options_.ill_conditioned = true;
  options_.by_interior_point = by_interior_point;
  driver_.refine();
}

// Where the rows leave no interior, rounding decides whether they leave a point at all, and the
// duals can be as large as they like.
bool Recovery::relax_by_rounding() {
  const double room = std::min(kRoundingShare, tuning::kMostRelaxation * run_.settings().tol);
  if (master_.form().relaxation() >= room) return false;
  master_.set_relaxation(room);
  return true;
}

// Their orthogonal factors tell rows apart that the normal equations cannot, which is worth
// seconds.
bool Recovery::turn_to_pivots() {
  constexpr double kMostPivotsPerVariable = 50;
  constexpr double kMostWork = 1e10;
  if (std::exchange(has_pivoted_, true)) return false;
  const size_t n = master_.form().program().variables();
  const size_t rows = master_.cuts().size();
  // Several cold solves. Any more would be spent on pivots that rounding decides.
  const double budget =
      kMostPivotsPerVariable * static_cast<double>(n) * pivot_work(n / 2, n, n * rows / 4);
  run_.context().solver_order = {
      {{Solver::kActiveSet, Solver::kSimplex}, std::min(budget, kMostWork)}};
  return true;
}

}  // namespace subgrad
