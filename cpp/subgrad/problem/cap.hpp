// A cap: the constraint that some losses and an affine function add up to at most a number.
#pragma once

#include <optional>

#include "subgrad/problem/functions/loss.hpp"
#include "subgrad/problem/problem.hpp"

namespace subgrad {

// The sum of the losses + <slope, x> + offset <= upper
struct Cap {
  std::vector<FunctionPtr> losses{};
  View slope{};  // may be empty
  double offset = 0;
  double upper;
  bool is_smooth = false;  // all its losses are, or else none

  // Empty unless function <= upper is of this kind. The function must outlive it.
  static std::optional<Cap> of(const FunctionPtr& function, double upper);
};

struct CappedLoss {
  Owner block;
  FunctionPtr function;
  const Loss* loss;
};

// The losses of all caps, with the CVaRs first. A capped row's `member` is its loss's place here.
std::vector<CappedLoss> capped_losses(const Problem& problem);

}  // namespace subgrad
