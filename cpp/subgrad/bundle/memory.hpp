// What the bundle method has learnt beside its cuts. A later solve of the same functions goes on
// from it.
#pragma once

#include "subgrad/bundle/lbfgs.hpp"
#include "subgrad/bundle/small_bundle.hpp"
#include "subgrad/bundle/trial.hpp"
#include "subgrad/check/certificate.hpp"

namespace subgrad {

struct BundleMemory {
  // These hold on any domain. They are as the last solve left them.
  std::optional<Trial> center{};
  CertificatePtr certificate{};

  // These are for one domain.
  struct Steps {
    std::optional<Trial> first{};  // the center that they began from
    TargetDecrease target{};
    Vector anchor{};  // the point that steps start from: the center, drifted towards null steps
    double penalty_weight = 0;
    std::optional<Trial> best{};  // with constraints, it may not be the center
    Lbfgs lbfgs{};
    std::optional<SmallBundle> small{};
  } steps{};
};

}  // namespace subgrad
