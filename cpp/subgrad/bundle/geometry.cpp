#include "subgrad/bundle/geometry.hpp"

#include <numeric>

#include "subgrad/bundle/small_bundle.hpp"
#include "subgrad/master/scaling.hpp"
#include "subgrad/master/tuning.hpp"

namespace subgrad {
namespace {

// A full metric costs n^2 for each cut, which beyond this is more than most oracles do.
constexpr size_t kMostMetricVariables = 100;
// The terms' own variables count this much in a step's length, so that x decides it.
constexpr double kHeightShare = 0.3;
constexpr double kLeastHeightShare = 3e-3;
// Entries of a subgradient differ by these factors by chance, among few cuts and among more.
constexpr size_t kFewCuts = 8;
constexpr double kShrinkageOfFewCuts = 64;
constexpr double kShrinkageOfManyCuts = 4;
constexpr double kWidestSpread = 1e100;  // short of overflow
// Later cuts come from near the solution, and show the curvature and not the scales.
constexpr size_t kLastBaseVisit = 64;
constexpr size_t kLastBaseVisitOfSmallBundle = 16;
// Scales that differ by more are at the end of what one rescaling can show.
constexpr double kWidestRescaling = 8;

// In a typical cut, the largest scaled entry over the median one. Units would leave them alike. A
// softmax's weights differ as much within each variable, and show no units at all.
double unexplained_spread(const Cuts& cuts, View scales) {
  Vector spreads;
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.info[i].owner != kObjective) continue;
    const Row row = cuts.rows[i];
    Vector sizes;
    for (size_t k = 0; k < row.values.size(); ++k) {
      if (row.values[k] != 0) sizes.push_back(std::abs(row.values[k]) / scales[row.column(k)]);
    }
    if (!sizes.empty()) spreads.push_back(max_abs(sizes) / median(sizes, 1));
  }
  return std::min(median(spreads, 1), kWidestSpread);
}

}  // namespace

Geometry::Geometry(Run& run, Master& master)
    : master_(master),
      lift_(master.lift()),
      has_small_bundle_(SmallBundle::suits(run.problem())),
      last_base_(has_small_bundle_ ? kLastBaseVisitOfSmallBundle : kLastBaseVisit),
      base_(Vector(lift_.size(), 1)),
      diagonal_(lift_.n) {
  const Vector start = lift_.raise(run.start());
  master_.reformulate(base_, start, start, run.context());
}

double Geometry::distance(View x, View y) const {
  Vector move = lift_.raise(x);
  axpy(-1, lift_.raise(y), move);
  return norm(master_.form().coordinates().of_move(move));
}

void Geometry::inherit(const Geometry& last, Run& run) {
  visits_ = last.visits_;
  next_base_ = last.next_base_;
  data_sample_ = last.data_sample_;
  base_ = last.base_;
  diagonal_ = last.diagonal_;
  bfgs_ = last.bfgs_;
  const Vector start = lift_.raise(run.start());
  master_.reformulate(last.master_.form().coordinates(), start, start, run.context());
}

void Geometry::start_from_rows(Run& run, View x) {
  if (visits_ > 0) return;
  base_ = choose_base(run);
  const Vector start = lift_.raise(x);
  master_.reformulate(base_, start, start, run.context());
}

void Geometry::observe_visit(const Trial& trial) {
  ++visits_;
  diagonal_.observe(View(base_.of_move(trial.x)).first(lift_.n),
                    {View(base_.of_slope({trial.gradient})).first(lift_.n)});
}

// A row with one entry, as a penalty has, does not show how two variables compare.
void Geometry::sample_data(Run& run) {
  run.problem().objective->sample_rows(tuning::least_sample(lift_.n), data_sample_, run.context());
  std::vector<bool> wanted(data_sample_.size());
  for (size_t i = 0; i < wanted.size(); ++i) {
    const View entries = data_sample_.rows[i].values;
    wanted[i] = std::ssize(entries) - std::ranges::count(entries, 0.0) > 1;
  }
  data_sample_.keep(wanted);
}

// Rows of data show the scales well. An oracle's subgradients show them roughly, and only while
// they come from all over: near the solution they are small wherever the function is smooth.
Coordinates Geometry::choose_base(Run& run) {
  const size_t stand_in = master_.objective().stand_in;
  Cuts slopes;  // the subgradients of a known quadratic show only where x has been
  const Cuts& pool = master_.cuts();
  const bool skips_term = stand_in != kAll && lift_.epigraphs > 0;
  for (size_t i = 0; i < pool.size() && !has_data(); ++i) {
    const RowInfo& cut = pool.info[i];
    const bool is_skipped =
        skips_term && cut.owner == kObjective && std::cmp_equal(cut.member, stand_in);
    if (!is_skipped && !cut.is_aggregate) slopes.add(pool.rows[i], cut);
  }
  const Cuts& cuts = has_data() ? data_sample_ : slopes;
  Vector scales = choose_scales(cuts, lift_.n, {}, run.context());
  if (!has_data()) {
    const double chance = cuts.size() < kFewCuts ? kShrinkageOfFewCuts : kShrinkageOfManyCuts;
    shrink_scales(scales, std::max(chance, unexplained_spread(cuts, scales) / chance));
  }
  const Coordinates base =
      choose_coordinates(cuts, lift_, std::move(scales), has_data(), run.context());
  // The terms' variables add up, so they share one unit.
  Vector lengths = term_lengths(master_.cuts(), lift_, base);
  set_all(lengths, norm(lengths) / kHeightShare);
  return with_epigraph_scales(base, lift_, lengths);
}

void Geometry::set_base(Coordinates base, const Problem& problem) {
  base_ = std::move(base);
  diagonal_ = DiagonalMetric(lift_.n);
  bfgs_.reset();
  // The subgradients of the objective say nothing of the constraints' shape, and a full metric
  // would fill the sparse rows of an l1 term.
  if (lift_.n <= kMostMetricVariables && problem.constraints.empty() && lift_.l1.empty() &&
      !base_.whitened())
    bfgs_.emplace(lift_.n);
}

Coordinates Geometry::with_metric(Cholesky factor) const {
  std::vector<size_t> order(lift_.n);
  std::iota(order.begin(), order.end(), 0);
  return {base_.of_move(Vector(lift_.size(), 1)), std::move(order), std::move(factor)};
}

void Geometry::observe_step(const Trial& from, const Trial& to) {
  if (!bfgs_ || from.gradient.empty() || to.gradient.empty()) return;
  Vector move(lift_.n);
  Vector change(lift_.n);
  for (size_t j = 0; j < lift_.n; ++j) {
    move[j] = (to.x[j] - from.x[j]) * base_.scale(j);
    change[j] = (to.gradient[j] - from.gradient[j]) / base_.scale(j);
  }
  bfgs_->observe(move, change);
}

Geometry::Change Geometry::improve(Run& run, const Trial& center) {
  if (run.problem().quasiconvex) return Change::kNone;
  const auto take = [&](const Coordinates& coordinates, Change change) {
    const Vector origin = lift_.raise(center.x, center.heights);
    master_.reformulate(coordinates, origin, origin, run.context());
    return change;
  };
  if (visits_ >= next_base_ && is_choosing_base()) {
    const bool is_first = next_base_ == 1;
    if (is_first) sample_data(run);
    next_base_ = has_data() && lift_.epigraphs == 0 ? kAll : 2 * visits_;
    if (Coordinates base = choose_base(run); is_first || !base.resembles(base_)) {
      set_base(std::move(base), run.problem());
      return take(base_, Change::kScales);
    }
  }
  // Across thousands of kinks, what the steps of a few cuts show of the scales is chance.
  if (const Vector stretch = diagonal_.take_scales();
      !stretch.empty() && !(has_small_bundle_ && diagonal_.looks_piecewise_linear())) {
    const Coordinates learned = base_.stretched(lift_.raise(stretch, {}, 1));
    // The base itself is wrong, as it is after a start where an exponential dwarfs all else.
    if (const auto [least, most] = std::ranges::minmax(stretch); most > kWidestRescaling * least) {
      set_base(learned, run.problem());
      return take(base_, Change::kScales);
    }
    if (!bfgs_) return take(learned, Change::kShape);
  }
  // Near a smooth minimum the cuts flatten, until beside the height's entry they are all alike.
  if (const Coordinates& now = master_.form().coordinates(); lift_.size() == lift_.n + 1) {
    const double share = now.length_of({center.gradient}) * now.auxiliary_scale(lift_.n);
    if (share > 0 && share < kLeastHeightShare) {
      const double factor = power_of_two(kHeightShare / share);
      const Vector stretch = lift_.raise(Vector(lift_.n, 1), {}, factor);
      base_ = base_.stretched(stretch);
      return take(now.stretched(stretch), Change::kShape);
    }
  }
  std::optional<Cholesky> factor = bfgs_ ? bfgs_->take_factor() : std::nullopt;
  return factor ? take(with_metric(std::move(*factor)), Change::kShape) : Change::kNone;
}

}  // namespace subgrad
