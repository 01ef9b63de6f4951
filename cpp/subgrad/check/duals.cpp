#include "subgrad/check/duals.hpp"

namespace subgrad {

void make_dual_feasible(const Cuts& cuts, Span y) {
  for (size_t i = 0; i < y.size(); ++i) {
    if (y[i] == 0) continue;
    const auto [lowest, highest] = dual_interval(cuts.info[i]);
    y[i] = clip(y[i], lowest, highest);
  }
  for (const Block cone : cuts.cones) {
    if (cone.end() <= y.size())
      y[cone.first] = std::max(y[cone.first], norm(cone.of(y).subspan(1)));
  }
}

}  // namespace subgrad
