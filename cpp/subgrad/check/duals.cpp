#include "subgrad/check/duals.hpp"

namespace subgrad {

Vector prices_of(const Cuts& cuts, View y) {
  std::map<Owner, double> of_caps;
  for (size_t i = 0; i < y.size(); ++i) {
    if (cuts.info[i].is_cap()) of_caps[cuts.info[i].owner] = y[i];
  }
  Vector prices(y.size(), 1);
  for (size_t i = 0; i < y.size() && !of_caps.empty(); ++i) {
    if (cuts.info[i].is_capped()) prices[i] = of_caps[cuts.info[i].owner];
  }
  return prices;
}

void make_dual_feasible(const Cuts& cuts, Span y) {
  for (size_t i = 0; i < y.size(); ++i) {
    if (y[i] == 0) continue;
    const auto [lowest, highest] = dual_interval(cuts.info[i]);
    y[i] = clip(y[i], lowest, highest);
  }
  for (const Block cone : cuts.cones) {
    if (cone.end() <= y.size()) move_into_dual_cone(cone.kind, cone.of(y));
  }
}

}  // namespace subgrad
