// Weak duality, the one source of every bound. Under any duals the Lagrangian
//
//   L(x) = <r, x> + constant,   r = c + P z + A^T y
//
// lies below the objective wherever the constraints hold. A certificate is that function, summed
// from the problem and the duals alone, with t = |c| + |P| |z| + |A|^T |y|.
#pragma once

#include "subgrad/check/affine_sum.hpp"
#include "subgrad/check/duals.hpp"

namespace subgrad {

// The one allowance: r_j counts as zero only if |r_j| <= kAllowance * t_j. A bound is then exact
// for data that differ from the given, entry by entry, in the twelfth digit (Oettli and Prager).
inline constexpr double kAllowance = 1e-12;

// For some losses in this process, a dual for each row. They are shared, as they may be very long.
using RowDuals = std::map<const LossData*, std::shared_ptr<Vector>>;

class Certificate;
using CertificatePtr = std::shared_ptr<const Certificate>;

// Null if the duals of a term of the objective, or those of a capped CVaR, do not add up to 1.
CertificatePtr certify(const Problem& problem, Duals duals, Context& context);

class Certificate {
 public:
  bool has_objective() const { return has_objective_; }
  const AffineSum& lagrangian() const { return lagrangian_; }
  View residual() const { return lagrangian_.slope(); }
  double residual_terms(size_t j) const {
    return lagrangian_.slope_size()[j] + (curved_size_.empty() ? 0 : curved_size_[j]);
  }
  bool counts_as_zero(size_t j) const { return is_zero_[j]; }

  // Where the quadratic was linearised, or empty.
  View z() const { return z_; }
  // The subgradient of the l1 terms, or empty.
  View l1_slope() const { return l1_slope_; }
  // The terms that are 2-norms, each with the length of its dual, which is at most 1.
  const auto& norm_duals() const { return norm_duals_; }
  // The objective's cuts that have a dual and came from an oracle.
  const Cuts& oracle_cuts() const { return oracle_cuts_; }

  // The size at x of the terms of the Lagrangian, and of those that the objective has in it.
  double terms_at(View x) const { return lagrangian_.size_at(x) + abs_dot(curved_size_, x); }
  double objective_terms_at(View x) const {
    return objective_constant_size_ + abs_dot(objective_slope_size_, x);
  }
  View objective_slope_size() const { return objective_slope_size_; }
  // An estimate of the error in L(x).
  double rounding_at(View x) const {
    return (2 * kEpsilon + capped_mass_error_) * lagrangian_.size_at(x) +
           mass_error_ * objective_terms_at(x);
  }

  // The constraints' rows and cuts that have a dual, and those duals. A cap is there as the cut
  // that the duals of its losses make.
  const Cuts& constraints() const { return constraints_; }
  View constraint_duals() const { return constraint_duals_; }

  // For the result. A member may be listed more than once, and its weights add up.
  std::vector<Multiplier> multipliers() const;
  // By owner.
  std::map<Owner, PayloadSum> payloads() const;
  // Of the losses that are not known by their cuts.
  const RowDuals& loss_duals() const { return loss_duals_; }
  // What it was made from, if the context asked for that.
  const KeptDuals* duals() const { return duals_.get(); }

 private:
  friend CertificatePtr certify(const Problem& problem, Duals duals, Context& context);

  // What the duals of one term of the objective add up to.
  struct Mass {
    double sum = 0;
    double excess = 0;
    bool must_be_one = true;
  };

  explicit Certificate(size_t n) : lagrangian_(n) {}

  void add_cut(Row row, const RowInfo& cut, double y);
  bool add_objective(const Problem& problem, Duals& duals, Context& context);
  void add_loss(const Loss& loss, LossDuals& duals, Mass& mass, Context& context);
  bool add_smooth_loss(const SmoothLoss& loss, LossDuals& duals, Context& context);
  void add_constraints(const Problem& problem, const Duals& duals);
  bool add_caps(const Problem& problem, Duals& duals, Context& context);
  void find_zeros();

  bool has_objective_ = false;

  AffineSum lagrangian_;
  Cuts oracle_cuts_;
  Vector z_;
  Vector l1_slope_;
  std::vector<std::pair<FunctionPtr, double>> norm_duals_;
  Vector curved_size_;  // |P| |z|, or empty
  Vector objective_slope_size_;
  double objective_constant_size_ = 0;
  double mass_error_ = 0;
  double capped_mass_error_ = 0;
  std::vector<bool> is_zero_;
  Cuts constraints_;
  Vector constraint_duals_;
  std::optional<std::vector<Multiplier>> summed_;
  std::vector<std::pair<double, PayloadPtr>> objective_payloads_;
  RowDuals loss_duals_;
  std::shared_ptr<const KeptDuals> duals_;
};

}  // namespace subgrad
