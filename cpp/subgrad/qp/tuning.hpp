// The tuning constants of the projections. None of them can make a claim false: they decide only
// how soon a projection is found, and the termination check checks what comes of it.
#pragma once

#include <cstddef>

namespace subgrad::tuning {

// ---- The choice of projection, and the budget. Work is in the scales of work.hpp.

// What a barrier solve takes, on nearly any program.
inline constexpr double kBarrierSteps = 20;
// Each row of the last face has come and gone about this often.
inline constexpr std::size_t kPivotsPerRow = 3;
// Of their work from a cold start: what pivots take from the point that sweeps have reached.
inline constexpr double kWarmPivotShare = 0.5;
// Pivots among loss rows take this many steps for each variable, and more with every hundred.
inline constexpr double kSimplexPivotsPerVariable = 3;
inline constexpr double kSimplexPivotGrowth = 0.01;
// What sweeps take to reach 1e-6 where they do well.
inline constexpr double kSweeps = 1000;
// Free variables need duals that are exact to rounding, and a few dense rows pull against each
// other.
inline constexpr double kSlowSweeps = 8000;
// Where curvature makes each row's dual settle, and most rows rest.
inline constexpr double kLossSweeps = 100;
// Below a millisecond, no choice is worth the cost of making it.
inline constexpr double kLeastBudget = 1e6;
// In Newton solves. Above 1, since the cheap choice also restarts for free when rows are added.
inline constexpr double kBudgetShare = 2;
// For a solver that a test has forced, which must still come to an end: about a second.
inline constexpr double kForcedBudget = 1e9;
// Added to every count of rows that follows n, so that tiny problems take few rounds.
inline constexpr std::size_t kSpareRows = 16;

// ---- Scaling.

// A sample this large, in all and per column, gives a column's size to within a factor of two.
inline constexpr std::size_t kScalingEntries = std::size_t{1} << 12;
inline constexpr std::size_t kScalingEntriesPerColumn = 64;
// Of the largest entry in both its row and its column: a smaller one stands for zero.
inline constexpr double kStrayEntry = 1e-14;
// Scales are rounded to powers of two, so their logarithms need no more accuracy than this.
inline constexpr double kLogScaleAccuracy = 0.1;
inline constexpr int kMostScalingRounds = 100;
// Columns within this factor of each other are left as they are.
inline constexpr double kBalanced = 2;
// Enough to undo the pull of stray tiny entries; more would undo the logarithms' work too.
inline constexpr int kMeanSquareRounds = 4;

// ---- Pivots.

// A violation below this share of |z| is the rounding of a product.
inline constexpr double kPivotPrecision = 1e-13;
// A face whose rounding explains larger violations than this is too ill-conditioned to be used.
inline constexpr double kMostIgnoredViolation = 1e-9;
// Beyond this, pricing idle rows at every pivot costs more than loading them again.
inline constexpr std::size_t kMostIdleRows = 500;
// In distances to the rows: a first step this long mostly ends on the optimal face.
inline constexpr double kFirstPivotStep = 3;
// Each lengthening costs one digit of the step, and doubles have no more than these to spare.
inline constexpr double kLambdaGrowth = 10;
inline constexpr int kMostLengthenings = 15;
// A move below this share of the point and the pull is rounding.
inline constexpr double kSettled = 1e-14;
// Not moving shows something only under a pull of this share of the point.
inline constexpr double kLeastStep = 1e-2;
// A gradient that has just vanished leaves this share of its pull per round as the yardstick.
inline constexpr double kStepMemory = 1e-3;
// Rounds in which the dual residual does not halve, before a ray is suspected.
inline constexpr int kSlowRounds = 3;

// Of the mean distance to a kink: far above rounding, and too little to change the best vertex.
inline constexpr double kTieBreak = 1e-10;
// A line that an edge crosses more slowly than this would make the basis nearly singular.
inline constexpr double kLeastPivotRate = 1e-11;
// A step is seldom this much longer than the last, and then seldom longer by this much again.
inline constexpr double kReachMargin = 3;
inline constexpr double kReachGrowth = 10;
// The updated inverse keeps over half of its digits, so two rounds restore all.
inline constexpr int kVertexRefinements = 2;

// ---- Sweeps.

// Testing for a restart costs about as much as two rounds.
inline constexpr int kMostRoundsPerStep = 64;
// Between two complete sweeps. With more, rows that have come to be violated wait too long.
inline constexpr int kShortSweeps = 3;
// A step's search for violated rows and its certificate take as long as this many products with all
// rows.
inline constexpr double kStepProducts = 2;
// If this many sweeps a round still diverge, the interior-point method is the cheaper way.
inline constexpr int kMostSweepsPerRound = 8;
// The residual of a converging run never rises this far above that of its last restart.
inline constexpr double kDiverged = 1e2;
// The restart rule of PDLP (Applegate and others), with its constants.
inline constexpr double kSufficientDecay = 0.2;
inline constexpr double kNecessaryDecay = 0.8;
inline constexpr double kLongestRestart = 0.36;
// Balancing keeps the point's and the duals' travel alike, unless one of them diverges.
inline constexpr double kLopsided = 10;
inline constexpr double kDivergingGrowth = 100;
// A row is rarely reached from farther than this share of the last move, per coordinate.
inline constexpr double kSweepMargin = 0.3;

// In sweeps over all loss rows. A step's tests and certificate cost about as much.
inline constexpr double kLeastLossSweeps = 8;
// Momentum pays only over many sweeps, and over more with every step, as the face settles. It takes
// at most this multiple of the step's plain visits.
inline constexpr double kAcceleratedSweeps = 40;
inline constexpr double kMostAcceleratedShare = 6;
// In sweeps. A loss row that rests longer lets the others settle on a wrong point.
inline constexpr int kLongestRest = 31;
// One that has stayed at its dual bound for more than two visits will mostly go on doing so.
inline constexpr int kLongestRecentRest = 3;

// ---- the interior-point method: its linear systems.

// A near point's nearest rows: with this many, few of the others turn out to be violated.
inline constexpr std::size_t kBarrierRowsPerVariable = 4;
// In multiples of that: a pool of dense rows up to an even sample's size is taken whole.
inline constexpr std::size_t kDenseRowsTaken = 6;
// Eliminating a longer column first would fill in a dense block of that size.
inline constexpr std::size_t kLongestEarlyColumn = 128;
// A row this short has few enough pairs of entries to keep a place for each.
inline constexpr std::size_t kLongestEarlyRow = 12;
// In multiplications per entry: a factor this cheap is not worth a second ordering.
inline constexpr double kCheapFactor = 100;
// The stable order saves so many refinements and steps that it may cost this many times more.
inline constexpr double kStableOrderCost = 5;
// The step's own proximal terms, just enough to make singular and dependent systems solvable.
inline constexpr double kPrimalProximalTerm = 1e-15;
inline constexpr double kDualProximalTerm = 1e-14;
// A variable's bound is never dependent, so it needs this much less of that inverse curvature.
inline constexpr double kBoundRegularization = 1e-8;
// The factors' regularisation: the least that survives rounding, and the most that refinement
// can take out again.
inline constexpr double kLeastRegularization = 1e-12;
inline constexpr double kMostRegularization = 1e-4;
// Orthogonal factors need none, so theirs is lost beside the step's own terms.
inline constexpr double kOrthogonalRegularization = 1e-18;
// For a step with those factors, so that a recovery takes some seconds at most.
inline constexpr double kMostOrthogonalWork = 3e8;
// Rows need more of it than variables, since dependent equalities are common.
inline constexpr double kRowRegularization = 100;
// Beyond the square root of rounding, regularising one side costs more than it saves on the other.
inline constexpr double kMostBalancingRegularization = 1e-7;
// A solve that misses its accuracy by less than this factor holds no step back.
inline constexpr double kFarMiss = 100;
// It rises fast, since each failure costs a factorisation, and falls slowly for the same reason.
inline constexpr double kRegularizationGrowth = 30;
inline constexpr double kRegularizationDecay = 2;
// Refinement that has not halved its residual in this many rounds has reached rounding.
inline constexpr int kMostSlowRefinements = 3;
inline constexpr int kMostRefinements = 10;
// A step's error, over the point's: small enough never to be what bounds the progress.
inline constexpr double kSolveAccuracy = 1e-7;
inline constexpr double kBestAccuracy = 1e-15;
// The start is only a guess, and the finish repeats its solves.
inline constexpr double kStartAccuracy = 1e-6;
inline constexpr double kFinishAccuracy = 1e-2;
inline constexpr int kMostFinishRounds = 8;

// ---- the interior-point method: its steps.

// Modelling tools write bounds beyond this for "none", and they say nothing of the scale.
inline constexpr double kInfiniteBound = 1e15;
// The first length is at least this share of the farthest bound, which a few steps can make up.
inline constexpr double kShareOfFarthest = 1e-6;
// Nearly dependent equalities that had to hold exactly would start with huge multipliers.
inline constexpr double kFirstInverseCurvature = 1e-4;
// No first product is more than this many times the typical one.
inline constexpr double kStartImbalance = 100;
// With few rows the start meets every bound exactly, and keeps this share of the first length.
inline constexpr double kLeastStartShare = 1e-2;
// Where the solution is zero, errors are measured against this share of the first sizes.
inline constexpr double kLeastShare = 1e-6;
// Of the way to the boundary: Mehrotra's share for a full step, and less for a short one.
inline constexpr double kStepShare = 0.995;
inline constexpr double kShortStepShare = 0.8;
// Gondzio's correctors, with his constants: each costs a solve, and a good step needs none.
inline constexpr int kMostCorrectors = 2;
inline constexpr double kGoodStep = 0.8;
inline constexpr double kStepAmbition = 0.2;
inline constexpr double kProductSpread = 10;
// On many loss rows a solve costs as much as the factors, so only a poor step is worth mending.
inline constexpr double kGoodLossStep = 0.3;
// Below the error that a sample of rows has in any case.
inline constexpr double kRough = 3e-3;
// Once the far rows have no more than this share of the dual, none is to hold, as a rule.
inline constexpr double kShedWeight = 2e-3;
// Errors at which a point is worth refining from, at which its face shows, and of rounding alone.
inline constexpr double kUsable = 1e-5;
inline constexpr double kNear = 1e-8;
inline constexpr double kExact = 1e-13;
// A solve has ended if it gains less than this factor in so many steps; sooner near the end.
inline constexpr double kProgress = 0.8;
inline constexpr int kPatience = 15;
inline constexpr int kLatePatience = 3;
inline constexpr int kMostBarrierSteps = 300;
// Multipliers that have grown by this factor when a solve sticks were begun too small.
inline constexpr double kOutgrown = 100;
// In first lengths: beyond one a ray is suspected, and beyond the other nothing else is left.
inline constexpr double kDivergingLength = 1e6;
inline constexpr double kLostLength = 1e24;
// Infeasibility is put to the test once the multipliers rule out points this many times farther.
inline constexpr double kInfeasibleReach = 100;

}  // namespace subgrad::tuning
