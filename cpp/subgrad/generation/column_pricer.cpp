#include "subgrad/generation/column_pricer.hpp"

#include "subgrad/driver/tuning.hpp"
#include "subgrad/kernels/gram.hpp"
#include "subgrad/master/dual_recovery.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

constexpr double kFree = ColumnSet::kFree;
// With fewer that could be held, in all or for each constraint, the rounds cost more than they
// save.
constexpr size_t kLeastHeld = 100;
constexpr size_t kLeastHeldPerRow = 16;
// The first program has one column in so many, and each round may add half.
constexpr size_t kHeldPerFirstColumn = 32;
constexpr size_t kFewestColumns = 24;
// A constraint can make one variable leave its bound, but needs a choice.
constexpr size_t kFirstColumnsPerRow = 4;
// Of the largest dual or cost: a smaller reduced cost is the solver's error.
constexpr double kLeastGain = 1e-11;

bool is_held(double rest) { return !std::isnan(rest); }

}  // namespace

ColumnSet ColumnPricer::columns() const {
  const Lift& lift = master_.lift();
  return holds_any() ? ColumnSet(lift.raise(rests_, {}, kFree)) : ColumnSet(lift.size());
}

void ColumnPricer::begin(Run& run) {
  const Lift& lift = master_.lift();
  const Cuts& pool = master_.cuts();
  if (lift.n < kLeastHeld || !pool.cones.empty()) return;
  // Coordinate ascent takes sparse losses in linear time, but its duals are too rough for pricing.
  const bool is_sparse = !Gram::is_dense(pool.rows.mean_length(), lift.n);
  if (is_sparse && lift.l1.empty() && std::ranges::any_of(pool.info, &RowInfo::is_loss)) return;
  bounds_ = VariableBounds::of(run.domain());
  for (size_t j = 0; j < lift.n; ++j) rests_.push_back(rest_of(j));
  const auto held = static_cast<size_t>(std::ranges::count_if(rests_, is_held));
  const auto rows = static_cast<size_t>(std::ranges::count_if(
      pool.info, [](const RowInfo& row) { return row.is_linear() && row.owner != kLift; }));
  if (held < std::max(kLeastHeld, kLeastHeldPerRow * rows)) {
    rests_.clear();
    return;
  }
  has_left_.assign(lift.n, false);
  Vector gains(lift.n);
  run.problem().objective->evaluate(run.start(), gains, run.context());
  for (size_t j = 0; j < lift.n; ++j) {
    if (run.settings().warm_start && run.start()[j] != rests_[j]) rests_[j] = kFree;
    gains[j] = gain(j, gains[j], lift.l1_of(j));
  }
  first_count_ = std::max({held / kHeldPerFirstColumn, kFewestColumns, kFirstColumnsPerRow * rows});
  release(gains, -kInfinity, first_count_);
}

// A bound with zero on its other side, as in Box(-10, 10), is seldom met.
double ColumnPricer::rest_of(size_t j) const {
  if (bounds_.lower[j] >= 0) return bounds_.lower[j];
  if (bounds_.upper[j] <= 0) return bounds_.upper[j];
  return master_.lift().l1_of(j) > 0 ? 0 : kFree;
}

double ColumnPricer::gain(size_t j, double slope, double l1) const {
  const double rest = rest_of(j);
  const double up = rest < bounds_.upper[j] ? -slope - (rest < 0 ? -l1 : l1) : -kInfinity;
  const double down = rest > bounds_.lower[j] ? slope - (rest > 0 ? -l1 : l1) : -kInfinity;
  return std::max(up, down);
}

bool ColumnPricer::price(View x, Context& context) {
  if (!holds_any()) return false;
  const ScaledProgram& form = master_.form();
  const Objective& objective = master_.objective();
  Vector slopes(master_.lift().size());
  if (objective.smooth && !x.empty())
    objective.smooth->evaluate(x, Span(slopes).first(x.size()), context);
  axpy(objective.l2, x, slopes);
  Vector y = unscaled_duals(form, master_.duals());
  const Vector prices = prices_of(form.cuts(), y);
  for (size_t i = 0; i < y.size(); ++i) {
    const RowInfo& row = form.cuts().info[i];
    y[i] *= row.owner == kLift || (x.empty() && row.owner == kObjective) ? 0 : prices[i];
  }
  form.cuts().rows.add_transposed(y, slopes);
  Vector gains(rests_.size());
  for (size_t j = 0; j < gains.size(); ++j)
    gains[j] =
        gain(j, slopes[j], x.empty() ? 0 : objective.lift.l1_of(j)) / form.coordinates().scale(j);
  const double largest =
      std::max(max_abs(master_.duals()), x.empty() ? 0 : max_abs(form.program().cost));
  const size_t free = rests_.size() - std::ranges::count_if(rests_, is_held);
  // A Farkas certificate knows nothing of the costs, so what it chooses is of little use.
  const size_t count = std::max(free / (x.empty() ? 8 : 2), kFewestColumns);
  const Vector before = rests_;
  if (!release(gains, kLeastGain * largest, count)) return false;
  if (!holds_any() || x.empty()) return true;
  if (is_like_a_knapsack(x, before)) {
    rests_.clear();
  } else if (free > 2 * first_count_) {
    hold_idle(x, before, slopes);
  }
  return true;
}

// Whether most columns have gone all the way to their other bound. Then many more will.
bool ColumnPricer::is_like_a_knapsack(View x, View before) const {
  std::ptrdiff_t lead = 0;
  for (size_t j = 0; j < x.size(); ++j) {
    if (is_held(before[j])) continue;
    const bool is_at_bound = x[j] == bounds_.lower[j] || x[j] == bounds_.upper[j];
    lead += is_at_bound && x[j] != rest_of(j) ? 1 : -1;
  }
  return lead > 0;
}

// A column that has come back to its rest leaves again, but only once, so that nothing cycles.
void ColumnPricer::hold_idle(View x, View before, View slopes) {
  for (size_t j = 0; j < x.size(); ++j) {
    if (is_held(before[j]) || has_left_[j]) continue;
    const double l1 = master_.lift().l1_of(j);
    // Under an l1 term, a solver leaves x_j only near zero.
    const bool is_near_zero =
        l1 > 0 && rest_of(j) == 0 && std::abs(slopes[j]) < (1 - tuning::kInnerSlope) * l1;
    has_left_[j] = is_near_zero || (x[j] == rest_of(j) && gain(j, slopes[j], l1) < 0);
    if (has_left_[j]) rests_[j] = rest_of(j);
  }
}

// Once half are in, the rest would take as many rounds again.
bool ColumnPricer::release(View gains, double least, size_t count) {
  Selection best(count);
  for (size_t j = 0; j < gains.size(); ++j) {
    if (is_held(rests_[j]) && gains[j] > least) best.offer(-gains[j], j);
  }
  const std::vector<Ranked> found = best.take();
  for (const Ranked& column : found) rests_[column.index] = kFree;
  const auto held = std::ranges::count_if(rests_, is_held);
  const bool holds_few = 2 * held < std::ssize(rests_) || held == std::ssize(rests_);
  if (holds_few) rests_.clear();
  return holds_few || !found.empty();
}

}  // namespace subgrad
