#include "subgrad/rows/loss_duals.hpp"

#include <array>

#include "subgrad/rows/pass.hpp"
#include "subgrad/rows/smooth_tile.hpp"

namespace subgrad {
namespace {

void take_listed(const LossData& data, const LossDuals& duals, size_t first, Span y) {
  const auto number = static_cast<std::int64_t>(data.a.first_row + first);
  for (auto k = std::ranges::lower_bound(duals.listed, number) - duals.listed.begin();
       k < std::ssize(duals.listed) && duals.listed[k] < number + std::ssize(y); ++k) {
    const auto i = static_cast<size_t>(duals.listed[k] - number);
    const double weight = data.weights[first + i];
    y[i] = weight == 0 ? 0
                       : clip(duals.listed_duals[k], weight * duals.dual_bounds.lowest,
                              weight * duals.dual_bounds.highest);
  }
}

void turn_into_smooth_duals(const LossData& data, const LossDuals& duals, size_t first, Span y) {
  SmoothTile rows;
  rows.evaluate(data, duals.curve, first, y);
  set_all(y, duals.move_shift);
  if (!duals.move.empty()) data.a.multiply(first, duals.move, y);
  for (size_t k = 0; k < y.size(); ++k)
    y[k] = duals.share * (rows.slope[k] + rows.curvature[k] * (y[k] - duals.move_shift));
  if (!duals.listed_duals.empty()) assign(View(duals.listed_duals).subspan(first, y.size()), y);
  rows.make_feasible(data, duals.curve, first, y);
}

// Overwrites the products of the rows from `first` on with x by their duals.
void turn_into_duals(const LossData& data, const LossDuals& duals, size_t first, Span products) {
  const DualBounds dual_bounds = duals.dual_bounds;
  const Strided b = data.b.from(first);
  const Strided weights = data.weights.from(first);
  const double b_sign = data.b_sign;
  const double shift = duals.shift;
  const double share = clip(duals.share, 0, 1);
  for (size_t k = 0; k < products.size(); ++k) products[k] = products[k] + b_sign * b[k] - shift;
  if (duals.curve != CurveKind::kNone) {
    turn_into_smooth_duals(data, duals, first, products);
    return;
  }
  if (!duals.move.empty()) {
    std::array<double, kTileRows> moves;
    data.a.multiply(first, duals.move, Span(moves).first(products.size()));
    for (size_t k = 0; k < products.size(); ++k) {
      const double moved = products[k] + (dual_bounds.side(products[k]) == 0 ? moves[k] : 0);
      products[k] = std::abs(moved) < duals.least_residual ? 0 : moved;
    }
  }
  for (size_t k = 0; k < products.size(); ++k)
    products[k] = share * weights[k] * dual_bounds.multiplier(products[k]);
  take_listed(data, duals, first, products);
}

// A row's conjugate is inverse_curvature * y^2 / (2 * weight).
void add_tile(const LossData& data, const LossDuals& duals, size_t first, View y, DualSums& sums) {
  const double inverse_curvature = duals.dual_bounds.inverse_curvature;
  data.a.add_transposed(first, y, sums.slope);
  data.a.add_abs_transposed(first, y, sums.slope_size);
  const Strided b = data.b.from(first);
  const Strided weights = data.weights.from(first);
  double offsets = 0;
  double offsets_size = 0;
  double mass = 0;
  double weight = 0;
  for (size_t k = 0; k < y.size(); ++k) {
    offsets += y[k] * b[k];
    offsets_size += std::abs(y[k] * b[k]);
    mass += y[k];
    weight += weights[k];
  }
  double squares = 0;
  for (size_t k = 0; k < y.size() && inverse_curvature > 0; ++k)
    squares += y[k] == 0 ? 0 : y[k] * (y[k] / weights[k]);
  std::pair conjugates{inverse_curvature * squares / 2, inverse_curvature * squares / 2};
  if (duals.curve != CurveKind::kNone) conjugates = sum_conjugates(data, duals.curve, first, y);
  sums.constant += data.b_sign * offsets - conjugates.first;
  sums.constant_size += offsets_size + conjugates.second;
  sums.mass += mass;
  sums.weight += weight;
}

}  // namespace

void DualSums::include(const DualSums& other) {
  axpy(1, other.slope, slope);
  axpy(1, other.slope_size, slope_size);
  constant += other.constant;
  constant_size += other.constant_size;
  mass += other.mass;
  weight += other.weight;
}

DualSums sum_under_duals(const LossData& data, const LossDuals& duals, Context& context) {
  DualSums all;
  all.slope = all.slope_size = Vector(data.a.columns);
  if (duals.x.empty()) {
    all.duals.resize(data.a.rows);
    take_listed(data, duals, 0, all.duals);
    for (size_t first = 0; first < data.a.rows; first += kTileRows)
      add_tile(data, duals, first,
               View(all.duals).subspan(first, std::min(kTileRows, data.a.rows - first)), all);
    return all;
  }
  const Pass pass{data.a, false, 1, LossData::kMostTasks};
  std::vector<DualSums> by_task(pass.tasks(), all);
  all.duals.resize(data.a.rows);
  pass.run(duals.x, context, [&](const Tile& tile) {
    turn_into_duals(data, duals, tile.first, tile.products);
    add_tile(data, duals, tile.first, tile.products, by_task[tile.task]);
    assign(tile.products, Span(all.duals).subspan(tile.first));
  });
  for (const DualSums& sums : by_task) all.include(sums);
  return all;
}

void add_duals(const LossData& data, std::span<const WeightedDuals> terms, Span y,
               Context& context) {
  constexpr double kCancelled = 1e-12;  // of its terms: a smaller dual stands for zero
  if (terms.empty()) return;
  Pass{data.a, false}.run(terms[0].duals->x, context, [&](const Tile& tile) {
    const Span sums = y.subspan(tile.first, tile.products.size());
    std::array<double, kTileRows> sizes{};
    for (size_t k = 0; k < terms.size(); ++k) {
      if (k > 0) data.a.multiply(tile.first, terms[k].duals->x, tile.products);
      turn_into_duals(data, *terms[k].duals, tile.first, tile.products);
      axpy(terms[k].weight, tile.products, sums);
      for (size_t i = 0; i < sums.size(); ++i)
        sizes[i] += std::abs(terms[k].weight * tile.products[i]);
    }
    for (size_t i = 0; i < sums.size(); ++i)
      sums[i] = std::abs(sums[i]) > kCancelled * sizes[i] ? sums[i] : 0;
  });
}

}  // namespace subgrad
