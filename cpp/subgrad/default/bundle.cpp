#include "subgrad/default/bundle.hpp"

#include <numeric>
#include <random>

#include "subgrad/default/scaling.hpp"
#include "subgrad/default/tuning.hpp"

namespace subgrad {

Bundle::Bundle(Run& run)
    : run_(run),
      subproblem_(run, level_objective(run.problem()), Subproblem::Goal::kNearest),
      objective_(subproblem_.objective()),
      lift_(objective_.lift),
      watch_(lift_.n),
      rows_per_pass_(rows_per_pass(lift_.n, run.problem().constraint_structure().stored_rows)),
      base_(Vector(lift_.size(), 1)),
      learner_(lift_.n) {
  const Vector start = lift_.raise(run.start());
  subproblem_.reformulate(base_, start, start);
  if (accepts_small_slopes()) run.verdict().bound_rule().set_share_of_seen(kSmoothlyCancelled);
  if (ProximalStep::suits(objective_, run.domain()) && !run.problem().quasiconvex)
    proximal_step_ = std::make_unique<ProximalStep>(run, objective_);
}

size_t Bundle::admit(const std::function<void(Cuts&)>& append) {
  return subproblem_.admit([&](Cuts& cuts) {
    const size_t first = cuts.size();
    append(cuts);
    if (proximal_step_) proximal_step_->admit(cuts, first);
  });
}

Vector Bundle::feasible_start() {
  const Problem& problem = run_.problem();
  Vector x(run_.start().begin(), run_.start().end());
  if (problem.objective->structure().built_in && problem.constraint_structure().built_in) return x;
  for (int round = 0; round < tuning::kMostStartRounds && !run_.ended(); ++round) {
    Violation violation;
    const size_t first = admit([&](Cuts& out) {
      for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
        if (!problem.constraints[block]->structure().polyhedral) continue;
        violation.include(
            problem.separate_block(block, {.x = x, .rows = rows_per_pass_}, out, run_.context()));
      }
    });
    if (violation.relative == 0 || (round > 0 && first == subproblem_.cuts().size())) break;
    const Vector start = lift_.raise(x);
    if (round == 0) subproblem_.reformulate(base_ = choose_base(), start, start);
    Stage stage = subproblem_.project(lift_.raise(run_.start()), kInfinity);
    while (stage == Stage::kEmpty && !run_.ended() && subproblem_.resolve_conflict())
      stage = subproblem_.project(lift_.raise(run_.start()), kInfinity);
    if (stage != Stage::kFound) break;
    x = subproblem_.point();
    run_.propose(x);
    subproblem_.trim();
  }
  return x;
}

Trial Bundle::visit(View x) {
  subproblem_.trim();
  Trial trial;
  admit([&](Cuts& cuts) { trial = evaluate(x, cuts); });
  if (!trial.finite() || highest_.size() == 0) return trial;
  if (visits_++ == 0) first_value_ = trial.figures.fun;
  if (trial.figures.fun <= std::max(first_value_, run_.best().figures.fun) &&
      !run_.problem().quasiconvex)
    run_.verdict().bound_rule().note_slope(x, highest_.rows[0]);
  if (!run_.problem().quasiconvex)
    learner_.observe(View(base_.of_move(x)).first(lift_.n),
                     {View(base_.of_slope(highest_.rows[0])).first(lift_.n)});
  return trial;
}

Trial Bundle::evaluate(View x, Cuts& cuts) {
  const Problem& problem = run_.problem();
  const size_t members = tuning::members_per_step(lift_.n);
  const size_t first = cuts.size();
  Violation violation =
      problem.separate({.x = x, .rows = rows_per_pass_, .members = members}, cuts, run_.context());
  const Inspection found = subproblem_.inspect(cuts, first, x);
  violation.relative = std::max(violation.relative, found.relative_violation);
  farthest_.clear();
  if (found.distance > 0 && cuts.info[found.farthest].key == kNoKey)
    farthest_.add(cuts.rows[found.farthest], cuts.info[found.farthest]);

  Trial trial{{x.begin(), x.end()}, {}, {kInfinity, violation}, found.distance};
  add_objective_cuts(trial, cuts);
  const bool record =
      trial.figures.fun < run_.best().figures.fun || !run_.has_feasible_point() || run_.nit() == 0;
  if (!record) single_cut_ = nullptr;
  // x was chosen below the old cuts' level, so only a record can lie below them.
  const View heights = problem.quasiconvex ? View(&kInfinity, 1) : trial.heights;
  const Cut* wrong = watch_.check(cuts, record ? 0 : first, first, x, heights, violation.absolute);
  if (wrong) run_.verdict().claim_not_convex(wrong->owner);
  return trial;
}

// The highest cuts of the terms add up to the objective's tangent.
void Bundle::add_objective_cuts(Trial& trial, Cuts& cuts) {
  const Query query{.x = trial.x, .rows = tuning::members_per_step(lift_.n)};
  const bool quasiconvex = run_.problem().quasiconvex;
  if (!quasiconvex) run_.count_evaluation();
  trial.heights.assign(objective_.terms.size(), kInfinity);
  highest_.clear();
  single_cut_ = nullptr;
  Certificate tangent(lift_.n);
  double value = SimpleTerm{lift_.l1}.value(trial.x);
  for (size_t k = 0; k < trial.heights.size(); ++k) {
    if (k > 0) run_.context().poll();
    const size_t first = cuts.size();
    trial.heights[k] = quasiconvex ? add_quasiconvex_cut(trial.x, trial.figures.violation, cuts)
                                   : objective_.linearize(k, query, cuts, run_.context());
    value += trial.heights[k];
    if (std::isinf(value)) return;
    if (first == cuts.size()) continue;
    const size_t i = cuts.highest(first, trial.x);
    tangent.add(cuts.rows[i], cuts.info[i], 1);
  }
  trial.figures.fun = value;
  if (tangent.objective_weight == 0) return;
  tangent.objective_weight = 1;
  highest_.add({tangent.slope}, {.upper = -tangent.constant});
  trial.slope = tangent.slope;
  for (size_t j = 0; j < lift_.n && objective_.stand_in != kAll; ++j) {
    if (const double curvature = objective_.separable_curvature[j]; curvature > 0)
      subproblem_.form().limits().use_curvature(j, curvature, tangent.slope[j], trial.x[j],
                                                tangent);
  }
  single_cut_ = std::make_shared<Certificate>(std::move(tangent));
}

// Rows of data show the units well. An oracle's slopes show them roughly, and only while they come
// from all over: near the solution they are small wherever the function is smooth.
Coordinates Bundle::choose_base() {
  const bool has_data = data_sample_.size() > lift_.n;
  Cuts others;  // the slopes of a known quadratic show only where x has been
  const Cuts& pool = subproblem_.cuts();
  const bool skips_term = objective_.stand_in != kAll && lift_.epigraphs > 0 && !has_data;
  for (size_t i = 0; i < pool.size() && skips_term; ++i) {
    const Cut& cut = pool.info[i];
    if (cut.owner != kObjective || static_cast<size_t>(cut.member) != objective_.stand_in)
      others.add(pool.rows[i], cut);
  }
  const Cuts& slopes = skips_term ? others : pool;
  const Cuts& cuts = has_data ? data_sample_ : slopes;
  Vector units = choose_units(cuts, lift_.n, {}, run_.context());
  if (!has_data)
    shrink_units(units,
                 cuts.size() < tuning::kFewCuts ? tuning::kDoubtOfFewCuts : tuning::kDoubtOfCuts);
  // A variable that rests at zero has slopes of mere rounding. An l1 term and a ball treat all
  // variables alike, so under those no unit is far below the others.
  if (lift_.l1 > 0 || (run_.domain().bounded() && !run_.domain().polyhedral())) {
    const double least = tuning::kLeastAlikeUnit * median(units, 1);
    for (double& unit : units) unit = std::max(unit, least);
  }
  const Coordinates base =
      choose_coordinates(cuts, lift_, std::move(units), has_data, run_.context());
  // The terms' variables add up, so they share one unit.
  Vector lengths = term_lengths(subproblem_.cuts(), lift_, base);
  set_all(lengths, norm(lengths) / tuning::kHeightShare);
  return with_height_units(base, lift_, lengths);
}

void Bundle::set_base(Coordinates base) {
  base_ = std::move(base);
  learner_ = ScaleLearner(lift_.n);
  metric_learner_.reset();
  // The slopes of the objective say nothing of the constraints' shape, and a full metric would
  // fill the sparse rows of an l1 term.
  if (lift_.n <= tuning::kMostMetricVariables && run_.problem().constraints.empty() &&
      lift_.l1 == 0 && !base_.whitened())
    metric_learner_.emplace(lift_.n);
}

Coordinates Bundle::with_metric(Cholesky factor) const {
  std::vector<size_t> order(lift_.n);
  std::iota(order.begin(), order.end(), 0);
  return {base_.of_move(Vector(lift_.size(), 1)), std::move(order), std::move(factor)};
}

void Bundle::observe(const Trial& from, const Trial& to) {
  if (!metric_learner_ || from.slope.empty() || to.slope.empty()) return;
  Vector move(lift_.n);
  Vector change(lift_.n);
  for (size_t j = 0; j < lift_.n; ++j) {
    move[j] = (to.x[j] - from.x[j]) * base_.scale(j);
    change[j] = (to.slope[j] - from.slope[j]) / base_.scale(j);
  }
  metric_learner_->observe(move, change);
}

Bundle::Change Bundle::rescale(const Trial& center) {
  if (run_.problem().quasiconvex) return Change::kNone;
  const auto take = [&](const Coordinates& coordinates, Change change) {
    const Vector origin = lifted(center);
    subproblem_.reformulate(coordinates, origin, origin);
    return change;
  };
  if (visits_ >= next_base_ && next_base_ <= tuning::kLastBaseVisit) {
    const bool is_first = next_base_ == 1;
    if (is_first)
      run_.problem().objective->sample_rows(tuning::least_sample(lift_.n), data_sample_,
                                            run_.context());
    next_base_ = data_sample_.size() > lift_.n && lift_.epigraphs == 0 ? kAll : 2 * visits_;
    if (Coordinates base = choose_base(); is_first || !base.resembles(base_)) {
      set_base(std::move(base));
      return take(base_, Change::kUnits);
    }
  }
  if (const Vector stretch = learner_.take_scales(); !stretch.empty()) {
    const Coordinates learned = base_.stretched(lift_.raise(stretch, {}, 1));
    // The base itself is wrong, as it is after a start where an exponential dwarfs all else.
    if (const auto [least, most] = std::ranges::minmax(stretch);
        most > tuning::kWidestLesson * least) {
      set_base(learned);
      return take(base_, Change::kUnits);
    }
    if (!metric_learner_) return take(learned, Change::kShape);
  }
  std::optional<Cholesky> factor = metric_learner_ ? metric_learner_->take_factor() : std::nullopt;
  return factor ? take(with_metric(std::move(*factor)), Change::kShape) : Change::kNone;
}

double Bundle::objective_error(const Trial& at) const {
  if (highest_.size() == 0) return kInfinity;
  return at.figures.fun - SimpleTerm{lift_.l1}.value(at.x) - highest_.height(0, at.x);
}

double Bundle::constraint_error(const Trial& at) const {
  if (farthest_.size() == 0) return 0;
  const double length = subproblem_.form().coordinates().length_of(farthest_.rows[0]);
  return length > 0 ? at.distance - farthest_.height(0, at.x) / length : 0;
}

double Bundle::step_size() {
  const View weights = subproblem_.projector().iterate().weights;
  double sum = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    const Cut& cut = subproblem_.cuts().info[i];
    if (weights[i] != 0 && cut.owner == (lift_.epigraphs > 0 ? kLevel : kObjective))
      sum += weights[i] / subproblem_.form().lengths()[i];
  }
  return sum;
}

double Bundle::distance(View x, View y) const {
  Vector move = lift_.raise(x);
  axpy(-1, lift_.raise(y), move);
  return norm(subproblem_.form().coordinates().of_move(move));
}

// The cut is <g, y - x> / |g| of (2.5). It shows that some such x is nearly as good as the optimum,
// so it is kept only where that says the same of the best feasible point.
double Bundle::add_quasiconvex_cut(View x, Violation violation, Cuts& cuts) {
  Vector g(x.size());
  const double value = run_.evaluate(x, g);
  const bool no_better = run_.has_feasible_point() && value >= run_.best().figures.fun;
  if (std::isinf(value) || !(run_.verdict().feasible(violation) || no_better)) return value;

  // A zero gradient does not meet (2.3). Any point near x that is no better will do in its place.
  Vector near(x.begin(), x.end());
  std::minstd_rand random(static_cast<unsigned>(run_.nit() + 1));
  constexpr double kFirstStep = 1e-9;  // of x, and well above its rounding
  constexpr int kAttempts = 15;        // each four times as far, which ends near the size of x
  for (int attempt = 0; norm(g) == 0 && attempt < kAttempts; ++attempt) {
    const double step = std::ldexp(kFirstStep, 2 * attempt);
    for (size_t j = 0; j < x.size(); ++j) {
      const double unit = static_cast<double>(random()) / std::minstd_rand::max();
      near[j] = x[j] + step * std::max(1.0, std::abs(x[j])) * (2 * unit - 1);
    }
    run_.domain().project(near);
    const double near_value = run_.evaluate(near, g);
    if (std::isinf(near_value)) set_all(g, 0);
    if (near_value < value) {
      const Violation near_violation = run_.violation(near);
      run_.offer(near, {near_value, near_violation});
      if (!run_.verdict().feasible(near_violation)) set_all(g, 0);
    }
  }
  if (norm(g) == 0) {
    run_.verdict().give_up(
        "The quasi-convex oracle's gradient is zero all around the point, which proves "
        "nothing. Return a normal of the level set there.");
    return value;
  }
  subgrad::rescale(g, 1 / norm(g));
  cuts.add_linearization(near, 0, g);
  return value;
}

}  // namespace subgrad
