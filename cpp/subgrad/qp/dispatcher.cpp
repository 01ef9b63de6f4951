#include "subgrad/qp/dispatcher.hpp"

#include "subgrad/kernels/memory.hpp"
#include "subgrad/qp/active_set/active_set.hpp"
#include "subgrad/qp/coordinate/coordinate_ascent.hpp"
#include "subgrad/qp/simplex/simplex.hpp"
#include "subgrad/qp/tuning.hpp"
#include "subgrad/qp/work.hpp"

namespace subgrad {
namespace {

// Rows::cost of this many rows.
size_t cost_of_rows(const Program& program, size_t count) {
  const size_t rows = std::max<size_t>(program.rows.size(), 1);
  return program.rows.cost() / rows * std::min(count, rows);
}

// A nearest point is sought again and again, so what counts is the face of the last one.
double expected_pivot_work(const Program& program, const Iterate& last) {
  const size_t n = program.size();
  const bool is_warm = program.nearest || program.is_repeated;
  const size_t held = is_warm ? last.weights.size() - std::ranges::count(last.weights, 0.0)
                              : std::min(n, program.rows.size());
  const auto coupled = static_cast<double>(program.coupling.size());
  if (!fits_in_memory(2 * sizeof(double) * (static_cast<double>(n * held) + square(coupled))))
    return kInfinity;
  // Limits come and go by pivots too, unless they are so many that they are searched in bulk.
  const size_t pivots = is_warm ? held : tuning::kPivotsPerRow * std::min(n, 8 * held);
  return static_cast<double>(pivots) * pivot_work(held / 2, n, cost_of_rows(program, 2 * held)) +
         square(coupled) * (kTileWork * coupled + kVectorWork * static_cast<double>(2 * n + held));
}

double expected_priced_pivot_work(const Program& program) {
  const auto n = static_cast<double>(program.size());
  const auto is_curved = [](const RowLimits& limits) { return limits.compliance > 0; };
  if (program.has_cones() || max_abs(program.diagonal) > 0 ||
      std::ranges::any_of(program.limits, is_curved) || !fits_in_memory(sizeof(double) * n * n))
    return kInfinity;
  return tuning::kPricedPivotsPerVariable * n * (1 + tuning::kPricedPivotGrowth * n) *
         priced_pivot_work(program.rows.size(), program.size(), program.rows.cost());
}

// Of Newton's rows, if they are sparse.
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
  const auto priced =
      static_cast<size_t>(std::ranges::count_if(program.limits, &RowLimits::priced));
  const size_t entries = program.rows.entries() / std::max<size_t>(rows, 1) *
                         std::min(rows, priced + tuning::kNewtonRowsPerVariable * program.size());
  return ordering_work(static_cast<double>(entries), median(spans, 0));
}

double expected_sweep_work(const Program& program) {
  if (program.nearest || !program.separable() || program.has_cones() ||
      program.accuracy != Program::Accuracy::kTolerance)
    return kInfinity;
  const auto priced =
      static_cast<size_t>(std::ranges::count_if(program.limits, &RowLimits::priced));
  const auto equalities = std::ranges::count_if(program.limits, &RowLimits::equality);
  // Without curvature, as many priced rows as variables end up as equalities.
  const bool is_curved =
      2 * std::ranges::count(program.diagonal, 0.0) < std::ssize(program.diagonal);
  const size_t held = equalities + (is_curved ? 0 : std::min(priced, program.size()));
  const bool is_wide = program.rows.size() < program.size();
  const bool has_free =
      !is_curved && 2 * std::ranges::count(program.lower, -kInfinity) > std::ssize(program.lower);
  const bool is_slow = has_free || (is_wide && program.has_dense_rows());
  const double plain = is_slow ? tuning::kSlowSweeps : tuning::kSweeps;
  const double sweeps = (is_curved && priced > 0 ? tuning::kPricedSweeps : plain) *
                        std::sqrt(std::max(1.0, static_cast<double>(held)));
  return sweeps * sweep_work(cost_of_rows(program, priced + 2 * program.size()), program.size());
}

}  // namespace

bool Projector::can_solve() {
  if (!cheap_ && !on_newton_) choose();
  return !on_newton_ || std::isfinite(newton_work());
}

void Projector::begin() {
  // The cheap choice follows the program, unless it has been left behind.
  if (on_newton_) cheap_.reset();
  newton_.reset();
  newton_work_.reset();
  on_newton_ = false;
  spent_ = 0;
}

void Projector::begin(Iterate start) {
  begin();
  cheap_.reset();
  iterate_ = std::move(start);
}

void Projector::choose() {
  const Solver pivoting = program_.polyhedral() ? Solver::kActiveSet : Solver::kSimplex;
  double pivots = program_.polyhedral() ? expected_pivot_work(program_, iterate_)
                                        : expected_priced_pivot_work(program_);
  double sweeps = expected_sweep_work(program_);
  const Solver forced = context_.forced_solver;
  is_forced_ = (forced == pivoting && std::isfinite(pivots)) ||
               (forced == Solver::kCoordinateAscent && std::isfinite(sweeps));
  if (is_forced_) (forced == pivoting ? sweeps : pivots) = kInfinity;
  const double cheapest = forced == Solver::kInteriorPoint ? kInfinity : std::min(pivots, sweeps);
  ordering_work_ = expected_ordering_work(program_);
  on_newton_ = !is_forced_ && cheapest > least_newton_work() && cheapest >= newton_work();
  if (on_newton_) return;
  if (pivots <= sweeps) {
    take_pivots();
  } else {
    cheap_ = make_sweeps(program_, iterate_, context_.poll, spender());
    cheap_name_ = "iterations.coordinate_ascent";
    pivots_from_ = work_ + tuning::kWarmPivotShare * pivots;
  }
}

void Projector::take_pivots() {
  cheap_ = program_.polyhedral() ? make_pivots(program_, iterate_, context_.poll, spender())
                                 : make_priced_pivots(program_, context_.poll, spender());
  cheap_name_ = program_.polyhedral() ? "iterations.active_set" : "iterations.simplex";
  pivots_from_ = kInfinity;
}

Spend Projector::spender() {
  return [this](double work) { return spend(work); };
}

// What Newton's method takes beside its factors. Finding their size has a cost too, which is put
// off until this much has been spent.
double Projector::least_newton_work() const {
  const size_t cost = program_.rows.cost() + program_.coupling.cost();
  return tuning::kNewtonSteps * newton_step_work(0, 0, cost, program_.size()) + ordering_work_ +
         tuning::kLeastBudget;
}

double Projector::newton_work() {
  if (!newton_work_) {
    newton_ = make_newton(program_, iterate_, context_);
    newton_work_ = newton_->work();
  }
  return *newton_work_;
}

bool Projector::spend(double work) {
  spent_ += work;
  work_ += work;
  if (is_forced_) return spent_ <= tuning::kForcedBudget;
  return spent_ <= least_newton_work() || spent_ <= tuning::kBudgetShare * newton_work();
}

Stage Projector::advance() {
  if (!cheap_ && !on_newton_) choose();
  if (!on_newton_) {
    // Sweeps find the face long before they are accurate, and pivots then need few steps.
    if (work_ > pivots_from_) take_pivots();
    ++context_.counts[cheap_name_];
    const Stage stage = cheap_->advance(iterate_);
    if (stage != Stage::kFailed || !fall_back()) return stage;
  }
  ++context_.counts["iterations.interior_point"];
  return newton_->advance(iterate_);
}

Stage Projector::finish() {
  Stage stage = advance();
  while (stage != Stage::kFound && stage != Stage::kEmpty && stage != Stage::kFailed) {
    context_.poll();
    stage = advance();
  }
  return stage;
}

bool Projector::fall_back() {
  if (on_newton_) return false;
  newton_work_.reset();  // the rows that matter are better known by now
  on_newton_ = std::isfinite(newton_work());
  return on_newton_;
}

void Projector::keep(const std::vector<bool>& wanted) {
  iterate_.weights.resize(wanted.size());
  keep_items(iterate_.weights, wanted);
  if (on_newton_) begin();
  if (cheap_) cheap_->keep(wanted);
}

}  // namespace subgrad
