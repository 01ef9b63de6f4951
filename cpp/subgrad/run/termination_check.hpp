// How a run has ended. The checker decides what is proved; a method can only ask for more.
#pragma once

#include <optional>
#include <string>

#include "subgrad/check/checker.hpp"
#include "subgrad/run/status.hpp"

namespace subgrad {

// The terms into which a method splits the objective, with their values at a point and a
// subgradient of their sum.
struct Evaluation {
  std::vector<FunctionPtr> terms;
  Vector heights;
  Vector gradient;
};

struct Residuals {
  // What the problem's functions return at a point, over all constraints.
  double fun = kInfinity;
  Violation violation{};
  // A method's own reasons to hold the point back, which the checker never sees: the relative
  // violation in the method's scaling, and what the violations may have taken off `fun`.
  double scaled_violation = 0;
  double violation_gain = 0;
  // If the method has kept it. It spares the last test of a proof one call of the oracles.
  std::shared_ptr<const Evaluation> evaluation{};

  // Adds other terms of the objective, and other constraints.
  void include(const Residuals& other) {
    fun += other.fun;
    violation.include(other.violation);
    scaled_violation = std::max(scaled_violation, other.scaled_violation);
    violation_gain += other.violation_gain;
  }
  double worst_violation() const { return std::max(violation.relative, scaled_violation); }
};

// A point and a certificate, which may be null, that are to be judged together.
struct PrimalDual {
  View x;
  Residuals residuals;
  CertificatePtr certificate;
  bool is_local = false;  // the bound within a radius is to stand for the other
};

// A method aims at more than the termination test asks for as long as it gains.
enum class Standard : std::uint8_t {
  kAim,     // with many digits of an optimum that may be zero
  kSolved,  // without those, but in the method's own scaling
  kTest,    // the termination test alone
};

class TerminationCheck {
 public:
  TerminationCheck(const Problem& problem, double tol, bool maximizing)
      : problem_(problem),
        checker_(problem, tol),
        tol_(tol),
        maximizing_(maximizing),
        has_oracle_(!problem.objective->structure().built_in ||
                    !problem.constraint_structure().built_in),
        oracle_error_(problem.objective->structure().error) {}

  const Checker& checker() const { return checker_; }

  double oracle_error() const { return oracle_error_; }

  // A method that can get there aims at a gap within `tol` of the value itself, however small.
  void aim_at_digits() { aims_at_digits_ = true; }
  // The default method does, and reports a local bound only for want of another.
  void hold_to_default_standard() { default_standard_ = aims_at_digits_ = true; }
  bool default_standard() const { return default_standard_; }

  // The first finite one is that of the start.
  void note_value(double fun) {
    if (!std::isfinite(start_fun_)) start_fun_ = fun;
  }

  // As it is to be reported.
  Bound bound(const PrimalDual& primal_dual) const;
  // The checker's own.
  Bound strict_bound(const CertificatePtr& certificate, View x) const;
  bool feasible(const Residuals& residuals) const { return residuals.worst_violation() <= tol_; }
  // The gap that the method should reach.
  double wanted_gap(const PrimalDual& primal_dual) const;
  // The worse of the gap and the violation, over what is wanted of each.
  double shortfall(const PrimalDual& primal_dual, Standard standard = Standard::kAim) const;
  bool is_optimal(const PrimalDual& primal_dual, Standard standard = Standard::kAim) const {
    return shortfall(primal_dual, standard) <= 1 && !may_hide_violation(primal_dual.residuals);
  }
  // A separation oracle has returned a lesser cut than it had. Only its "none" now proves anything.
  void note_hidden_violation() { has_hidden_violation_ = true; }
  bool may_hide_violation(const Residuals& residuals) const {
    return has_hidden_violation_ && residuals.violation.is_unconfirmed;
  }

  // Each checks its claim, and returns whether it stands. Constraints that conflict by no more than
  // `tolerance_size` times `tol` are to be solved, and not called infeasible.
  bool claim_infeasible(const Certificate& certificate, View x, double tolerance_size);
  bool claim_unbounded(const Residuals& residuals);
  bool claim_not_convex(Owner owner);
  // Whether the proof's bound lies beyond the value at another point, by more than the tolerance.
  bool is_refuted(const PrimalDual& proof, const PrimalDual& point) const;
  // These two withdraw all bounds, if the certificate is refuted at its own point, or if there are
  // any columns. `rounding` is the most that an oracle may have left in a cut.
  void compare_bound_with_value(const PrimalDual& primal_dual, double rounding);
  void distrust_columns(std::vector<size_t> columns);
  const std::vector<size_t>& distrusted_columns() const { return distrusted_columns_; }
  // For a limit, the callback or Ctrl-C.
  void stop(Status reason);
  // The method can get no further. Without a cause, the termination check looks for one.
  void give_up(std::string cause = "");
  // Replaces the message of a run that ended at a limit or gave up.
  void explain(std::string message);

  // Whether the method has ended in a way that leaves the status to the termination test.
  bool is_open() const;
  // Settles the status, for the best point and certificate of a method that has returned.
  void conclude(const PrimalDual& primal_dual);

  std::optional<Status> status() const { return status_; }
  // False once the bounds have been withdrawn.
  bool has_bounds() const { return has_bounds_; }
  const std::string& message() const { return message_; }

 private:
  struct Test {
    Bound bound;
    double gap;
    double allowed_gap;
  };

  void withdraw_bounds(std::string cause);
  Bound bound_beside_value(const PrimalDual& primal_dual) const;
  Test test(const PrimalDual& primal_dual, Standard standard) const;
  double aimed_gap(const Termination& test, const Bound& bound, double fun) const;
  std::string cause_of_stall(const PrimalDual& primal_dual) const;

  const Problem& problem_;
  Checker checker_;
  double tol_;
  bool maximizing_;
  bool has_oracle_;
  double oracle_error_;
  bool aims_at_digits_ = false;
  bool default_standard_ = false;
  bool has_bounds_ = true;
  std::vector<size_t> distrusted_columns_;
  bool has_hidden_violation_ = false;
  double start_fun_ = kInfinity;
  std::optional<Status> status_;
  std::string message_;
};

}  // namespace subgrad
