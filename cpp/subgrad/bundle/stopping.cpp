#include "subgrad/bundle/stopping.hpp"

#include <algorithm>

#include "subgrad/bundle/tuning.hpp"
#include "subgrad/driver/infeasibility.hpp"

namespace subgrad {
namespace {

// The bound may stay infinite until about n cuts have surrounded the point.
constexpr std::int64_t level_patience(size_t n) {
  return static_cast<std::int64_t>(500 + 4 * std::min<size_t>(n, 500));
}
// Each of up to n curved constraints that meet at the point takes a few.
constexpr size_t most_confirming_steps(size_t n) { return 50 + 10 * n; }

// In wanted gaps and in roundings of the value: a smaller gain may be noise, and is no progress.
constexpr double kVisibleGain = 10;
constexpr double kGainOverRounding = 100;

}  // namespace

double Stopping::wanted_gap() {
  if (std::exchange(measured_, center_.revision()) != center_.revision())
    wanted_gap_ = run_.termination_check().wanted_gap(center_.primal_dual());
  return polish_ ? tuning::kPolishedGap * wanted_gap_ : wanted_gap_;
}

// A center that violates a separation oracle's cut within the tolerance may violate others by far
// more. So steps go on to where the oracle has no cut, unless the constraints leave no room.
bool Stopping::must_confirm() {
  const Trial& center = center_.trial();
  if (!center.residuals.violation.is_unconfirmed || !model_.master().form().may_have_margin() ||
      confirming_steps_ > most_confirming_steps(center.x.size()))
    return false;
  if (run_.termination_check().shortfall(center_.primal_dual()) <= 1) {
    model_.exclude(center.x, confirming_margin(run_, center_.primal_dual()));
    wants_feasibility_ = wants_feasibility_ || !polish_;
    ++confirming_steps_;
  }
  return true;
}

bool Stopping::check() {
  if (run_.ended()) return true;
  const bool is_new = std::exchange(checked_, center_.revision()) != center_.revision();
  if (!is_new && run_.problem().constraints.empty()) return false;
  const bool is_proved = !must_confirm() && (run_.prove(center_.primal_dual()) ||
                                             run_.prove(center_.local_primal_dual()));
  if (run_.problem().constraints.empty() || run_.problem().quasiconvex) {
    if (is_proved || run_.prove(run_.best())) run_.finish();
  } else if (is_proved || polish_) {
    if (!polish_) polish_.emplace(run_.nit());
    const double violation = center_.trial().residuals.worst_violation();
    const bool is_violated =
        center_.trial().distance > 0 && violation > square(run_.settings().tol);
    const Polish::Next next = polish_->next(run_.nit(), std::abs(center_.gap()) <= wanted_gap(),
                                            is_violated ? violation : 0);
    if (next == Polish::Next::kSeekFeasibility) wants_feasibility_ = true;
    if (next == Polish::Next::kEnd) run_.finish();
  }
  return run_.ended();
}

// Progress is a share off the gap, or a gain in value that the tolerance can see.
bool Stopping::note_progress() {
  const double fun = center_.trial().residuals.fun;
  const double local_gap = center_.merit() - center_.bound().local;
  const double visible = std::max(kVisibleGain * wanted_gap(),
                                  kGainOverRounding * kRoundingShare * std::abs(marked_fun_));
  if (std::abs(fun - marked_fun_) > visible) watch_.mark(run_.nit(), local_gap);
  watch_.note_error(run_.nit(), local_gap);
  if (watch_.marked_at() == run_.nit()) marked_fun_ = fun;
  return run_.nit() <= watch_.marked_at() + level_patience(run_.problem().size());
}

}  // namespace subgrad
