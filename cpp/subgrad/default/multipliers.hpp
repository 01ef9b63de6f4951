// The inverse of the reformulation for multipliers: from weights on the program's rows to a
// certificate on the problem as given.
#pragma once

#include "subgrad/default/reformulation.hpp"
#include "subgrad/proof/certificate.hpp"

namespace subgrad {

// It builds one certificate, for the point x.
class CertificateBuilder {
 public:
  CertificateBuilder(const Cuts& cuts, const Reformulation& form, const Objective& objective,
                     View x);

  // Of the constraints alone, as the user gave them, but for those below this share of the largest
  // weight.
  CertificatePtr contradiction(View weights, double least_share);
  // With the objective. The constraints give way as in the program, which only lowers a bound.
  // `least_pull` is the size of what the weights were computed from, if the cuts do not show it.
  CertificatePtr bound(View weights, bool is_solution, Context& context, double least_pull = 0);

 private:
  Vector weights_on_cuts(View weights) const;
  bool balance_terms(Vector& weights, double& total) const;
  double pull_of_objective(View weights, bool is_solution) const;
  void add_cuts(View weights, Owner least_owner, double noise);
  void add_cut(size_t i, double weight);
  void add_exact_term(Row row, double limit, double weight);
  void note_terms(Row row, double limit, double weight, double magnitude);
  void add_noise(View weights, double noise, bool is_solution);
  void add_tangent(Context& context);
  void add_hidden_terms(const Program& program);
  void use_curvature();
  CertificatePtr finish();
  double reduced_slope(size_t j) const { return certificate_.slope[j] + domain_slope_[j]; }

  const Cuts& cuts_;
  const Reformulation& form_;
  const Objective& objective_;
  const Lift& lift_;
  View x_;
  double extent_;
  bool has_losses_;  // without any, only the cuts that have a weight need be looked at
  bool gives_way_ = false;
  Certificate certificate_;
  Vector domain_slope_;  // of the domain's rows, which the bound does not need
  Vector l1_slope_;
};

}  // namespace subgrad
