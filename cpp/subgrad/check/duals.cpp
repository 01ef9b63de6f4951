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
  for (const Block& cone : cuts.cones) {
    if (cone.end() <= y.size()) cone.kind->move_into_dual(cone.of(y));
  }
}

KeptDuals::KeptDuals(const Duals& given)
    : terms(given.terms.begin(), given.terms.end()),
      duals{cuts, {}, terms, given.z, given.l1_slope, given.losses, given.capped} {
  for (size_t i = 0; i < given.y.size();) {
    const Block block = given.cuts.block_of(i);
    const View y = block.of(given.y);
    if (max_abs(y) > 0 && !given.cuts.info[i].is_loss()) {
      cuts.append(given.cuts, block);
      duals.y.insert(duals.y.end(), y.begin(), y.end());
    }
    i = block.end();
  }
}

}  // namespace subgrad
