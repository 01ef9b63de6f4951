#include "subgrad/proof/verdict.hpp"

#include "subgrad/proof/messages.hpp"
#include "subgrad/proof/ray.hpp"

namespace subgrad {
namespace {

// No method can be asked for a gap below this multiple of its bound's rounding.
constexpr double kLeastGapOverRounding = 16;

// Of its scale: a smaller value is zero, however loose the tolerance.
constexpr double kNearZero = 1e-6;

// Of the terms: around a smooth minimum the slopes vanish before the gap gets so small beside them.
constexpr double kSharpGap = 1e-8;

bool proves_nonzero(double fun, const Bound& bound) {
  return std::abs(fun) > 2 * std::abs(fun - bound.value);
}

double ratio(double amount, double allowed) { return amount > 0 ? amount / allowed : 0; }

}  // namespace

void Verdict::note_value(double fun) {
  if (!std::isfinite(fun)) return;
  if (!first_value_) first_value_ = fun;
  if (first_change_ == 0) first_change_ = std::abs(fun - *first_value_);
}

Bound Verdict::strict_bound(const CertificatePtr& certificate, View x) const {
  return certificate && convex_ ? rule_.bound(*certificate, x) : Bound{};
}

Bound Verdict::bound(const CertificatePtr& certificate, View x) const {
  Bound result = strict_bound(certificate, x);
  if (!default_standard_ || problem_.quasiconvex) {
    result.value = result.local;
  } else if (std::isfinite(result.value)) {
    result = {result.value, result.value, kInfinity, result.rounding};
  }
  return result;
}

// The size of the terms that the value is summed from. Where the optimum may be zero these can all
// vanish, and how far the value has come counts too. Elsewhere it must not: one wild first point
// would excuse any gap.
double Verdict::objective_scale(const Evidence& evidence, const Bound& bound, bool aiming) const {
  const double fun = evidence.figures.fun;
  const bool is_nonzero = proves_nonzero(fun, bound);
  double terms = 0;
  if (const CertificatePtr& proof = evidence.certificate; proof && proof->objective_weight > 0) {
    // Nor must the terms of a slope that has cancelled, since x may have drifted far along it.
    const double of_slope = is_nonzero ? abs_dot(proof->slope, evidence.x)
                                       : abs_dot(proof->slope_size, evidence.x) +
                                             abs_dot(proof->hidden_size, evidence.x);
    // Nor must the constraints' terms, where opposite rows carry huge weights.
    const double own = is_nonzero ? proof->objective_terms : kInfinity;
    terms = std::min(proof->constant_size + of_slope, own) / proof->objective_weight;
  }
  if (is_nonzero) return terms;
  // At a kink the terms stay, and the fall from a far start would only overstate them.
  if (default_standard_ && aiming && std::abs(fun - bound.value) < kSharpGap * terms) return terms;
  const double fall = first_value_.value_or(0) - fun;
  if (default_standard_ && aiming && std::max(terms, fall) > 0) return std::max(terms, fall);
  return std::max({terms, std::abs(fall), first_change_});
}

// The floor of 1 gives way to the objective's scale. A far origin overstates that scale, so the
// default method aims lower: only a value that is tiny beside the scale counts as zero.
double Verdict::allowed_gap(const Evidence& evidence, const Bound& bound, bool aiming) const {
  if (problem_.quasiconvex) return tol_ * std::max(1.0, norm(evidence.x));
  const auto with_floor = [&](double floor) {
    return tol_ * std::max(std::abs(evidence.figures.fun), std::min(1.0, floor));
  };
  const auto aim = [&] {
    return with_floor(std::min(tol_, kNearZero) * objective_scale(evidence, bound, true));
  };
  // Huge weights inflate a bound's rounding at will, so that excuses a gap only around zero.
  if (default_standard_ && proves_nonzero(evidence.figures.fun, bound)) return aim();
  const double most = with_floor(objective_scale(evidence, bound, false));
  if (!default_standard_ || !aiming) return most;
  return clip(kLeastGapOverRounding * bound.rounding, aim(), most);
}

double Verdict::wanted_gap(const Evidence& evidence) const {
  return allowed_gap(evidence, strict_bound(evidence.certificate, evidence.x), true);
}

double Verdict::shortfall(const Evidence& evidence) const { return shortfall(evidence, true); }

// A quasi-convex objective's cuts are those of (2.5), so their bound is minus the proximity.
double Verdict::shortfall(const Evidence& evidence, bool aiming) const {
  const Figures& figures = evidence.figures;
  const Bound proved = strict_bound(evidence.certificate, evidence.x);
  if (std::isinf(figures.fun) || std::isinf(proved.local)) return kInfinity;
  // A value that rounding has lowered must not pass because the bound was lowered as much.
  const double undercut = proved.local + proved.rounding - figures.fun;
  const double gap = problem_.quasiconvex
                         ? -proved.local
                         : std::max({figures.fun - proved.value, undercut, figures.violation_gain});
  // A hair inside, so that the reported gap is within `tol` however it is rounded.
  const double allowed = allowed_gap(evidence, proved, aiming) * (1 - 1e-9);
  return std::max(ratio(gap, allowed), ratio(figures.violation.relative, tol_));
}

double Verdict::needed_tolerance(const Certificate& certificate, View x) const {
  if (!convex_) return 0;
  return ratio(rule_.contradiction(certificate, x), tol_ * certificate.tolerance_size);
}

bool Verdict::claim_infeasible(const Certificate& certificate, View x) {
  // The user gets these weights as the proof, so no doubt about them excuses a slope.
  Certificate strict = certificate;
  set_all(strict.slope_noise, 0);
  if (!(needed_tolerance(strict, x) > 1)) return false;
  status_ = Status::kInfeasible;
  return true;
}

bool Verdict::claim_unbounded(Violation violation, const Cuts& cuts, View direction) {
  if (!feasible(violation) || !is_ray(cuts, direction)) return false;
  status_ = Status::kUnbounded;
  return true;
}

// Built-in functions are convex, so there a cut above a value shows only rounding.
bool Verdict::claim_not_convex(Owner owner) {
  const Structure structure =
      owner < 0 ? problem_.objective->structure() : problem_.constraints[owner]->structure();
  if (structure.built_in) return false;
  convex_ = false;
  status_ = Status::kStalled;
  message_ = not_convex_message(owner, maximizing_);
  return true;
}

void Verdict::stop(Status reason) {
  if (status_ && reason != Status::kInterrupted) return;
  status_ = reason;
  message_.clear();
}

void Verdict::give_up(std::string cause) {
  if (status_) return;
  status_ = Status::kStalled;
  message_ = std::move(cause);
}

void Verdict::explain(std::string message) {
  if (convex_ && status_ != Status::kStopped) message_ = std::move(message);
}

void Verdict::conclude(const Evidence& evidence) {
  const Status reason = status_.value_or(Status::kStalled);
  const bool at_limit = reason == Status::kIterationLimit || reason == Status::kTimeLimit;
  // A method that can do no more is held to the tolerance, and no longer to its aim.
  const bool optimal =
      (at_limit || reason == Status::kStalled) && shortfall(evidence, at_limit) <= 1;
  status_ = optimal ? Status::kOptimal : reason;
  if (status_ == Status::kStalled && message_.empty()) message_ = cause_of_stall(evidence);
  if (optimal || message_.empty()) message_ = status_message(*status_);
}

std::string Verdict::cause_of_stall(const Evidence& evidence) const {
  const Bound proved = strict_bound(evidence.certificate, evidence.x);
  if (!feasible(evidence.figures.violation)) return kStalledInfeasible;
  if (std::isinf(proved.value) && !problem_.quasiconvex) return kStalledWithoutBound;
  if (kLeastGapOverRounding * proved.rounding >= allowed_gap(evidence, proved, false))
    return below_rounding_message(proved.rounding);
  return status_message(Status::kStalled);
}

}  // namespace subgrad
