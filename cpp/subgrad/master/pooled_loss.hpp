// How a model has put a loss into the pool. The checker takes no model on trust, so this turns the
// duals of the model's rows back into those of the loss's own.
#pragma once

#include <utility>

#include "subgrad/check/duals.hpp"
#include "subgrad/master/loss_sketch.hpp"
#include "subgrad/rows/identical_rows.hpp"

namespace subgrad {

struct PooledLoss {
  RowInfo::Group group;
  // Gives the far rows their duals. Without an x, there are none.
  LossDuals at_center;
  // A dual in the pool over the loss's own.
  double scale;
  // Whether it takes a pass to sum under its duals, or only the rows that the pool has too.
  bool takes_pass;
  AggregatedSquares squares{};    // of the far rows between two kinks
  std::vector<RowCopy> copies{};  // if some near rows are identical

  // `rows` are its own in the pool, and `y` has the duals of all.
  TermDuals duals_for(const Cuts& pool, std::span<const size_t> rows, View y) const {
    LossDuals duals = at_center;
    Vector residuals;
    for (const size_t i : rows) {
      const RowInfo& cut = pool.info[i];
      if (cut.id != kNoId) {
        duals.listed.push_back(cut.id);
        duals.listed_duals.push_back(y[i] / scale);
      } else if (cut.dual_bounds.inverse_curvature > 0) {
        residuals.push_back(y[i] / scale);
      }
    }
    if (!copies.empty()) {
      const Vector merged = std::exchange(duals.listed_duals, {});
      duals.listed.clear();
      for (const auto& [number, place, share] : copies) {
        duals.listed.push_back(number);
        duals.listed_duals.push_back(share * merged[place]);
      }
    }
    if (!residuals.empty()) duals.move = squares.move_to(residuals);
    return {static_cast<size_t>(group.second), std::move(duals)};
  }
};

using PooledLosses = std::vector<std::shared_ptr<const PooledLoss>>;

}  // namespace subgrad
