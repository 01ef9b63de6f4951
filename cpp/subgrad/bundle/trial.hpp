// A point that the level rule has evaluated.
#pragma once

#include "subgrad/run/termination_check.hpp"

namespace subgrad {

struct Trial {
  Vector x;
  Vector heights{};  // the value of each term
  Figures figures{};
  // To the farthest of the constraints' cuts, which no scaling of them changes.
  double distance = 0;
  Vector slope{};  // of the terms

  bool finite() const { return std::isfinite(figures.fun + figures.violation.absolute); }
};

}  // namespace subgrad
