#include "subgrad/problem/reach.hpp"

#include <array>

namespace subgrad {
namespace {

// A cut this near to the edge of the reach is left to the method's own test, whatever the rounding.
constexpr double kEdge = 1e-9;

}  // namespace

Reach::Reach(const Domain& domain)
    : domain_(domain),
      room_(domain.size()),
      lower_(domain.size(), kInfinity),
      upper_(domain.size(), -kInfinity),
      scratch_(domain.size()) {
  domain.intervals(lower_, upper_);
}

void Reach::move_to(PointView x, double h) {
  x_ = x;
  h_ = h;
  domain_.room(x.x, room_);
}

// A cut at the very edge of the reach has the multiplier h^2 / value, so that is the one to try.
bool Reach::meets(View g, double value) {
  if (h_ == 0) return false;
  const Descent descent = domain_.descend(x_, g, square(h_) / value, scratch_);
  const double share = value / descent.fall * (1 + kEdge);
  return share > 0 && share <= 1 && square(share) * descent.cost < square(h_) / 2;
}

// Moves against the row until coordinates are stopped, and shares what they leave among the rest.
bool Reach::meets_sparse(Row row, double sign, double value) const {
  constexpr int kMostRounds = 4;
  const std::array<const double*, 2> bounds{lower_.data(), upper_.data()};
  const bool framed = domain_.has_frame();
  double lambda = h_ / norm(row.values);
  for (int round = 0; round < kMostRounds && std::isfinite(lambda); ++round) {
    double fall = 0;
    double unspent = square(h_);
    double free_square = 0;
    for (size_t k = 0; k < row.values.size(); ++k) {
      const size_t j = row.column(k);
      const double slope = std::abs(row.values[k]);
      const double limit = bounds[sign * row.values[k] > 0 ? 0 : 1][j];
      const double leeway = !framed && room_[j] >= h_
                                ? kInfinity
                                : (lower_[j] <= upper_[j] ? std::abs(x_.x[j] - limit) : 0);
      const double move = std::min(leeway, lambda * slope);
      const auto free = static_cast<double>(move < leeway);  // not a branch, which would be a guess
      fall += slope * move;
      unspent -= (1 - free) * square(move);
      free_square += free * square(slope);
    }
    if (fall * (1 - kEdge) > value) return true;
    const double longer = std::sqrt((unspent - kEdge * square(h_)) / free_square);
    if (!(longer > lambda)) break;
    lambda = longer;
  }
  return false;
}

}  // namespace subgrad
