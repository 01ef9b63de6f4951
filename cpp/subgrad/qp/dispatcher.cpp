#include "subgrad/qp/dispatcher.hpp"

#include <array>
#include <utility>

#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/active_set/active_set.hpp"
#include "subgrad/qp/active_set/curved_losses.hpp"
#include "subgrad/qp/active_set/cutting_planes.hpp"
#include "subgrad/qp/coordinate/coordinate_ascent.hpp"
#include "subgrad/qp/simplex/simplex.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"
#include "subgrad/rows/selection.hpp"

namespace subgrad {
namespace {

// Each row of the last face has come and gone about this often.
constexpr size_t kPivotsPerRow = 3;
// Of their work from a cold start: what pivots take from the point that sweeps have reached.
constexpr double kWarmPivotShare = 0.5;
// Pivots among loss rows take this many steps for each variable, and more with every hundred.
constexpr double kSimplexPivotsPerVariable = 3;
constexpr double kSimplexPivotGrowth = 0.01;
// Cutting planes take this many cuts for each variable that is not at a bound, and more with every
// hundred. Each costs a few pivots.
constexpr double kCutsPerVariable = 8;
constexpr double kCutGrowth = 0.015;
constexpr double kPivotsPerCut = 4;
// On curved losses, as a rule.
constexpr double kNewtonSteps = 10;
// What sweeps take to reach 1e-6 where they do well.
constexpr double kSweeps = 1000;
// Free and costless variables need duals that are exact to rounding, and a few dense rows pull
// against each other.
constexpr double kSlowSweeps = 8000;
// Where curvature makes each row's dual settle, and most rows rest.
constexpr double kLossSweeps = 100;
// Above 1, since the other solvers also restart for free when rows are added.
constexpr double kBudgetInBarrierSolves = 2;
// Rows::cost of this many rows.
size_t cost_of_rows(const Program& program, size_t count) {
  const size_t rows = std::max<size_t>(program.rows.size(), 1);
  return program.rows.cost() / rows * std::min(count, rows);
}

size_t count_at_bounds(const Program& program, View z) {
  size_t count = 0;
  for (size_t j = 0; j < z.size(); ++j)
    count += z[j] <= program.lower[j] || z[j] >= program.upper[j] ? 1 : 0;
  return count;
}

// A nearest point is sought again and again, so what counts is the face of the last one.
double expected_active_set_work(const Program& program, const Iterate& last,
                                const QpOptions& options) {
  if (!program.polyhedral()) return kInfinity;
  const size_t n = program.variables();
  const size_t active = last.duals.size() - std::ranges::count(last.duals, 0.0);
  const bool is_warm =
      options.is_projection || options.is_repeated || (options.has_near_start && active > 0);
  const size_t held = is_warm ? active : std::min(n, program.rows.size());
  const auto coupled = static_cast<double>(program.coupling.size());
  if (!fits_in_memory(2 * sizeof(double) * (static_cast<double>(n * held) + square(coupled))))
    return kInfinity;
  // Bounds come and go by pivots too, unless they are so many that they are searched in bulk.
  const size_t pivots = is_warm ? held : kPivotsPerRow * std::min(n, 8 * held);
  const size_t free = is_warm ? n - count_at_bounds(program, last.z) : n;
  const size_t row_cost = cost_of_rows(program, 2 * held) + n - free;
  return static_cast<double>(pivots) * pivot_work(held / 2, free, row_cost) +
         square(coupled) * (kTileWork * coupled + kVectorWork * static_cast<double>(2 * n + held));
}

bool is_piecewise_linear(const Program& program) {
  const auto is_curved = [](const RowInfo& info) { return info.dual_bounds.inverse_curvature > 0; };
  return !program.has_cones() && std::ranges::none_of(program.info, is_curved);
}

// From a near point, most of the variables at a bound stay there.
double expected_free(const Program& program, const Iterate& last, const QpOptions& options) {
  const size_t held = options.has_near_start ? count_at_bounds(program, last.z) : 0;
  return static_cast<double>(std::max<size_t>(program.variables() - held, 1));
}

double work_on_kinks(const Program& program, const Iterate& last, const QpOptions& options) {
  const size_t n = program.variables();
  if (!fits_in_memory(4.0 * sizeof(double) * square(static_cast<double>(n)))) return kInfinity;
  // Of the variables that have a bound, half end there.
  const auto unbounded = static_cast<double>(std::ranges::count(program.lower, -kInfinity));
  const double free =
      std::min(expected_free(program, last, options), (static_cast<double>(n) + unbounded) / 2);
  // One product with the rows gives a cut of every cap.
  const auto caps = static_cast<double>(std::ranges::count_if(program.info, &RowInfo::is_cap));
  return kCutsPerVariable * free * (1 + kCutGrowth * free) *
         (separation_work(program.rows.size(), program.rows.cost()) / std::max(caps, 1.0) +
          kPivotsPerCut * pivot_work(n / 2, n, n * n / 4));
}

double expected_cutting_work(const Program& program, const Iterate& last,
                             const QpOptions& options) {
  return program.has_caps() && is_piecewise_linear(program) ? work_on_kinks(program, last, options)
                                                            : kInfinity;
}

double expected_curved_work(const Program& program, const Iterate& last, const QpOptions& options) {
  const size_t n = program.variables();
  if (program.has_cones() || is_piecewise_linear(program) ||
      !fits_in_memory(8.0 * sizeof(double) * square(static_cast<double>(n))))
    return kInfinity;
  const auto has_kink = [](const RowInfo& row) {
    return row.is_loss() && row.dual_bounds.inverse_curvature == 0 && !row.dual_bounds.fixed();
  };
  const double pivots = std::ranges::any_of(program.info, has_kink)
                            ? work_on_kinks(program, last, options)
                            : static_cast<double>(n) * pivot_work(n / 2, n, n * n / 4);
  return kNewtonSteps * (gram_work(program.rows.size(), n) + pivots);
}

double expected_simplex_work(const Program& program, const Iterate& last,
                             const QpOptions& options) {
  const auto n = static_cast<double>(program.variables());
  if (program.polyhedral() || program.has_caps() || !is_piecewise_linear(program) ||
      max_abs(program.diagonal) > 0 || !fits_in_memory(sizeof(double) * n * n))
    return kInfinity;
  const double free = expected_free(program, last, options);
  return kSimplexPivotsPerVariable * free * (1 + kSimplexPivotGrowth * free) *
         simplex_pivot_work(program.rows.size(), program.variables(), program.rows.cost());
}

// Of the interior-point method's rows, if they are sparse.
double expected_ordering_work(const Program& program) {
  Vector spans;
  const size_t rows = program.rows.size();
  for (size_t i = 0; i < rows; i += 1 + rows / tuning::kSpareRows) {
    const Row row = program.rows[i];
    if (row.values.empty()) continue;
    if (!row.columns) return 0;
    const auto [first, last] = std::ranges::minmax(std::span(row.columns, row.values.size()));
    spans.push_back(last - first);
  }
  const auto loss_rows =
      static_cast<size_t>(std::ranges::count_if(program.info, &RowInfo::is_loss));
  const size_t entries =
      program.rows.entries() / std::max<size_t>(rows, 1) *
      std::min(rows, loss_rows + tuning::kBarrierRowsPerVariable * program.variables());
  return ordering_work(static_cast<double>(entries), median(spans, 0));
}

// The interior-point method gives each row under a cap a variable, and stores it as a sparse one.
double expected_slack_work(const Program& program) {
  if (!program.has_caps()) return 0;
  return tuning::kBarrierSteps *
         barrier_step_work(0, 0, program.rows.entries(), program.rows.size());
}

double expected_coordinate_work(const Program& program, const Iterate& /*last*/,
                                const QpOptions& options) {
  if (options.is_projection || !program.separable() || program.has_cones() || program.has_caps() ||
      options.accuracy != Accuracy::kTolerance)
    return kInfinity;
  const auto loss_rows =
      static_cast<size_t>(std::ranges::count_if(program.info, &RowInfo::is_loss));
  const auto equalities = std::ranges::count_if(program.info, &RowInfo::is_equality);
  // Without curvature, as many loss rows as variables end up as equalities.
  const bool is_curved =
      2 * std::ranges::count(program.diagonal, 0.0) < std::ssize(program.diagonal);
  const size_t held = equalities + (is_curved ? 0 : std::min(loss_rows, program.variables()));
  const bool is_wide = program.rows.size() < program.variables();
  const bool has_free =
      !is_curved && 2 * std::ranges::count(program.lower, -kInfinity) > std::ssize(program.lower);
  size_t states = 0;  // variables that only the rows move
  for (size_t j = 0; j < program.variables(); ++j)
    states += program.cost[j] == 0 && program.diagonal[j] == 0 ? 1 : 0;
  const bool has_states = 2 * states > program.variables() + loss_rows;
  const bool is_slow = has_free || has_states || (is_wide && program.has_dense_rows());
  const double plain = is_slow ? kSlowSweeps : kSweeps;
  const double sweeps = (is_curved && loss_rows > 0 ? kLossSweeps : plain) *
                        std::sqrt(std::max(1.0, static_cast<double>(held)));
  return sweeps * sweep_work(cost_of_rows(program, loss_rows + 2 * program.variables()),
                             program.variables());
}

// A solver's expected work is infinite for a program that it cannot take.
struct Method {
  Solver kind;
  const char* name;  // for the counts
  double (*expected_work)(const Program&, const Iterate&, const QpOptions&);
  std::unique_ptr<QpSolver> (*make)(const Program&, const Iterate&, const QpCall&);
};

constexpr std::array kMethods{
    Method{Solver::kActiveSet, "iterations.active_set", expected_active_set_work, make_active_set},
    Method{Solver::kActiveSet, "iterations.active_set", expected_cutting_work, make_cutting_planes},
    Method{Solver::kActiveSet, "iterations.active_set", expected_curved_work, make_curved_losses},
    Method{Solver::kSimplex, "iterations.simplex", expected_simplex_work, make_simplex},
    Method{Solver::kCoordinateAscent, "iterations.coordinate_ascent", expected_coordinate_work,
           make_coordinate_ascent}};

// Those of the tier that can take the program, by their place in kMethods and with the cheapest
// first.
std::vector<Ranked> rank_methods(const SolverTier& tier, const Program& program,
                                 const Iterate& last, const QpOptions& options) {
  std::vector<Ranked> methods;
  for (size_t k = 0; k < kMethods.size(); ++k) {
    if (std::ranges::count(tier.solvers, kMethods.at(k).kind) == 0) continue;
    const double work = kMethods.at(k).expected_work(program, last, options);
    if (std::isfinite(work)) methods.push_back({work, k});
  }
  std::sort(methods.begin(), methods.end());
  return methods;
}

}  // namespace

void QpDispatcher::start(Iterate iterate) {
  iterate_ = std::move(iterate);
  update();
  chosen_.reset();
  interior_point_.reset();
}

void QpDispatcher::update() {
  // The choice follows the program, unless it has been left behind.
  if (on_interior_point_) chosen_.reset();
  is_outdated_ = true;
  interior_point_work_.reset();
  on_interior_point_ = false;
  spent_ = 0;
  for (size_t j = iterate_.z.size(); j < program_.variables(); ++j)
    iterate_.z.push_back(clip(0, program_.lower[j], program_.upper[j]));
}

// A barrier leaves a dual on every row, and a face has at most one row for each variable.
void QpDispatcher::cross_over() {
  Vector& duals = iterate_.duals;
  Selection largest(program_.polyhedral() ? program_.variables() : duals.size());
  for (size_t i = 0; i < duals.size(); ++i) largest.offer(-std::abs(duals[i]), i);
  Vector kept(duals.size());
  for (const Ranked& row : largest.take()) kept[row.index] = duals[row.index];
  duals = std::move(kept);
  update();
}

bool QpDispatcher::can_solve(const QpOptions& options, Context& context) {
  prepare({options, context});
  return !on_interior_point_ || std::isfinite(interior_point_work({options, context}));
}

void QpDispatcher::prepare(const QpCall& call) {
  if (on_interior_point_) return;
  if (std::exchange(is_outdated_, false) && chosen_ && !chosen_->update(iterate_, call))
    chosen_.reset();
  if (!chosen_) choose(call);
}

void QpDispatcher::choose(const QpCall& call) {
  std::vector<Ranked> methods;
  for (const SolverTier& tier : call.context.solver_order) {
    methods = rank_methods(tier, program_, iterate_, call.options);
    extra_work_ = tier.least_budget;
    if (!methods.empty()) break;
  }
  extra_work_ += expected_ordering_work(program_) + expected_slack_work(program_);
  const double cheapest = methods.empty() ? kInfinity : methods[0].key;
  on_interior_point_ =
      cheapest > least_interior_point_work() && cheapest >= interior_point_work(call);
  if (on_interior_point_) return;
  take(methods[0].index, call);
  // Sweeps find the face long before they are accurate, and pivots then need few steps.
  if (kMethods.at(method_).kind == Solver::kCoordinateAscent && methods.size() > 1)
    finisher_ = {work_ + kWarmPivotShare * methods[1].key, methods[1].index};
}

void QpDispatcher::take(size_t method, const QpCall& call) {
  chosen_ = kMethods.at(method).make(program_, iterate_, call);
  method_ = method;
  finisher_.from_work = kInfinity;
}

// What the interior-point method takes beside its factors. Finding their size has a cost too, which
// is put off until this much has been spent.
double QpDispatcher::least_interior_point_work() const {
  const size_t cost = program_.rows.cost() + program_.coupling.cost();
  return tuning::kBarrierSteps * barrier_step_work(0, 0, cost, program_.variables()) + extra_work_;
}

double QpDispatcher::interior_point_work(const QpCall& call) {
  if (!interior_point_work_) {
    if (!interior_point_) interior_point_ = make_interior_point(program_);
    interior_point_->update(iterate_, call);
    interior_point_work_ = interior_point_->work();
  }
  return *interior_point_work_;
}

bool QpDispatcher::spend(double work, const QpCall& call) {
  spent_ += work;
  work_ += work;

  return spent_ <= least_interior_point_work() ||
         spent_ <= kBudgetInBarrierSolves * interior_point_work(call);
}

QpStatus QpDispatcher::advance(const QpOptions& options, Context& context) {
  const QpCall call{options, context, [&](double work) { return spend(work, {options, context}); }};
  prepare(call);
  if (!on_interior_point_) {
    if (work_ > finisher_.from_work) take(finisher_.method, call);
    ++context.counts[kMethods.at(method_).name];
    const QpStatus status = chosen_->advance(iterate_, call);
    if (status != QpStatus::kFailed || !fall_back(options, context)) return status;
  }
  ++context.counts["iterations.interior_point"];
  if (options.grows) work_ += interior_point_->work() / tuning::kBarrierSteps;
  return interior_point_->advance(iterate_, call);
}

QpStatus QpDispatcher::finish(const QpOptions& options, Context& context) {
  QpStatus status = advance(options, context);
  while (status != QpStatus::kSolved && status != QpStatus::kInfeasible &&
         status != QpStatus::kFailed) {
    context.poll();
    status = advance(options, context);
  }
  return status;
}

bool QpDispatcher::fall_back(const QpOptions& options, Context& context) {
  if (on_interior_point_) return false;
  interior_point_work_.reset();  // the rows that matter are better known by now
  on_interior_point_ = std::isfinite(interior_point_work({options, context}));
  return on_interior_point_;
}

}  // namespace subgrad
