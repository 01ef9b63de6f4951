#include "subgrad/generation/loss_model.hpp"

#include <utility>

#include "subgrad/master/pool.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/problem/functions/cvar.hpp"

namespace subgrad {
namespace {

// Rows within this many standard errors of a kink are near: then few rounds need a second try.
constexpr double kNearDeviations = 3;
// Solving on this many rows costs about a pass, and cuts the error to a third or less.
double near_rows(size_t n, size_t rows) {
  const auto size = static_cast<double>(n);
  return std::max(30 * size + 1000, std::sqrt(size * static_cast<double>(rows)));
}
// Sampling the near rows costs a round, which it does not save on fewer than this many times that.
constexpr double kSampledFrom = 2;
// The sample that sets the radius has this many near rows, which gives their number to a tenth.
constexpr double kNearSampleRows = 100;
// Of the near rows: once more aggregated ones have changed sides, the model says little.
constexpr double kMostWrongShare = 0.1;
// Then the near rows grow by this factor, as a second failure would cost another pass.
constexpr double kNearRowGrowth = 4;
// On all rows: one sampled, one exact, and its check.
constexpr int kUsualRounds = 2;
// Of the typical residual. A row that is fitted so closely, as by a dummy of its own, has no dual.
constexpr double kExactFit = 1e-10;

// How many columns a loss has. One of several fits in a problem spans only its own.
size_t width_of(const LossRows& rows) {
  const LossData* stored = rows.stored();
  if (!stored || !stored->a.sparse()) return rows.columns();
  size_t first = rows.columns();
  size_t last = 0;
  std::vector<Column> columns;
  for (size_t i = 0; i < rows.rows(); i += 1 + rows.rows() / tuning::least_sample(0)) {
    stored->a.find_nonzeros(i, columns);
    for (const size_t j : columns) {
      first = std::min(first, j);
      last = std::max(last, j);
    }
  }
  return first <= last && 2 * (last - first) < rows.columns() ? last + 1 - first : rows.columns();
}

}  // namespace

LossModel::LossModel(const Loss& loss, RowInfo::Group group, const Lift& lift, Context& context)
    : loss_(loss),
      group_(group),
      threshold_(lift.variable_of(group)),
      size_(loss.rows->columns()),
      width_(width_of(*loss.rows)),
      query_{.x = {}, .dual_bounds = loss.dual_bounds},
      least_room_(near_rows(width_, loss.rows->rows())) {
  const auto rows = static_cast<double>(loss.rows->rows());
  const auto least = static_cast<double>(tuning::least_sample(width_));
  const bool curved = loss.dual_bounds.inverse_curvature > 0;
  // Aggregated squares take a few n x n matrices, which may be more than sparse rows do.
  const LossData* stored = loss.rows->stored();
  const bool is_small = stored && stored->a.entries() < 4 * size_ * size_;
  if (curved && is_small && size_ > tuning::kMostWhitenedVariables) return;
  if (rows < tuning::kLossGrowth * least) {
    // A Gram matrix that serves many solves pays on far fewer rows, if it loses no digits.
    if (!context.is_repeated || has_kinks() || is_small || rows < least ||
        !has_independent_columns(loss.sample(static_cast<size_t>(least), context).near, size_,
                                 context))
      return;
    room_ = least_room_ = rows / tuning::kLossGrowth;
    share_ = room_ / rows;
  }
  while (query_.fraction * rows >= tuning::kLossGrowth * least)
    query_.fraction /= tuning::kLossGrowth;

  const double wanted = std::max(least, kNearSampleRows / share_for(1));
  sample_ = loss.sample(static_cast<size_t>(wanted), context);
  query_.sketch = choose_sketch(sample_.near, size_, context);
  if (!curved) return;
  query_.whitening = squares_aggregator_.emplace(sample_.near, size_, context).whitening();
}

// The solution of s rows misplaces a row's residual by about sqrt(q (1 - q) n / s) of all rows. For
// an extreme q the loss is like a maximum, of which s rows leave a share n / s violated.
double LossModel::share_for(double fraction) const {
  const double last_rows = fraction / tuning::kLossGrowth * static_cast<double>(loss_.rows->rows());
  const double ratio = static_cast<double>(width_) / last_rows;
  const auto count =
      std::ranges::count_if(sample_at_center_, [&](double r) { return query_.side_of(r) == 1; });
  const auto size = static_cast<double>(sample_at_center_.size());
  const double q = size > 0 ? static_cast<double>(count) / size : 0.5;
  return kNearDeviations * (2 * std::sqrt(q * (1 - q) * ratio) + 2 * ratio);
}

Vector LossModel::sample_residuals(View lifted) const {
  Vector residuals(sample_.near.size());
  sample_.near.multiply(0, lifted, residuals);
  for (size_t k = 0; k < residuals.size(); ++k)
    residuals[k] -= sample_.near_info[k].target + shift_of(lifted);
  return residuals;
}

Vector LossModel::move_to(View lifted) const {
  Vector move(lifted.begin(), lifted.begin() + static_cast<std::ptrdiff_t>(size_));
  axpy(-1, query_.x, move);
  return move;
}

LossModel::Crossings LossModel::crossings_to(View lifted) const {
  Crossings crossings;
  if (!has_center()) return crossings;
  const DualBounds& dual_bounds = loss_.dual_bounds;
  const Vector residuals = sample_residuals(lifted);
  for (size_t k = 0; k < residuals.size(); ++k) {
    const double from = sample_at_center_[k];
    if (dual_bounds.side(from) == dual_bounds.side(residuals[k])) continue;
    const double way = dual_bounds.distance_to_kink(from);
    if (is_near_[k]) ++crossings.near;
    if (!is_near_[k] && way > 0)
      crossings.aggregated.push_back(way / std::abs(residuals[k] - from));
  }
  return crossings;
}

// The model falls all the way to its solution, and the loss does too until aggregated rows cross.
double LossModel::trusted_share(View lifted) const {
  Vector crossings = crossings_to(lifted).aggregated;
  const auto allowed =
      2 + static_cast<size_t>(kMostWrongShare * share_ * static_cast<double>(is_near_.size()));
  if (crossings.size() <= allowed) return 1;
  std::ranges::sort(crossings);
  return crossings[allowed / 8];
}

// A sample's solution would be worse than the start. Beside other fits it takes a solve in all
// their variables, which costs more than the passes that a poor start would add.
void LossModel::trust_start() {
  const auto rows = static_cast<double>(loss_.rows->rows());
  if (query_.fraction == 1 || width_ == size_ || rows > tuning::kLossGrowth * room_) return;
  query_.fraction = 1;
  share_ = static_cast<double>(tuning::least_sample(width_)) / rows;
}

void LossModel::guess_threshold(Span lifted) const {
  if (loss_.tail == 0 || sample_.near.size() == 0) return;
  const AggregateQuery query{.x = {lifted.begin(), lifted.first(size_).end()}};
  lifted[threshold_] = loss_.factor * end_of_tail(loss_, sample_, query);
}

// The share of rows that must be near, given the error of the model's solution. Sampled rows that
// cross a kink are noise in the gradient, and aggregated ones that cross are missing from it.
double LossModel::error_left_at(View lifted) const {
  const Crossings crossings = crossings_to(lifted);
  const auto sample = static_cast<double>(is_near_.size() + 1);
  const double kept =
      query_.sampling_rate * query_.fraction * static_cast<double>(loss_.rows->rows());
  const double crossed = static_cast<double>(crossings.near + 1) / sample;
  const double noise =
      query_.sampling_rate < 1 ? std::sqrt(static_cast<double>(width_) * crossed / kept) : 0;
  const double missing = 2 * static_cast<double>(crossings.aggregated.size()) / sample;
  return 2 * kNearDeviations * std::hypot(noise, missing);
}

// After a failure the room doubles, so at worst the model becomes the loss.
void LossModel::choose_next_reading(bool was_trusted, double error_left) {
  const auto rows = static_cast<double>(loss_.rows->rows());
  if (!was_trusted) {
    room_ *= 2;
    share_ *= kNearRowGrowth;
  } else if (has_center() && query_.fraction < 1) {
    query_.fraction *= tuning::kLossGrowth;
    share_ = std::hypot(share_for(query_.fraction), error_left);
  } else if (has_center()) {
    if (++rounds_on_all_rows_ > kUsualRounds) room_ *= 2;
    share_ = std::max({error_left, room_ / rows, std::min(drift_, kSampledFrom * room_ / rows)});
  }
  share_ = std::max(share_, std::exchange(least_share_, 0));
  const double near = share_ * query_.fraction * rows;
  const bool may_sample = has_center() && sample_.near.size() > 0 && near > kSampledFrom * room_;
  query_.sampling_rate = may_sample ? room_ / near / (1 + LeverageSketch::kLeastSquare) : 1;
}

// Half of the near rows are on each side. Their distances are about evenly spread near zero, so a
// share that is too small for the sample follows from a larger one.
void LossModel::choose_radii() {
  const size_t size = sample_at_center_.size();
  Vector distances(size);
  std::array<Vector, 2> by_side;
  for (size_t k = 0; k < size; ++k) {
    distances[k] =
        nearness(loss_.dual_bounds, sample_at_center_[k], sample_.near_info[k], sample_squares_[k]);
    by_side[query_.side_of(sample_at_center_[k])].push_back(distances[k]);
  }
  const double wanted = share_ * static_cast<double>(size) / 2;
  for (size_t side = 0; side < 2; ++side) {
    Vector& sorted = by_side[side];
    std::ranges::sort(sorted);
    const double resolved = std::min(kNearSampleRows / 4, static_cast<double>(sorted.size()) / 2);
    const auto count = static_cast<size_t>(std::max({wanted, resolved, 1.0}));
    const bool takes_side = share_ >= 1 || count >= sorted.size();
    query_.radii[side] =
        takes_side ? kInfinity : sorted[count] * wanted / static_cast<double>(count);
  }
  if (!has_kinks() && share_ < 1) query_.radii = {-1, -1};
  is_near_.resize(size);
  for (size_t k = 0; k < size; ++k)
    is_near_[k] = distances[k] <= query_.radii[query_.side_of(sample_at_center_[k])];
}

std::optional<double> LossModel::aggregate(View lifted, bool was_trusted, Cuts& out,
                                           Context& context) {
  const double error_left = error_left_at(lifted);
  // The first move comes from the start, and only the later ones correct an error.
  if (passes_ > 1) sketch_along(move_to(lifted), sample_.near, query_.sketch);
  sample_squares_ = length_squares(query_.sketch, sample_.near, size_);
  query_.x.assign(lifted.begin(), lifted.begin() + static_cast<std::ptrdiff_t>(size_));
  query_.shift = shift_of(lifted);
  sample_at_center_ = sample_residuals(lifted);
  if (loss_.tail > 0 && !sample_at_center_.empty()) {
    // A shift far outside the residuals would drown them in its rounding.
    const auto [least, most] = std::ranges::minmax(sample_at_center_);
    const double outside = clip(0, least, most);
    query_.shift += outside;
    for (double& residual : sample_at_center_) residual -= outside;
  }
  choose_next_reading(was_trusted, error_left);
  choose_radii();
  if (query_.radii[0] < 0) query_.sampling_rate = 1;
  query_.curved = squares_aggregator_ && !query_.takes_all();
  Aggregate aggregate = read(context);
  ++passes_;
  const std::optional<double> value = value_of(aggregate);
  if (context.is_repeated && complete() && !whole()) last_ = aggregate;
  append(aggregate, out, context);
  return value;
}

Aggregate LossModel::read(Context& context) {
  last_.reset();
  // All of such a loss is curved, so its tangent is that of the curved rows.
  if (!hessian_.empty() && query_.curved) {
    Aggregate aggregate =
        loss_.rows->aggregate({.x = query_.x, .dual_bounds = query_.dual_bounds}, context);
    aggregate.curved_slope = std::exchange(aggregate.slope, Vector(size_));
    aggregate.curved_value = std::exchange(aggregate.linear_value, 0);
    aggregate.hessian = hessian_;
    return aggregate;
  }
  Aggregate aggregate = loss_.rows->aggregate(query_, context);
  while (aggregate.weight_read == 0 && query_.fraction < 1) {
    query_.fraction *= tuning::kLossGrowth;
    aggregate = loss_.rows->aggregate(query_, context);
  }
  if (!has_kinks() && query_.fraction == 1) hessian_ = aggregate.hessian;
  return aggregate;
}

bool LossModel::can_follow(const Loss& loss) const {
  const bool has_one_kink =
      loss.dual_bounds.inverse_curvature == 0 && loss_.dual_bounds.inverse_curvature == 0;
  return loss.rows == loss_.rows && loss.tail == loss_.tail &&
         (has_one_kink || loss.dual_bounds == loss_.dual_bounds);
}

bool LossModel::follow(const Loss& loss, View lifted, Cuts& out, Context& context) {
  const Loss last = std::exchange(loss_, loss);
  const DualBounds& bounds = query_.dual_bounds = loss.dual_bounds;
  const bool is_same = bounds == last.dual_bounds && loss.factor == last.factor;
  if (is_same && pooled_is_exact_) return false;

  // Where q changes by d, a share d of the rows must cross, all from one side and not evenly.
  const auto level = [](const DualBounds& of) { return of.lowest / (of.lowest - of.highest); };
  drift_ = bounds == last.dual_bounds
               ? 0
               : 2 * kNearDeviations * std::abs(level(bounds) - level(last.dual_bounds));
  rounds_on_all_rows_ = 0;
  room_ = std::max(room_ / 2, least_room_);
  if (!last_ || drift_ > kSampledFrom * share_) {
    least_share_ = drift_;
    aggregate(lifted, true, out, context);
    return true;
  }
  Aggregate& kept = *last_;
  if (bounds != last.dual_bounds) restate(kept, last.dual_bounds, context);
  Aggregate copy = kept;  // which loses its near rows
  append(copy, out, context);
  return true;
}

// With one kink, the far rows below it and those above it each have one dual. Their two sums follow
// from the sum of all rows, so new duals a y + b have a times the old sums plus b times that one.
void LossModel::restate(Aggregate& aggregate, const DualBounds& last, Context& context) {
  if (!total_)
    total_ = loss_.rows->aggregate({.x = Vector(size_), .dual_bounds = {1, 1, 1}}, context);
  const DualBounds& next = loss_.dual_bounds;
  const double a = (next.highest - next.lowest) / (last.highest - last.lowest);
  const double b = next.lowest - a * last.lowest;
  Vector slope = total_->slope;
  double mass = total_->mass;
  double at_zero = total_->value + mass / 2;  // the sum of w r
  for (size_t k = 0; k < aggregate.near.size(); ++k) {
    const NearRow& row = aggregate.near_info[k];
    axpy(-row.weight, aggregate.near[k], slope);
    mass -= row.weight;
    at_zero += row.weight * row.target;
  }
  rescale(aggregate.slope, a);
  axpy(b, slope, aggregate.slope);
  aggregate.mass = a * aggregate.mass + b * mass;
  aggregate.linear_value = a * aggregate.linear_value + b * (at_zero + dot(slope, query_.x));
}

std::optional<double> LossModel::value_of(const Aggregate& aggregate) const {
  if (query_.fraction < 1) return std::nullopt;
  if (loss_.tail == 0) return loss_.factor * aggregate.value;
  return complete() ? cvar_of(loss_, query_, aggregate) : std::nullopt;
}

RowInfo LossModel::loss_row(double target, DualBounds dual_bounds) const {
  return {.lower = target,
          .upper = target,
          .dual_bounds = dual_bounds,
          .owner = group_.first,
          .role = Role::kLoss,
          .member = group_.second};
}

void LossModel::append(Aggregate& aggregate, Cuts& out, Context& context) {
  const size_t first = out.size();
  append_rows(aggregate, out, context);
  // A CVaR's variable is in the objective's units, so its rows must be too.
  for (size_t i = first; i < out.size() && loss_.tail > 0; ++i) {
    RowInfo& cut = out.info[i];
    rescale(out.rows.values(i), loss_.factor);
    cut.lower = cut.upper *= loss_.factor;
    cut.dual_bounds = cut.dual_bounds.times(1 / loss_.factor);
  }
  // In the objective t has a cost. Under a cap, it is minus the residual of an empty row.
  if (loss_.tail > 0 && group_.first != kObjective) out.add({}, loss_row(0, {-1, -1}));
}

void LossModel::append_rows(Aggregate& aggregate, Cuts& out, Context& context) {
  const double scale = loss_.scale_of(aggregate);
  std::vector<RowCopy> copies = merge_identical_rows(aggregate.near, aggregate.near_info, size_);
  Cuts near{std::exchange(aggregate.near, {}), {}};
  near.info.reserve(aggregate.near_info.size() + 1);
  for (const NearRow& row : aggregate.near_info) {
    near.info.push_back(loss_row(row.target, loss_.dual_bounds.times(scale * row.weight)));
    near.info.back().id = row.number;
  }
  out.append(std::move(near));
  const bool has_far_rows = !query_.takes_all() || query_.sampling_rate < 1;
  const auto pooled = std::make_shared<PooledLoss>();
  pooled->group = group_;
  pooled->scale = loss_.tail > 0 ? scale / loss_.factor : scale;
  pooled->takes_pass = has_far_rows || !loss_.rows->stored();
  pooled->copies = std::move(copies);
  pooled_ = pooled;
  if (!has_far_rows) return;

  pooled->at_center = {query_.x, query_.shift};
  pooled->at_center.least_residual =
      kExactFit * std::sqrt(2 * loss_.dual_bounds.inverse_curvature * aggregate.curved_value /
                            aggregate.weight_read);
  if (query_.curved && squares_aggregator_)
    pooled->squares = squares_aggregator_->factor(aggregate, context);
  Vector slope = aggregate.slope;
  double value = aggregate.linear_value + aggregate.mass * query_.shift;
  if (query_.curved) value += append_squares(aggregate, *pooled, slope, out);
  // For a CVaR the row is the aggregated rows' mean, as their weight also counts on its variable.
  const double weight = loss_.tail > 0 ? aggregate.mass : 1;
  if (loss_.tail > 0 && std::abs(weight) <= kRoundingShare * aggregate.weight_read) return;
  rescale(slope, 1 / weight);
  const double terms = std::sqrt(aggregate.term_squares) + aggregate.value;
  const RowInfo tangent = linearization(query_.x, value / weight, slope, terms / std::abs(weight));
  out.add({slope}, loss_row(tangent.upper, {scale * weight, scale * weight}));
}

// Returns the part of the curved rows' value that no x changes.
double LossModel::append_squares(const Aggregate& aggregate, const PooledLoss& pooled, Span slope,
                                 Cuts& out) const {
  const AggregatedSquares& aggregated = pooled.squares;
  for (size_t k = 0; k < aggregated.rows.size(); ++k) {
    const double target = dot(aggregated.rows[k], query_.x) - aggregated.offsets[k];
    out.add(aggregated.rows[k],
            loss_row(target, DualBounds{-kInfinity, kInfinity, 1}.times(pooled.scale)));
  }
  axpy(1, aggregated.slope_left, slope);
  return aggregate.curved_value - dot(aggregated.offsets, aggregated.offsets) / 2;
}

void LossModel::add_sample(Cuts& out) const {
  for (size_t k = 0; k < sample_.near.size() && query_.curved; ++k) out.add(sample_.near[k], {});
}

}  // namespace subgrad
