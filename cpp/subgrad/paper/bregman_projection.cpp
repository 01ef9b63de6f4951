#include "subgrad/paper/bregman_projection.hpp"

#include <array>
#include <numeric>

#include "subgrad/domains/step_size.hpp"
#include "subgrad/paper/difference_model.hpp"
#include "subgrad/rows/working_set.hpp"

namespace subgrad {
namespace {

// A cut's value is known to this share of its terms, and is met if within a few times that.
constexpr double kCutRounding = 2 * kEpsilon;
constexpr double kMetWithin = 6;
// A cut is taken in only beyond this, so that a held one, which is met, never comes twice.
constexpr double kViolatedBeyond = kMetWithin + 4;
// Where cuts only touch the domain, or are nearly dependent, no weights are that exact. The
// allowance then grows by steps, to 2e-10 of the terms at most.
constexpr double kLoosening = 16;
constexpr double kLoosest = 65536;
// Towards a touching cut Newton's method gains a digit in two or three steps.
constexpr int kPatientSteps = 60;
// Of the active-set method: a few roundings, as its answer is checked to those.
constexpr double kModelPrecision = 1e-15;
// Cuts without weight that stay held beside those with one, as they are likely to come back.
constexpr size_t kSpareCuts = 16;

void copy_point(PointView from, PointSpan to) {
  assign(from.x, to.x);
  assign(from.logs, to.logs);
}

// abs_dot with two points at once, in independent partial sums, for speed.
std::pair<double, double> term_sizes(Row row, View first, View second) {
  constexpr size_t kLanes = 4;
  if (row.columns) return {abs_dot(row, first), abs_dot(row, second)};
  std::array<double, kLanes> sums{};
  std::array<double, kLanes> others{};
  const auto add = [&](size_t j, size_t lane) {
    sums[lane] += std::abs(row.values[j] * first[j]);
    others[lane] += std::abs(row.values[j] * second[j]);
  };
  size_t j = 0;
  for (; j + kLanes <= row.values.size(); j += kLanes) {
    for (size_t lane = 0; lane < kLanes; ++lane) add(j + lane, lane);
  }
  for (; j < row.values.size(); ++j) add(j, 0);
  return {sum_abs(sums), sum_abs(others)};
}

}  // namespace

BregmanProjection::BregmanProjection(const Domain& domain, std::function<void()> poll)
    : domain_(domain),
      options_{.precision = kModelPrecision, .poll = std::move(poll)},
      model_(domain),
      candidate_(domain.size()) {
  held_.g.resize(domain.size());
}

Outcome BregmanProjection::project(PointView from, const Cuts& cuts, double level,
                                   const MoreCuts& more, PointSpan to) {
  // Only a guard: each round raises the dual, so nothing but rounding can make them cycle.
  const size_t most_rounds = 1000 + 20 * domain_.size();
  from_ = from;
  level_ = level;
  looseness_ = 1;
  const Cuts* fetched = nullptr;
  std::vector<bool> lasting(held_.size());
  for (size_t i = 0; i < held_.size(); ++i) lasting[i] = held_.cuts.info[i].id != kNoId;
  keep(lasting);
  move_to_weights(to);
  if (domain_.distance(from, to) + loosest_sum(held_.weights) < 0) {  // the dual is 0 without them
    set_all(held_.weights, 0);
    move_to_weights(to);
  }
  for (size_t round = 0; round < most_rounds; ++round) {
    if (const Outcome outcome = project_on_held(to); outcome != Outcome::kFound) {
      model_.forget_face();
      return outcome;
    }
    release_idle();
    if (admit_violated(cuts, to.x) || (fetched && admit_violated(*fetched, to.x))) continue;
    if (more) fetched = &more(to.x);
    if (!fetched || !admit_violated(*fetched, to.x)) return Outcome::kFound;
  }
  return Outcome::kUnfinished;
}

void BregmanProjection::keep(const std::vector<bool>& wanted) {
  if (std::ranges::count(wanted, false) == 0) return;
  model_.keep(wanted);
  held_.cuts.keep(wanted);
  keep_items(held_.weights, wanted);
}

// Once many held cuts have no weight, keeps only the nearest of those.
void BregmanProjection::release_idle() {
  const auto idle = static_cast<size_t>(std::ranges::count(held_.weights, 0.0));
  const size_t spare = kSpareCuts + (held_.size() - idle) / 2;
  if (idle <= 2 * spare) return;
  Vector slacks(held_.size(), kActive);
  for (size_t i = 0; i < held_.size(); ++i) {
    const double slack = std::min(held_.upper[i], -held_.lower[i]);
    if (held_.weights[i] == 0 && slack > kMetWithin * held_.rounding[i])
      slacks[i] = slack / norm(held_.cuts.rows[i].values);
  }
  keep(rows_to_hold(slacks, spare));
}

// Takes in the farthest of the violated cuts: at first one, which has a closed form, and then
// enough for the held cuts to grow by half, so that the rounds are few.
bool BregmanProjection::admit_violated(const Cuts& cuts, View point) {
  Vector slacks(cuts.size(), kLeftOut);
  products_.resize(cuts.size());
  cuts.rows.multiply(0, point, products_);
  const SimpleTerm unit{sum_abs(point), dot(point, point) / 2};
  for (size_t i = 0; i < cuts.size(); ++i) {
    const RowInfo& cut = cuts.info[i];
    const double value = products_[i] + cut.term.l1 * unit.l1 + cut.term.l2 * unit.l2 - level_;
    const double violation = cut.violation(value) - allowance(cuts.rows[i], cut, value);
    if (violation > 0 && violation > kViolatedBeyond * rounding(cuts.rows[i], cut, value, point))
      slacks[i] = -violation / norm(cuts.rows[i].values);
  }
  const std::vector<size_t> admitted =
      nearest_rows(slacks, held_.size() == 0 ? 1 : held_.size() / 2 + 4);
  for (const size_t i : admitted) held_.cuts.add(cuts.rows[i], cuts.info[i]);
  held_.weights.resize(held_.size());
  if (!admitted.empty()) measure(point);
  return !admitted.empty();
}

// `to` is the step for the held weights, on entry and on return.
Outcome BregmanProjection::project_on_held(PointSpan to) {
  if (solved(held_.weights) || project_on_one_cut(to)) return Outcome::kFound;
  for (int count = 0; looseness_ <= kLoosest; ++count) {
    options_.poll();
    if (weights_show_empty(to)) return Outcome::kEmpty;
    if (const std::optional<Outcome> outcome = newton_step(to)) return *outcome;
    if (count >= kPatientSteps && count % (kPatientSteps / 2) == 0) looseness_ *= kLoosening;
    measure(to.x);
    if (looseness_ <= kLoosest && solved(held_.weights)) return Outcome::kFound;
  }
  return Outcome::kUnfinished;
}

// One plain cut is the equation in lambda of (6.7).
bool BregmanProjection::project_on_one_cut(PointSpan to) {
  if (held_.size() != 1 || held_.weights[0] != 0 || !held_.cuts.info[0].term.empty()) return false;
  const double sign = held_.upper[0] < 0 ? 1 : -1;
  const double violation = sign * held_.slope(0, sign) + held_.rounding[0];
  set_all(held_.g, 0);
  axpy(sign, held_.cuts.rows[0], held_.g);
  held_.weights[0] = sign * solve_cut(domain_, from_, held_.g, violation, to).lambda;
  held_.sum_up();
  measure(to.x);
  return solved(held_.weights);
}

// Returns an outcome if the model settles it. A step that gains nothing loosens the cuts.
std::optional<Outcome> BregmanProjection::newton_step(PointSpan to) {
  Outcome outcome = Outcome::kUnfinished;
  if (model_.expand(from_, to, held_)) {
    outcome = model_.solve(held_, options_, best_weights_);
    if (outcome == Outcome::kEmpty) {
      double allowed = 0;
      for (size_t i = 0; i < held_.size(); ++i)
        allowed += std::abs(best_weights_[i]) * held_.rounding[i] * looseness_left();
      if (model_.contradiction() > allowed) {
        held_.weights = best_weights_;
        return outcome;
      }
    }
    // The weights' own step would lose as many digits as the cuts are near to dependent.
    if (outcome == Outcome::kFound && model_.trusted()) {
      copy_point(to, candidate_);
      domain_.shift(candidate_, model_.move());
      measure(candidate_.x);
      if (solved(best_weights_)) {
        copy_point(candidate_, to);
        held_.weights = best_weights_;
        held_.sum_up();
        return outcome;
      }
      measure(to.x);
    }
  } else if (weights_by_differences(domain_, from_, to.x, held_, options_, best_weights_)) {
    outcome = Outcome::kFound;
  }
  if (outcome != Outcome::kFound) model_.forget_face();
  if (outcome != Outcome::kFound || !line_search(to)) looseness_ *= kLoosening;
  return {};
}

// The dual is concave, so its slope towards the model's weights falls: look for where it is nearly
// zero. Returns whether the weights have moved.
bool BregmanProjection::line_search(PointSpan to) {
  constexpr int kMostTrials = 60;       // every other one at least halves the bracket
  constexpr double kOvershoot = 1e-4;   // a slope this share below zero still leaves a gain
  constexpr double kFlatEnough = 0.25;  // of the first slope: Wolfe's curvature condition
  constexpr double kBacktrack = 8;      // of a bracket that still begins at zero
  const Vector start = held_.weights;
  const auto slope = [&](double onward) {
    double sum = 0;
    for (size_t i = 0; i < start.size(); ++i) {
      const double change = best_weights_[i] - start[i];
      const double side = held_.weights[i] != 0 ? held_.weights[i] : onward * change;
      if (change != 0) sum += change * held_.slope(i, side);
    }
    return sum;
  };
  const auto slope_at = [&](double length) {
    for (size_t i = 0; i < start.size(); ++i)
      held_.weights[i] = std::lerp(start[i], best_weights_[i], length);
    move_to_weights(to);
    return slope(-1);
  };
  const double first_slope = slope(1);
  if (!(first_slope > 0)) return false;
  double low = 0;
  double low_slope = first_slope;
  double high = 1;
  double high_slope = slope_at(high);
  if (high_slope >= -kOvershoot * first_slope) return true;
  for (int trial = 0; trial < kMostTrials; ++trial) {
    double length = std::lerp(low, high, low_slope / (low_slope - high_slope));
    if (trial % 2 == 1 || !(length > low))
      length = low > 0 ? std::midpoint(low, high) : high / kBacktrack;
    const double value = slope_at(length);
    if (value >= -kOvershoot * first_slope && value <= kFlatEnough * first_slope) return true;
    (value > 0 ? low : high) = length;
    (value > 0 ? low_slope : high_slope) = value;
  }
  slope_at(low);
  return false;
}

void BregmanProjection::move_to_weights(PointSpan to) {
  held_.sum_up();
  if (max_abs(held_.weights) > 0) {
    domain_.composite_step(from_, held_.g, held_.term, to);
  } else {
    copy_point(from_, to);
  }
  measure(to.x);
}

// Sets where each held cut stands at the point.
void BregmanProjection::measure(View point) {
  for (Vector* items : {&products_, &held_.lower, &held_.upper, &held_.rounding})
    items->resize(held_.size());
  held_.cuts.rows.multiply(0, point, products_);
  for (size_t i = 0; i < held_.size(); ++i) {
    const RowInfo& cut = held_.cuts.info[i];
    const double value = products_[i] + cut.term.value(point) - level_;
    held_.rounding[i] = rounding(held_.cuts.rows[i], cut, value, point);
    const double width = held_.rounding[i] + allowance(held_.cuts.rows[i], cut, value);
    held_.lower[i] = cut.lower - value - width;
    held_.upper[i] = cut.upper - value + width;
  }
}

// The start's terms can dwarf the point's, so they loosen no further than a tolerance's floor of 1.
double BregmanProjection::rounding(Row row, const RowInfo& cut, double value, View point) const {
  const auto [terms, start] = term_sizes(row, point, from_.x);
  const double own = terms + cut.term.value(point) + std::abs(value) + std::abs(level_);
  return kCutRounding * (looseness_ * (own + std::min(start, 1.0)) + start);
}

double BregmanProjection::allowance(Row row, const RowInfo& cut, double value) const {
  return tol_ > 0 ? tol_ * cut.tolerance_scale(row, cut.upper - value < value - cut.lower ? 1 : -1)
                  : 0;
}

// Whether the measured point meets all held cuts, and lies on those that have a weight.
bool BregmanProjection::solved(View weights) const {
  for (size_t i = 0; i < held_.size(); ++i) {
    const double error = weights[i] != 0 ? std::abs(held_.slope(i, weights[i]))
                                         : std::max(held_.lower[i], -held_.upper[i]);
    if (!(error <= kMetWithin * held_.rounding[i] && std::isfinite(held_.rounding[i])))
      return false;
  }
  return true;
}

double BregmanProjection::looseness_left() const { return kLoosest / looseness_ - 1; }

// The weighted sum of the cuts at the measured point, with each as loose as it may get.
double BregmanProjection::loosest_sum(View weights) const {
  double sum = 0;
  for (size_t i = 0; i < held_.size(); ++i) {
    if (weights[i] == 0) continue;
    sum += weights[i] * held_.slope(i, weights[i]) -
           std::abs(weights[i]) * held_.rounding[i] * looseness_left();
  }
  return sum;
}

// The point minimises that sum plus beta(from, .), which bounds how far the sum can fall on Q.
bool BregmanProjection::weights_show_empty(PointView point) const {
  const double sum = loosest_sum(held_.weights);
  if (!(sum > 0)) return false;
  if (sum > domain_.farthest(from_)) return true;
  if (held_.term.empty()) return sum > domain_.slope_limit(point.x, held_.g);
  if (held_.term.l2 == 0) return false;
  // With a squared term the sum has a least value on all of R^n, or on Q's limits.
  Vector lower(domain_.size(), -kInfinity);
  Vector upper(domain_.size(), kInfinity);
  domain_.bounds(lower, upper);
  Vector least(domain_.size());
  for (size_t j = 0; j < least.size(); ++j)
    least[j] = clip(held_.term.shrink(-held_.g[j], 0), lower[j], upper[j]);
  const auto value = [&](View y) { return dot(held_.g, y) + held_.term.value(y); };
  return sum > value(point.x) - value(least);
}

}  // namespace subgrad
