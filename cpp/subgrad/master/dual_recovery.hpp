// Unscales the master's duals into duals of the problem as given. Those go to the checker, and are
// repaired if it finds fault with them.
#pragma once

#include "subgrad/check/checker.hpp"
#include "subgrad/master/pooled_loss.hpp"
#include "subgrad/master/scaled_program.hpp"
#include "subgrad/repair/variables.hpp"

namespace subgrad {

// How far a solve has come, which says whether its duals are worth the factorisations of a repair.
enum class DualAccuracy : std::uint8_t {
  kRough,   // they are not
  kNear,    // they are if the residual is below the resolution
  kSolved,  // they are
};

// Those of the pool's rows, from those of the program's. With none at all, a loss counts by its
// least value, which is zero. Those of a capped loss are its own, as in `Duals`.
Vector unscaled_duals(const ScaledProgram& form, View scaled_y);

class DualRecovery {
 public:
  // The duals belong to the point x. All arguments must outlive it.
  DualRecovery(const ScaledProgram& form, const Objective& objective, View x,
               const Checker& checker, Context& context, PooledLosses losses = {});

  // With the objective. Its losses may take a pass.
  CertificatePtr bound(View scaled_y, DualAccuracy dual_accuracy);
  // The same without repair, to be called once the pool is gone.
  std::function<CertificatePtr()> deferred_bound(View scaled_y);
  // A Farkas certificate, of the constraints that have at least this share of the largest dual.
  CertificatePtr farkas(View scaled_y, double least_share);

 private:
  std::optional<Duals> with_objective(View scaled_y);
  bool balance_terms(Vector& y, double& total) const;
  double gradient_norm(View scaled_y) const;
  void set_resolution(double gradient);
  Variables variables() const;
  Vector complete(Duals& duals) const;
  CertificatePtr certify(Duals duals, double noise, DualAccuracy dual_accuracy) const;
  bool hides_gradient(const Certificate& certificate) const;

  const Checker& checker_;
  const Problem& problem_;
  Context& context_;
  const Cuts& cuts_;
  const ScaledProgram& form_;
  const Objective& objective_;
  View x_;
  PooledLosses losses_;
  bool has_losses_;  // without any, only the cuts that have a dual need be looked at
  Vector resolution_;
  double largest_dual_ = 0;
};

}  // namespace subgrad
