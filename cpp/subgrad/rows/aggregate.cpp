#include "subgrad/rows/aggregate.hpp"

#include <array>
#include <bit>
#include <memory>
#include <optional>

#include "subgrad/kernels/gram.hpp"
#include "subgrad/rows/pass.hpp"
#include "subgrad/rows/smooth_tile.hpp"

namespace subgrad {
namespace {

// Aggregates the tiles of one task.
class Aggregator {
 public:
  Aggregator(const LossData& data, const AggregateQuery& query)
      : data_(data),
        query_(query),
        size_(query.x.size()),
        salt_(std::bit_cast<std::uint64_t>(query.radii[0])),
        one_thread_(1) {
    aggregate_.slope.resize(size_);
    if (!query.curved) return;
    aggregate_.curved_slope.resize(size_);
    gram_.emplace(size_, one_thread_);
  }

  void visit(const Tile& tile) {
    if (query_.curve != CurveKind::kNone) {
      visit_smooth(tile);
      return;
    }
    const Span multipliers = Span(multipliers_).first(tile.products.size());
    price(tile, multipliers);
    if (std::ranges::max(query_.radii) >= 0) take_near_rows(tile, multipliers);
    if (gram_) take_curved_rows(tile, multipliers, *gram_);
    data_.a.add_transposed(tile.first, multipliers, aggregate_.slope);
  }

  Aggregate take() {
    if (gram_) aggregate_.hessian = gram_->take();
    return std::move(aggregate_);
  }

 private:
  NearRow info(size_t i) const {
    return {static_cast<std::int64_t>(data_.a.first_row + i),
            query_.recession ? 0 : -data_.b_sign * data_.b[i], data_.weights[i]};
  }

  // Turns the products into residuals, and counts every row by its tangent.
  void price(const Tile& tile, Span multipliers) {
    const DualBounds dual_bounds = query_.dual_bounds;
    const double b_sign = query_.recession ? 0 : data_.b_sign;
    const double shift = query_.shift;
    const Strided b = data_.b.from(tile.first);
    const Strided weights = data_.weights.from(tile.first);
    double value = 0;
    double mass = 0;
    double total_weight = 0;
    double squares = 0;
    for (size_t k = 0; k < multipliers.size(); ++k) {
      const double residual = tile.products[k] + b_sign * b[k] - shift;
      const double y = dual_bounds.multiplier(residual);
      const double multiplier = weights[k] * y;
      squares += square(multiplier * tile.products[k]);
      value += weights[k] * dual_bounds.value(residual, y);
      mass += multiplier;
      total_weight += weights[k];
      multipliers[k] = multiplier;
      tile.products[k] = residual;
    }
    aggregate_.rows_read += static_cast<double>(multipliers.size());
    aggregate_.weight_read += total_weight;
    aggregate_.term_squares += squares;
    aggregate_.value += value;
    aggregate_.linear_value += value;
    aggregate_.mass += mass;
  }

  // The quadratic is the second-order model, and its value that of the rows' working residuals.
  void visit_smooth(const Tile& tile) {
    const Span residuals = tile.products;
    const Strided b = data_.b.from(tile.first);
    for (size_t k = 0; k < residuals.size(); ++k) {
      scratch_[k] = residuals[k];
      residuals[k] = residuals[k] + data_.b_sign * b[k] - query_.shift;
    }
    SmoothTile rows;
    rows.evaluate(data_, query_.curve, tile.first, residuals);
    double value = 0;
    for (size_t k = 0; k < residuals.size(); ++k) {
      if (data_.weights[tile.first + k] == 0) continue;
      value += rows.value[k];
      aggregate_.weight_read += data_.weights[tile.first + k];
      aggregate_.term_squares += square(rows.slope[k] * scratch_[k]) + square(rows.value[k]);
      aggregate_.least = std::min(aggregate_.least, residuals[k]);
      aggregate_.most = std::max(aggregate_.most, residuals[k]);
      if (!gram_ || !(rows.curvature[k] > 0)) continue;
      aggregate_.curved_value += rows.slope[k] * (rows.slope[k] / rows.curvature[k]) / 2;
      gram_->add(std::sqrt(rows.curvature[k]), whitened_row(tile.first + k));
    }
    aggregate_.value += value;
    aggregate_.rows_read += static_cast<double>(residuals.size());
    data_.a.add_transposed(tile.first, {rows.slope.data(), residuals.size()}, aggregate_.slope);
  }

  // Takes the row out of the tangent, and returns its value.
  double unfold(double residual, double weight, double& multiplier) {
    const double value = weight * query_.dual_bounds.value(residual);
    aggregate_.linear_value -= value;
    const double taken = weight * query_.dual_bounds.multiplier(residual);
    aggregate_.mass -= taken;
    multiplier -= taken;
    return value;
  }

  void take_near_rows(const Tile& tile, Span multipliers) {
    const size_t count = multipliers.size();
    const View moves = query_.sketch.moves;
    set_all(Span(squares_).first(count), moves.empty() ? 1 : LeverageSketch::kLeastSquare);
    for (size_t first = 0; first < moves.size(); first += size_) {
      data_.a.multiply(tile.first, moves.subspan(first, size_), Span(scratch_).first(count));
      for (size_t k = 0; k < count; ++k) squares_[k] += square(scratch_[k]);
    }
    // Most rows are beyond both radii, and are ruled out in a loop with no branches.
    const double lower_kink = query_.dual_bounds.lower_kink();
    const double upper_kink = query_.dual_bounds.upper_kink();
    const double farthest = square(std::ranges::max(query_.radii));
    for (size_t k = 0; k < count; ++k) {
      const double residual = tile.products[k];
      scratch_[k] = std::min(square(residual - lower_kink), square(residual - upper_kink)) -
                    farthest * squares_[k];
    }
    for (size_t k = 0; k < count; ++k) {
      if (scratch_[k] > 0) continue;
      const double residual = tile.products[k];
      const double radius = query_.radii[query_.side_of(residual)];
      if (square(query_.dual_bounds.distance_to_kink(residual)) > square(radius) * squares_[k])
        continue;
      NearRow row = info(tile.first + k);
      if (row.weight == 0 || nearness(query_.dual_bounds, residual, row, squares_[k]) > radius)
        continue;
      tile.products[k] = kInfinity;  // so that it is not between the kinks
      const double kept =
          query_.sampling_rate < 1 ? std::min(1.0, query_.sampling_rate * squares_[k]) : 1;
      if (kept < 1 && chance_of(row.number, salt_) >= kept) continue;
      row.weight /= kept;
      aggregate_.near_info.push_back(row);
      unfold(residual, row.weight, multipliers[k]);
    }
  }

  void take_curved_rows(const Tile& tile, Span multipliers, Gram& gram) {
    const DualBounds& dual_bounds = query_.dual_bounds;
    const Span inside = Span(scratch_).first(multipliers.size());
    set_all(inside, 0);
    for (size_t k = 0; k < inside.size(); ++k) {
      const double residual = tile.products[k];
      const double weight = data_.weights[tile.first + k];
      if (weight == 0 || std::isinf(residual) || dual_bounds.side(residual) != 0) continue;
      inside[k] = multipliers[k];
      aggregate_.curved_value += unfold(residual, weight, multipliers[k]);
      gram.add(std::sqrt(weight / dual_bounds.inverse_curvature), whitened_row(tile.first + k));
    }
    data_.a.add_transposed(tile.first, inside, aggregate_.curved_slope);
  }

  Row whitened_row(size_t i) {
    copy_.clear();
    data_.a.append_compact_row(i, copy_);
    if (query_.whitening.empty()) return copy_[0];
    dense_.assign(size_, 0);
    axpy(1, copy_[0], dense_);
    whitened_.resize(size_);
    Matrix::row_major(query_.whitening.data(), size_, size_).multiply(0, dense_, whitened_);
    return {whitened_};
  }

  const LossData& data_;
  const AggregateQuery& query_;
  size_t size_;
  std::uint64_t salt_;  // so that each round samples differently
  Aggregate aggregate_;
  ThreadTeam one_thread_;
  std::optional<Gram> gram_;
  std::array<double, kTileRows> multipliers_;
  std::array<double, kTileRows> squares_;
  std::array<double, kTileRows> scratch_;
  Rows copy_;
  Vector dense_;
  Vector whitened_;
};

// The tasks only note their numbers, so that each row is copied once.
void copy_near_rows(const Matrix& a, Aggregate& aggregate, Context& context) {
  aggregate.near.reserve_more(aggregate.near_info.size(), a.row_length());
  for (size_t k = 0; k < aggregate.near_info.size(); ++k) {
    if (k % kTileRows == kTileRows - 1) context.poll();
    a.append_compact_row(aggregate.near_info[k].number - a.first_row, aggregate.near);
  }
}

}  // namespace

void Aggregate::include(const Aggregate& other) {
  rows_read += other.rows_read;
  weight_read += other.weight_read;
  value += other.value;
  term_squares += other.term_squares;
  linear_value += other.linear_value;
  axpy(1, other.slope, slope);
  mass += other.mass;
  least = std::min(least, other.least);
  most = std::max(most, other.most);
  curved_value += other.curved_value;
  axpy(1, other.curved_slope, curved_slope);
  axpy(1, other.hessian, hessian);
  for (size_t k = 0; k < other.near.size(); ++k) near.add(other.near[k]);
  near_info.insert(near_info.end(), other.near_info.begin(), other.near_info.end());
}

// The mixing function of SplitMix64.
double chance_of(std::int64_t number, std::uint64_t salt) {
  std::uint64_t bits = static_cast<std::uint64_t>(number + 1) * 0x9E3779B97F4A7C15ULL + salt;
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9ULL;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBULL;
  return static_cast<double>(bits >> 11U) * 0x1p-53;
}

double nearness(const DualBounds& dual_bounds, double residual, const NearRow& row,
                double length_square) {
  constexpr double kTiny = 1e-140;  // for a target of zero; its square is still a number
  const double tie_break = chance_of(row.number) * (kEpsilon * std::abs(row.target) + kTiny);
  return (dual_bounds.distance_to_kink(residual) + tie_break) / std::sqrt(length_square);
}

Aggregate aggregate_rows(const LossData& data, const AggregateQuery& query, bool check,
                         Context& context) {
  constexpr size_t kMostEntries = size_t{1} << 22;  // of all the tasks' Hessians
  const size_t n = data.a.columns;
  const size_t room = query.curved ? 1 + kMostEntries / (n * n) : LossData::kMostTasks;
  const Pass pass{data.a, check, query.fraction, std::min(LossData::kMostTasks, room)};
  std::vector<std::unique_ptr<Aggregator>> aggregators(pass.tasks());
  for (auto& aggregator : aggregators) aggregator = std::make_unique<Aggregator>(data, query);
  pass.run(query.x, context, [&](const Tile& tile) { aggregators[tile.task]->visit(tile); });
  Aggregate all = aggregators[0]->take();
  for (size_t task = 1; task < aggregators.size(); ++task) all.include(aggregators[task]->take());
  copy_near_rows(data.a, all, context);
  return all;
}

}  // namespace subgrad
