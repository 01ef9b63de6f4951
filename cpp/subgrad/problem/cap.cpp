#include "subgrad/problem/cap.hpp"

#include <algorithm>

namespace subgrad {

std::optional<Cap> Cap::of(const FunctionPtr& function, double upper) {
  Cap cap{.upper = upper};
  for (const FunctionPtr& summand : summands_of(function)) {
    const Structure term = summand->structure();
    if (term.loss || term.smooth) {
      if (!cap.losses.empty() && cap.is_smooth != (term.smooth != nullptr)) return std::nullopt;
      cap.is_smooth = term.smooth != nullptr;
      cap.losses.push_back(summand);
    } else if (term.affine && cap.slope.empty()) {
      cap.slope = term.slope;
      cap.offset = term.offset;
    } else {
      return std::nullopt;
    }
  }
  if (cap.losses.empty() || std::isinf(upper)) return std::nullopt;
  return cap;
}

std::vector<CappedLoss> capped_losses(const Problem& problem) {
  std::vector<CappedLoss> cvars;
  std::vector<CappedLoss> others;
  for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
    const Cap* cap = problem.constraints[block]->structure().cap;
    if (!cap) continue;
    for (const FunctionPtr& term : cap->losses) {
      const Loss* loss = term->structure().loss;
      (loss->tail > 0 ? cvars : others).push_back({block, term, loss});
    }
  }
  cvars.insert(cvars.end(), others.begin(), others.end());
  return cvars;
}

}  // namespace subgrad
