// A tile of a smooth loss, whose row i costs w_i (curve(r_i) - tilt_i r_i).
#pragma once

#include <array>

#include "subgrad/rows/curve.hpp"
#include "subgrad/rows/loss_data.hpp"
#include "subgrad/rows/pass.hpp"

namespace subgrad {

// All are with the weights and the tilts, so a row of weight 0 has zeros wherever x lies.
struct SmoothTile {
  std::array<double, kTileRows> value;
  std::array<double, kTileRows> slope;
  std::array<double, kTileRows> curvature;

  // Of the rows from `first` on.
  void evaluate(const LossData& data, CurveKind kind, size_t first, View residuals);
  // Clips duals of those rows to the slopes that they can have.
  void make_feasible(const LossData& data, CurveKind kind, size_t first, Span y) const;
};

// The sum of the rows' conjugates at such duals, and that of their sizes.
std::pair<double, double> sum_conjugates(const LossData& data, CurveKind kind, size_t first,
                                         View y);

}  // namespace subgrad
