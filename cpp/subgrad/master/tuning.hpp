// The tuning constants of the default method, with those of its projections. None of them can make
// a claim false: the termination check checks whatever comes of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "subgrad/qp/tuning.hpp"

namespace subgrad::tuning {

// Only a guard: a run that gains nothing ends long before.
inline constexpr std::int64_t kMostIterations = 1'000'000;

// ---- Reading rows.

// Enough rows to bound a problem in n variables, as a rule.
constexpr std::size_t least_sample(std::size_t n) { return 10 * n + 200; }
// Some hundreds of rows in no order leave none of this many stretches of the data empty.
inline constexpr std::size_t kStretches = 16;
// All samples together then cost a fifteenth of a pass.
inline constexpr double kSampleGrowth = 16;
// More would make the projection dearer than the pass that it saves.
inline constexpr double kMostRowsPerPass = 20000;
// At a rough point, only the few nearest rows are likely to matter at the end.
inline constexpr std::size_t kRoughRowsPerVariable = 4;
// Steps may cost this many passes before the rows are read again.
inline constexpr double kMostPassPatience = 16;
// The pool's capacity, in passes: a row that has been idle for longer rarely comes back.
inline constexpr std::size_t kPassesKept = 8;
// A few times the n + 1 cuts that a certificate needs, within 16 MB.
constexpr std::size_t most_linearizations(std::size_t n) {
  return std::clamp<std::size_t>((std::size_t{1} << 21U) / n, 24, 4 * n + 200);
}
// One step can use no more than n + 1 new cuts, and each costs an oracle call.
constexpr std::size_t members_per_step(std::size_t n) { return std::min<std::size_t>(n + 8, 64); }
// Cuts need about n^2 passes over a norm's rows, so up to here Newton on all of them is cheaper.
constexpr bool may_describe(std::size_t rows, std::size_t entries, std::size_t n) {
  return rows <= 2000 + 10 * n * n && entries <= std::size_t{1} << 25U;
}

// ---- Losses.

// Slower growth makes more rounds, and faster growth more near rows in each.
inline constexpr double kLossGrowth = 8;
// Rows within this many standard errors of a kink are near: then few rounds need a second try.
inline constexpr double kNearDeviations = 3;
// Solving on this many rows costs about a pass, and cuts the error to a third or less.
inline double near_rows(std::size_t n, std::size_t rows) {
  const auto size = static_cast<double>(n);
  return std::max(30 * size + 1000, std::sqrt(size * static_cast<double>(rows)));
}
// Thinning costs a round, which it does not save on fewer than this many times that.
inline constexpr double kSampledFrom = 2;
// The sample that sets the radius has this many near rows, which gives their number to a tenth.
inline constexpr double kNearSampleRows = 100;
// Of the near rows: once more aggregated ones have changed sides, the model says little.
inline constexpr double kMostWrongShare = 0.1;
// Then the near rows grow by this factor, as a second failure would cost another pass.
inline constexpr double kWidening = 4;
// On all rows: one thinned, one exact, and its check.
inline constexpr int kUsualRounds = 2;
// Each costs a product, and three give a row's length to within a factor of about two.
inline constexpr std::size_t kSketchSize = 3;
// Of the rows' squared lengths. With less, the rows that the next move crosses are often left out.
inline constexpr double kLastDirectionShare = 0.5;
// Above the rounding of a correlation, and far below any that matters.
inline constexpr double kSketchRidge = 1e-10;
// Of the typical residual. A row that is fitted so closely, as by a dummy of its own, has no dual.
inline constexpr double kExactFit = 1e-10;
// Stands for the norm of a column that the sample lacks. Squares of its inverse do not overflow.
inline constexpr double kAbsentColumn = 1e-60;

// ---- Reformulation.

// Enough for a median that is right to within a small factor.
inline constexpr std::size_t kSampleRows = 64;
// Unconnected parts whose costs differ by less need no scaling against each other.
inline constexpr double kPartImbalance = 100;
// Scales that differ by more may come from a column of rounding noise, if a sample lacks its data.
inline constexpr double kSuspectScales = 1e10;
// A sample this tall has about the singular values of the whole.
inline constexpr std::size_t kWhiteningRowsPerVariable = 2;
// Whitening costs n^2 a row, which beyond this is more than the interior-point method loses without
// it.
inline constexpr std::size_t kMostWhitenedVariables = 1000;
// Shares of a column left beside the others: below one whitening pays, and the other is rounding.
inline constexpr double kNearlyDependent = 1e-2;
inline constexpr double kDependent = 1e-12;
// A row that whitening makes this much longer than any of the sample must join the sample.
inline constexpr double kHighLeverage = 30;
// Each finds the rows of the faintest directions that are left.
inline constexpr int kMostLeverageRounds = 6;
// Only rows within this share of the origin's size can be made to miss by its rounding.
inline constexpr double kNearRow = 1e-9;
// In typical bounds. Centering on a nearer one would round exact data for no gain.
inline constexpr double kFarBound = 1e3;
// Each tangent of a ball about halves the distance to it, and later projections keep them.
inline constexpr int kMostTangents = 8;
// Rows that just miss each other relax by a few times the miss, but within the tolerance.
inline constexpr double kRelaxationMargin = 3;
inline constexpr double kMostRelaxation = 0.99;

// In a recovery: costs that differ by this factor leave the smaller ones half of their digits.
inline constexpr double kWidestCosts = 1e6;
// An empty set is the constraints' own doing if the objective has no more of the dual than this.
inline constexpr double kNoPartInConflict = 1e-9;

// ---- Rays, and the lack of progress.

// Entries of a direction below this share of its largest are the rounding of its projection,
// which dependent rows magnify. Clearing larger ones would break the rows by more than a ray may.
inline constexpr double kRayNoise = 1e-11;
// Each round is a pass, and a polyhedral cone takes a few.
inline constexpr int kMostRayRounds = 1000;
// Each takes in the rows that the last has come to violate.
inline constexpr int kMostRayRepairs = 3;
// A divergence is first put down to missing rows, which this many passes would have supplied.
inline constexpr int kMostDivergingPasses = 3;
// An error must fall to this share to count as progress.
inline constexpr double kFairGain = 0.9;
// Sweeps gain in bursts, at intervals that grow with the steps so far.
constexpr std::int64_t sweep_patience(std::int64_t last_gain) { return 300 + 4 * last_gain; }
// The bound may stay infinite until about n cuts have surrounded the point.
constexpr std::int64_t level_patience(std::size_t n) {
  return static_cast<std::int64_t>(500 + 4 * std::min<std::size_t>(n, 500));
}
// In wanted gaps and in roundings of the value: a smaller gain may be noise, and is no progress.
inline constexpr double kVisibleGain = 10;
inline constexpr double kGainOverRounding = 100;
// In sizes of the start: beyond one a ray is looked for, and beyond the other doubles give out.
inline constexpr double kSuspiciousWay = 1e3;
inline constexpr double kEndlessWay = 1e30;

// ---- The bundle method.

// Of the wanted gap: an empty level set at this depth ends the run, with room for rounding.
inline constexpr double kLeastTarget = 0.7;
// Of the gap, once there is a step size to keep steps short. All of it would leave no level set.
inline constexpr double kMostTarget = 0.9;
// A step size within this factor of the wanted one will do, which takes about two projections.
inline constexpr double kStepSizeSlack = 1.5;
// Of the depth, for the next projection. Halving would often skip the wanted step size.
inline constexpr double kTargetReduction = 0.77;
// A smaller change would not pay for its projection.
inline constexpr double kLeastTargetReduction = 0.97;
// The slope of a step grows as the step shrinks, so its excess depth is understated.
inline constexpr double kExcessMargin = 2;
// Of the depth: an empty level set that raises the bound by less was not the objective's doing.
inline constexpr double kLeastRise = 0.25;
// Of the expected gain: after a step that gains this much, a longer one would have gained more.
inline constexpr double kGoodGain = 0.4;
// The step size grows fast and shrinks slowly, since a long step at least brings a useful cut.
inline constexpr double kLeastStepGrowth = 2;
inline constexpr double kMostStepGrowth = 10;
inline constexpr double kStepShrinkage = 0.85;
// In expected gains: a new cut that lies farther below the center shows curvature, and not a kink.
inline constexpr double kCurvedError = 8;
// Each is ten times as long. The last leaves a slope below the rounding of the first one's.
inline constexpr int kMostProximalSolves = 16;
// In distances to the farthest violated cut: cuts that meet at an angle need a longer step.
inline constexpr double kRoomToFeasibility = 3;
// The share of the way to an idle step's point that the next step starts from: a mean of a few.
inline constexpr double kDrift = 0.3;
// A full metric costs n^2 for each cut, which beyond this is more than most oracles do.
inline constexpr std::size_t kMostMetricVariables = 100;
// Of a BFGS update. Over a kink the change of slope is right only on average.
inline constexpr double kMetricDamping = 0.2;
// Taking a new metric costs as much as a pivot for each variable, so it waits for some updates.
constexpr std::size_t updates_per_metric(std::size_t n) { return 1 + n / 10; }
// Of the metric's factor. The projections lose this much accuracy, which a certificate can just
// spare.
inline constexpr double kMostMetricSpread = 1e3;
// The terms' own variables count this much in a step's length, so that x decides it.
inline constexpr double kHeightShare = 0.3;
// How far a step's rise may differ from a parabola's: to begin quasi-Newton steps, and to go on.
inline constexpr double kSmoothDefect = 0.03;
inline constexpr double kKinkDefect = 0.1;
// A function with many small kinks seldom passes for smooth this many times in a row.
inline constexpr int kSmoothRun = 8;
// A few idle steps are usual at a kink. This share of a step that was too long is short enough.
inline constexpr int kFirstProbe = 4;
inline constexpr double kProbeShare = 1.0 / 64;
// More secants save few calls, and each costs four products a step.
inline constexpr std::size_t kSecants = 40;
// Lifting an l1 term doubles the variables, which beyond this costs more than its cuts do.
inline constexpr std::size_t kLargestLift = 500;
// Passes for a start that meets the stored rows; a few do, as a rule.
inline constexpr int kMostStartRounds = 50;
// Entries of a subgradient differ by these factors by chance, among few cuts and among more.
inline constexpr std::size_t kFewCuts = 8;
inline constexpr double kShrinkageOfFewCuts = 64;
inline constexpr double kShrinkage = 4;
// Of the median unit. A smaller one would blow the projection's rounding up to a slope.
inline constexpr double kLeastAlikeScale = 1e-3;
// Later cuts come from near the solution, and show the curvature and not the scales.
inline constexpr std::size_t kLastBaseVisit = 64;
// Scales that differ by more are at the end of what one lesson can show.
inline constexpr double kWidestRescaling = 8;
// Of the wanted gap: below this, only feasibility is left to gain.
inline constexpr double kClosedGap = 0.01;
// For the multipliers' sake the gap is closed this much further, if it takes few more steps.
inline constexpr double kPolish = 1e-3;
constexpr std::int64_t polish_until(std::int64_t steps) { return steps + 15 + steps / 4; }
// Where several constraints meet, a step onto one may leave another, until each has its cut.
inline constexpr std::int64_t kStepsToHalveViolation = 4;
// Over what the multipliers show, since a penalty is exact only above that.
inline constexpr double kPenaltyMargin = 2;
// The dual bound of violation grows by this factor while it is too low, short of overflow.
inline constexpr double kBoost = 4;
inline constexpr double kMostBoost = 1e30;
// After so many halvings a step is lost in the rounding of its start.
inline constexpr int kMostHalvings = 60;

}  // namespace subgrad::tuning
