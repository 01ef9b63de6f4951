#include "subgrad/problem/search.hpp"

#include <array>

namespace subgrad {

// Moves against the row until coordinates are stopped, and shares what they leave among the rest.
bool Search::within_reach(Row row, double sign, double value) const {
  constexpr int kMostRounds = 4;
  const std::array<const double*, 2> limits{lower.data(), upper.data()};
  double lambda = reach / norm(row.values);
  for (int round = 0; round < kMostRounds && std::isfinite(lambda); ++round) {
    double fall = 0;
    double unspent = square(reach);
    double free_square = 0;
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      const double slope = std::abs(row.values[k]);
      const double limit = limits[sign * row.values[k] > 0 ? 0 : 1][j];
      const double leeway =
          room[j] >= reach ? kInfinity : (lower[j] <= upper[j] ? std::abs(x[j] - limit) : 0);
      const double move = std::min(leeway, lambda * slope);
      const auto free = static_cast<double>(move < leeway);  // not a branch, which would be a guess
      fall += slope * move;
      unspent -= (1 - free) * square(move);
      free_square += free * square(slope);
    }
    if (fall * (1 - 1e-9) > value) return true;
    const double longer = std::sqrt((unspent - 1e-9 * square(reach)) / free_square);
    if (!(longer > lambda)) break;
    lambda = longer;
  }
  return false;
}

}  // namespace subgrad
