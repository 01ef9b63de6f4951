#include "subgrad/repair/dual_repair.hpp"

#include "subgrad/repair/faint_duals.hpp"
#include "subgrad/repair/least_change.hpp"

namespace subgrad {
namespace {

// Of the allowance. The checker's own sum rounds differently.
constexpr double kAimedShare = 0.25;
// Of the tolerance: what one residual may cost on the way to a far bound.
constexpr double kBudgetShare = 0.01;
// Of its terms: a larger residual is no rounding of their sum, but lacks a term.
constexpr double kUncancelled = 1e-3;
// Each takes in the columns that the last made offend, or goes twelve digits further down. Two or
// three are usual.
constexpr int kMostRounds = 32;

}  // namespace

double DualRepair::room_against(size_t j, double residual) const {
  return std::abs((residual > 0 ? variables_.lower[j] : variables_.upper[j]) - variables_.x[j]);
}

double DualRepair::budget_of(const Certificate& certificate) const {
  const double value =
      certificate.lagrangian().constant() + dot(certificate.residual(), variables_.x);
  return std::max(kBudgetShare * tol_ * std::abs(value),
                  kRoundingShare * certificate.terms_at(variables_.x));
}

// For a residual that does not count as zero.
bool DualRepair::offends(size_t j, double residual, double budget) const {
  const double room = room_against(j, residual);
  return std::isinf(room) ||
         (std::abs(residual) <= variables_.resolution[j] && std::abs(residual) * room > budget);
}

bool DualRepair::absorbs(const Duals& duals, size_t j) const {
  const bool has_square =
      !duals.z.empty() && !variables_.curvature.empty() && variables_.curvature[j] > 0;
  return has_square || (!duals.l1_slope.empty() && std::abs(duals.l1_slope[j]) < l1_[j]);
}

bool DualRepair::is_called_for(const Certificate& certificate, View residual,
                               bool is_solution) const {
  const double budget = budget_of(certificate);
  bool found = false;
  for (size_t j = 0; j < residual.size(); ++j) {
    const double size = std::abs(residual[j]);
    if (size <= kAllowance * certificate.residual_terms(j) || !offends(j, residual[j], budget))
      continue;
    if (!is_solution && size > variables_.resolution[j]) return false;
    found = true;
  }
  return found;
}

void DualRepair::repair(Duals& duals, const Certificate& failed) const {
  ++context_.counts["repairs"];
  const size_t n = problem_.size();
  const double budget = budget_of(failed);
  std::vector<bool> is_held(n);
  const bool has_aggregates = std::ranges::any_of(duals.cuts.info, &RowInfo::is_sum_of_rows);
  Vector terms(n);
  Vector hidden(n);  // the terms that cancel within an aggregate
  double last_error = kInfinity;
  for (int round = 0; round < kMostRounds; ++round) {
    const Stationarity sums = absorb_residuals(problem_, variables_, duals, context_);
    const View r = sums.lagrangian.slope();
    double error = mass_error(duals);
    bool has_grown = false;
    double level = 0;
    for (size_t j = 0; j < n; ++j) {
      if (round == 0 && has_aggregates)
        hidden[j] = std::max(0.0, failed.residual_terms(j) - (1 + kAllowance) * sums.terms(j));
      terms[j] = sums.terms(j) + hidden[j];
      const bool is_zero = std::abs(r[j]) <= kAimedShare * kAllowance * terms[j];
      if (is_zero ? absorbs(duals, j) : !offends(j, r[j], budget)) continue;
      if (!is_zero) error = std::max(error, std::abs(r[j]) / terms[j]);
      if (std::abs(r[j]) > kUncancelled * terms[j])
        level = std::max(level, std::abs(r[j]) / variables_.resolution[j]);
      // One that is zero by now stays so, if either sign would offend.
      if (is_held[j] || (is_zero && std::isfinite(room_against(j, 1) + room_against(j, -1))))
        continue;
      is_held[j] = has_grown = true;
    }
    if (error <= kAimedShare * kAllowance) return;
    if (level > 0 && level <= 1 &&
        add_faint_duals(variables_, r, terms, level, budget, duals, context_))
      continue;
    const bool gains = has_grown || error < last_error / 2;
    last_error = error;
    const size_t zeros = std::ranges::count(duals.y, 0.0) + std::ranges::count(duals.z, 0.0);
    if (!make_least_change(problem_, {is_held, r, terms, variables_.curvature}, duals, context_))
      return;
    const size_t now = std::ranges::count(duals.y, 0.0) + std::ranges::count(duals.z, 0.0);
    if (now > zeros) last_error = kInfinity;
    if (!gains && now == zeros) return;
  }
}

}  // namespace subgrad
