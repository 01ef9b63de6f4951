// The best point and the best certificate of a run. Each is improved by itself, until a pair proves
// its point optimal.
#pragma once

#include "subgrad/run/termination_check.hpp"

namespace subgrad {

class Incumbent {
 public:
  explicit Incumbent(const TerminationCheck& check) : check_(check) {}

  // The point is infinitely bad until one is checked against all constraints.
  PrimalDual best() const {
    return {x_, residuals_, certificate_, stage_ == Stage::kProvedLocally};
  }
  bool is_checked() const { return stage_ != Stage::kUnchecked; }
  bool is_proved() const { return stage_ >= Stage::kProvedLocally; }
  bool is_proved_everywhere() const { return stage_ == Stage::kProved; }

  // These keep the better of the old and the new.
  void offer_point(View x, const Residuals& residuals);
  void offer_bound(const CertificatePtr& certificate);
  // These keep the new.
  void set_point(View x, const Residuals& residuals);
  void set_bound(CertificatePtr certificate) { certificate_ = std::move(certificate); }
  void set_proof(const PrimalDual& proof);

  // The point to report if none gets checked.
  void guess(View x, double fun = kInfinity);
  // For a cut from another point, which the best one violates by more than its own showed.
  void hold_back(double relative_violation);

 private:
  enum class Stage : std::uint8_t { kUnchecked, kSearching, kProvedLocally, kProved };

  bool is_better(const Residuals& residuals) const;
  bool is_better(const CertificatePtr& certificate) const;

  const TerminationCheck& check_;
  Stage stage_ = Stage::kUnchecked;
  Vector x_;
  Residuals residuals_{kInfinity, {kInfinity, kInfinity}};
  CertificatePtr certificate_;
};

}  // namespace subgrad
