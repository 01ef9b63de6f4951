#include "subgrad/run/incumbent.hpp"

namespace subgrad {

void Incumbent::offer_point(View x, const Residuals& residuals) {
  if (!is_checked() || (!is_proved() && is_better(residuals))) set_point(x, residuals);
}

void Incumbent::offer_bound(const CertificatePtr& certificate) {
  if (certificate && !is_proved() && is_better(certificate)) certificate_ = certificate;
}

void Incumbent::set_point(View x, const Residuals& residuals) {
  assign(x, x_);
  residuals_ = residuals;
  stage_ = std::max(stage_, Stage::kSearching);
}

void Incumbent::set_proof(const PrimalDual& proof) {
  set_point(proof.x, proof.residuals);
  certificate_ = proof.certificate;
  stage_ = proof.is_local ? Stage::kProvedLocally : Stage::kProved;
}

void Incumbent::guess(View x, double fun) {
  if (is_checked()) return;
  x_ = Vector(x.begin(), x.end());
  residuals_.fun = fun;
}

void Incumbent::hold_back(double relative_violation) {
  if (!is_proved())
    residuals_.scaled_violation = std::max(residuals_.scaled_violation, relative_violation);
}

// A value below the bound comes from using up the constraints' tolerance, and is no gain.
bool Incumbent::is_better(const Residuals& residuals) const {
  const bool feasible = check_.feasible(residuals);
  if (feasible != check_.feasible(residuals_)) return feasible;
  if (!feasible && residuals.violation.absolute != residuals_.violation.absolute)
    return residuals.violation.absolute < residuals_.violation.absolute;
  if (std::max(residuals.worst_violation(), residuals_.worst_violation()) == 0 ||
      check_.checker().problem().quasiconvex)
    return residuals.fun < residuals_.fun;
  const double floor = check_.strict_bound(certificate_, x_).value;
  return std::max(residuals.fun, 2 * floor - residuals.fun) <
         std::max(residuals_.fun, 2 * floor - residuals_.fun);
}

bool Incumbent::is_better(const CertificatePtr& certificate) const {
  if (!certificate_) return true;
  const Bound next = check_.bound({x_, residuals_, certificate});
  const Bound last = check_.bound(best());
  // The paper's multipliers are those of its restricted dual function.
  const bool goes_by_local = !check_.default_standard() || check_.checker().problem().quasiconvex;
  return goes_by_local ? next.local >= last.local : next.at_least(last);
}

}  // namespace subgrad
