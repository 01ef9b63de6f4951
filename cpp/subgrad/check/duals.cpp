#include "subgrad/check/duals.hpp"

namespace subgrad {

void make_dual_feasible(const Cuts& cuts, Span y) {
  for (size_t i = 0; i < y.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    if (y[i] != 0 || cut.is_loss()) {
      const auto [lowest, highest] = dual_interval(cut);
      y[i] = clip(y[i], lowest, highest);
    }
    if (cut.is_cone() && !cuts.is_tail(i))
      y[i] = std::max(y[i], norm(y.subspan(i + 1, cuts.block_of(i).end() - i - 1)));
  }
}

}  // namespace subgrad
