// How a model has put a loss into the pool. The checker takes no model on trust, so this turns the
// duals of the model's rows back into those of the loss's own.
#pragma once

#include "subgrad/check/duals.hpp"
#include "subgrad/master/loss_sketch.hpp"

namespace subgrad {

struct PooledLoss {
  size_t term;
  // Gives the far rows their duals. Without an x, there are none.
  LossDuals at_center;
  // A dual in the pool over the loss's own.
  double scale;
  // Whether it takes a pass to sum under its duals, or only the rows that the pool has too.
  bool takes_pass;
  AggregatedSquares squares{};  // of the far rows between two kinks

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
    if (!residuals.empty()) duals.move = squares.move_to(residuals);
    return {term, std::move(duals)};
  }
};

using PooledLosses = std::vector<std::shared_ptr<const PooledLoss>>;

}  // namespace subgrad
