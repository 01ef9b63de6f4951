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
  // Its cuts were so steep and far that they were dropped, and its value counts as infinite.
  bool is_wild = false;

  bool finite() const { return std::isfinite(residuals.fun + residuals.violation.absolute); }
};

}  // namespace subgrad
