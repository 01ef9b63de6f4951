// A point that the bundle method has evaluated.
#pragma once

#include "subgrad/run/termination_check.hpp"

namespace subgrad {

struct Trial {
  Vector x;
  Vector heights{};  // the value of each term
  Residuals residuals{};
  // To the farthest of the constraints' cuts, which no scaling of them changes.
  double distance = 0;
  Vector gradient{};  // of the terms

  bool finite() const { return std::isfinite(residuals.fun + residuals.violation.absolute); }
};

}  // namespace subgrad
