#include "subgrad/run/termination_check.hpp"

#include "subgrad/problem/convexity_watch.hpp"
#include "subgrad/rows/selection.hpp"
#include "subgrad/run/messages.hpp"

namespace subgrad {
namespace {

// No method can be asked for a gap below this multiple of its bound's rounding.
constexpr double kLeastGapOverRounding = 16;

// Of its scale: a smaller value is zero, however loose the tolerance.
constexpr double kNearZero = 1e-6;

// Of the terms: around a smooth minimum the slopes vanish before the gap gets so small beside them.
constexpr double kSharpGap = 1e-8;

double ratio(double amount, double allowed) { return amount > 0 ? amount / allowed : 0; }

// Those whose terms in the Lagrangian are the largest, and so set its rounding.
std::vector<size_t> heaviest_variables(const Certificate& certificate, View x) {
  constexpr size_t kMostNamed = 5;
  constexpr double kLeastShare = 0.01;
  Selection heaviest(kMostNamed);
  const double least = kLeastShare * certificate.terms_at(x);
  for (size_t j = 0; j < x.size(); ++j) {
    const double terms = certificate.residual_terms(j) * std::abs(x[j]);
    if (terms > least) heaviest.offer(-terms, j);
  }
  std::vector<size_t> variables;
  for (const Ranked& variable : heaviest.take()) variables.push_back(variable.index);
  std::ranges::sort(variables);
  return variables;
}

}  // namespace

Bound TerminationCheck::strict_bound(const CertificatePtr& certificate, View x) const {
  return certificate && has_bounds_ ? checker_.bound(*certificate, x) : Bound{};
}

// An inexact oracle's value may lie below the bound. Any lower number is a bound too.
Bound TerminationCheck::bound_beside_value(const PrimalDual& primal_dual) const {
  Bound proved = strict_bound(primal_dual.certificate, primal_dual.x);
  const double fun = primal_dual.residuals.fun;
  for (double* value : {&proved.value, &proved.local}) {
    if (*value > fun && *value - fun <= oracle_error_) *value = fun;
  }
  return proved;
}

Bound TerminationCheck::bound(const PrimalDual& primal_dual) const {
  Bound proved = bound_beside_value(primal_dual);
  // What is left of an excess is the rounding of an oracle.
  if (has_oracle_ && !problem_.quasiconvex && primal_dual.residuals.violation.absolute == 0) {
    for (double* value : {&proved.value, &proved.local})
      *value = std::min(*value, primal_dual.residuals.fun);
  }
  if (!default_standard_ || problem_.quasiconvex || primal_dual.is_local ||
      std::isinf(proved.value))
    return proved;
  return {proved.value, proved.value, kInfinity, proved.rounding};
}

// The aim: tol of the value itself, however small. A far origin overstates the objective's scale,
// so only a value that is tiny beside that scale counts as zero.
double TerminationCheck::aimed_gap(const Termination& test, const Bound& bound, double fun) const {
  // At a kink the terms stay, and the fall from a far start would only overstate them.
  const bool is_sharp = std::abs(fun - bound.value) < kSharpGap * test.terms;
  const double scale = std::max(test.terms, is_sharp ? 0 : test.fall);
  const double aim =
      tol_ * std::max(std::abs(fun), std::min(1.0, std::min(tol_, kNearZero) * scale));
  if (test.is_nonzero) return aim;
  // Unequal units overstate the least gain, so the aim lies far below that too.
  return std::max({aim, kLeastGapOverRounding * bound.rounding, kAllowance * test.least_gain});
}

TerminationCheck::Test TerminationCheck::test(const PrimalDual& primal_dual,
                                              Standard standard) const {
  const auto& [x, residuals, certificate, is_local] = primal_dual;
  if (!certificate) return {{}, kInfinity, tol_ * std::abs(residuals.fun)};
  Bound proved = bound_beside_value(primal_dual);
  if (is_local) proved = proved.within_radius();
  const Termination termination = checker_.termination({x, residuals.fun, residuals.violation},
                                                       *certificate, proved, start_fun_);
  Test result{proved, termination.gap, termination.allowed_gap};
  if (problem_.quasiconvex || standard == Standard::kTest) return result;
  result.gap = std::max(result.gap, residuals.violation_gain);

  const bool wants_digits = termination.is_nonzero || standard == Standard::kAim;
  if (aims_at_digits_ && wants_digits)
    result.allowed_gap =
        std::min(result.allowed_gap, aimed_gap(termination, proved, residuals.fun));
  return result;
}

double TerminationCheck::wanted_gap(const PrimalDual& primal_dual) const {
  return test(primal_dual, Standard::kAim).allowed_gap;
}

double TerminationCheck::shortfall(const PrimalDual& primal_dual, Standard standard) const {
  const auto [proved, gap, allowed_gap] = test(primal_dual, standard);
  if (std::isinf(gap)) return kInfinity;
  const Residuals& residuals = primal_dual.residuals;
  const double violation =
      standard == Standard::kTest ? residuals.violation.relative : residuals.worst_violation();
  // A hair inside, so that the reported gap is within `tol` however it is rounded.
  return std::max(ratio(gap, allowed_gap * (1 - 1e-9)), ratio(violation, tol_));
}

bool TerminationCheck::claim_infeasible(const Certificate& certificate, View x,
                                        double tolerance_size) {
  if (!has_bounds_ || !(checker_.least_violation(certificate, x) > tol_ * tolerance_size) ||
      !checker_.proves_infeasible(certificate, x))
    return false;
  status_ = Status::kInfeasible;
  return true;
}

bool TerminationCheck::claim_unbounded(const Residuals& residuals) {
  if (!feasible(residuals)) return false;
  status_ = Status::kUnbounded;
  return true;
}

// Built-in functions are convex, so there a cut above a value shows only rounding.
bool TerminationCheck::claim_not_convex(Owner owner) {
  const Structure structure =
      owner < 0 ? problem_.objective->structure() : problem_.constraints[owner]->structure();
  if (structure.built_in) return false;
  withdraw_bounds(not_convex_message(owner, maximizing_));
  return true;
}

bool TerminationCheck::is_refuted(const PrimalDual& proof, const PrimalDual& point) const {
  if (problem_.quasiconvex || !proof.certificate) return false;
  const auto [proved, gap, allowed_gap] = test(proof, Standard::kTest);
  const double fun = point.residuals.fun;
  // A local bound speaks only of the points near its own.
  double excess =
      (proof.x.data() == point.x.data() ? proved.local : proved.value) - fun - oracle_error_;
  const double least = std::max({allowed_gap, kUnseenRounding, kSinglePrecision * std::abs(fun)});
  if (!(excess > least)) return false;
  // Up to the rounding of the rows, the point may have gained that much by its violations.
  const double terms = proof.certificate->terms_at(point.x);
  if (point.residuals.violation.absolute > 0)
    excess -= weighted_violation(*proof.certificate, point.x) + kRoundingShare * terms;
  return excess > std::max(least, has_oracle_ ? 0 : 2 * kEpsilon * terms);
}

void TerminationCheck::compare_bound_with_value(const PrimalDual& primal_dual, double rounding) {
  if (!is_refuted(primal_dual, primal_dual)) return;
  const double excess =
      strict_bound(primal_dual.certificate, primal_dual.x).local - primal_dual.residuals.fun;
  if (!has_oracle_ || excess <= rounding) {
    withdraw_bounds(has_oracle_ ? kContradictionByRounding : kContradictionInData);
    return;
  }
  Owner owner = kObjective;
  while (!claim_not_convex(owner)) ++owner;
}

void TerminationCheck::distrust_columns(std::vector<size_t> columns) {
  if (columns.empty() || status_ == Status::kUnbounded) return;
  withdraw_bounds(dependent_columns_message(columns));
  distrusted_columns_ = std::move(columns);
}

void TerminationCheck::withdraw_bounds(std::string cause) {
  has_bounds_ = false;
  if (status_ == Status::kInterrupted) return;
  status_ = Status::kStalled;
  message_ = std::move(cause);
}

void TerminationCheck::stop(Status reason) {
  if (status_ && reason != Status::kInterrupted) return;
  status_ = reason;
  message_.clear();
}

void TerminationCheck::give_up(std::string cause) {
  if (status_) return;
  status_ = Status::kStalled;
  message_ = std::move(cause);
}

void TerminationCheck::explain(std::string message) {
  if (has_bounds_ && status_ != Status::kStopped) message_ = std::move(message);
}

bool TerminationCheck::is_open() const {
  const Status reason = status_.value_or(Status::kStalled);
  return reason == Status::kStalled || reason == Status::kIterationLimit ||
         reason == Status::kTimeLimit;
}

void TerminationCheck::conclude(const PrimalDual& primal_dual) {
  const Status reason = status_.value_or(Status::kStalled);
  // A separation oracle has yet to say that it has no worse cut.
  const bool is_cut_short = reason != Status::kStalled && default_standard_ &&
                            primal_dual.residuals.violation.is_unconfirmed;
  if (is_open() && !is_cut_short && is_optimal(primal_dual, Standard::kTest)) {
    status_ = Status::kOptimal;
    message_ = primal_dual.is_local ? locally_optimal_message(bound(primal_dual).radius)
                                    : status_message(Status::kOptimal);
    if (has_oracle_) message_ += problem_.quasiconvex ? kAssumesQuasiconvexity : kAssumesConvexity;
    return;
  }
  status_ = reason;
  if (message_.empty())
    message_ = reason == Status::kStalled ? cause_of_stall(primal_dual) : status_message(reason);
}

std::string TerminationCheck::cause_of_stall(const PrimalDual& primal_dual) const {
  const double violation = primal_dual.residuals.violation.relative;
  if (violation > tol_) return violation_message(violation, tol_);
  if (may_hide_violation(primal_dual.residuals)) return kStalledUnconfirmed;
  if (!primal_dual.certificate) return kStalledWithoutDuals;
  const auto [proved, gap, allowed_gap] = test(primal_dual, Standard::kTest);
  if (std::isinf(proved.value) && !problem_.quasiconvex) {
    const Certificate& certificate = *primal_dual.certificate;
    const View r = certificate.residual();
    Ranked worst{0, 0};
    for (size_t j = 0; j < r.size(); ++j) {
      if (!certificate.counts_as_zero(j) && checker_.is_unbounded_against(j, r[j]))
        worst = std::max(worst, {std::abs(r[j]) / certificate.residual_terms(j), j});
    }
    return dual_residual_message(worst.index, worst.key);
  }
  const bool is_rounding = kLeastGapOverRounding * proved.rounding >= allowed_gap;
  if (!is_rounding) return gap_message(gap, allowed_gap);
  return rounding_message(gap, allowed_gap, proved.rounding,
                          heaviest_variables(*primal_dual.certificate, primal_dual.x));
}

}  // namespace subgrad
