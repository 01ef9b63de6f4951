#include "subgrad/check/duals.hpp"

namespace subgrad {

void make_dual_feasible(const Cuts& cuts, Span y) {
  for (size_t i = 0; i < y.size(); ++i) {
    const Cut& cut = cuts.info[i];
    if (y[i] != 0 || cut.shape == Shape::kLoss) {
      const auto [lowest, highest] = dual_interval(cut);
      y[i] = clip(y[i], lowest, highest);
    }
    if (cut.shape == Shape::kConeHead)
      y[i] = std::max(y[i], norm(y.subspan(i + 1, cuts.end_of(i) - i - 1)));
  }
}

}  // namespace subgrad
