#include "subgrad/paper/trajectory.hpp"

#include <utility>

#include "subgrad/paper/step_back.hpp"
#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {

Trajectory::Trajectory(Run& run, Epoch* epoch)
    : run_(run),
      domain_(run.domain()),
      x_(domain_.size()),
      next_(domain_.size()),
      anchor_(domain_.size()),
      g_(domain_.size()),
      last_g_(domain_.size()),
      row_(domain_.size()),
      reach_(domain_),
      older_(run),
      epoch_(epoch),
      surround_(run) {
  MovingScreens& screens = MovingScreens::of(run);
  for (const ConstraintsPtr& block : run.problem().constraints) {
    const StoredRows* rows = block->structure().rows;
    finders_.push_back(rows ? &screens.finder_of(*rows) : nullptr);
  }
  assign(run.start(), x_.x);
  domain_.enter(x_);
  if (epoch) x_ = epoch->start();
  anchor_ = x_;
  run.propose(x_.x);
}

void Trajectory::follow(const Steps& steps, const std::function<void()>& iteration) {
  if (epoch_) {
    follow_epoch(iteration);
    return;
  }
  StepSequence sequence(run_, steps, x_);
  follow([&] {
    const std::int64_t k = run_.nit();
    if (k > 0 && sequence.opens_window(k)) open_window(sequence);
    h_ = sequence.h(k);
    iteration();
    close_step(sequence.full_window());
  });
}

void Trajectory::follow(const std::function<void()>& iteration) {
  take_steps(planned_steps(run_.settings()), iteration);
  report();
}

void Trajectory::follow_epoch(const std::function<void()>& iteration) {
  h_ = epoch_->h();
  take_steps(epoch_->end(), iteration);
  if (!run_.ended() && !proves_infeasible_by_sums() && older_.has_objective_step())
    watch_best_point();
  if (!run_.ended()) {
    epoch_->close(older_, x_);
  } else if (!epoch_->has_result()) {
    report();
  }
}

// At the limit the run ends, or only the epoch.
void Trajectory::take_steps(std::int64_t limit, const std::function<void()>& iteration) {
  const std::function<Residuals()> residuals = [this] {
    return run_.residuals_at(x_.x, evaluate());
  };
  try {
    while (!(epoch_ && run_.nit() == limit) && run_.proceed(limit)) {
      iteration();
      if (run_.ended()) break;
      run_.complete_step(x_.x, residuals);
      older_.compact();
      if (newer_) newer_->compact();
      if (!epoch_ && checks_.is_due(run_.nit())) check_progress();
    }
  } catch (const Halt& halt) {
    run_.termination_check().stop(halt.status);
  }
  run_.result().evaluations_per_root = root_evaluations_ / std::max(roots_, 1.0);
}

void Trajectory::set_step(double h, double weight) {
  h_ = h;
  weight_ = weight;
}

void Trajectory::open_window(StepSequence& sequence) {
  if (!newer_) newer_.emplace(run_);
  newer_->clear();
  newer_open_ = true;
  if (!sequence.restarts()) return;
  next_ = x_;
  domain_.restart(next_);
  if (next_.x != x_.x) advance();
}

void Trajectory::close_step(double full_window) {
  if (!newer_open_ || !newer_) return;
  newer_->add_step(h_);
  if (newer_->length() < full_window || !newer_->has_objective_step()) return;
  std::swap(older_, *newer_);
  newer_open_ = false;
}

void Trajectory::advance() {
  std::swap(x_, next_);
  fun_.reset();
}

double Trajectory::evaluate() {
  if (fun_) return *fun_;
  const double fun = run_.evaluate(x_.x, g_);
  fun_ = fun;
  run_.termination_check().note_value(fun);
  if (run_.problem().constraints.empty()) run_.offer_point(x_.x, {fun});
  return fun;
}

// For a quasi-convex objective the cut is <g, y - x> / |g| of (2.5), and g_ is normalised.
RowInfo Trajectory::objective_cut() {
  if (run_.problem().quasiconvex) {
    rescale(g_, 1 / norm(g_));
    return linearization(x_.x, 0, g_);
  }
  RowInfo cut = run_.objective_cut(x_.x, evaluate(), g_);
  if (lies_above({last_g_}, last_cut_, x_.x, run_.ceiling(x_.x, evaluate())) ||
      lies_above({g_}, cut, anchor_.x, run_.ceiling(x_.x, anchor_fun_)))
    run_.termination_check().claim_not_convex(kObjective);
  return cut;
}

StepSize Trajectory::solve_step(View g) {
  const StepSize step = solve_step_size(domain_, x_, g, h_, domain_.step_cap(), next_);
  ++roots_;
  root_evaluations_ += step.evaluations;
  return step;
}

bool Trajectory::objective_step() {
  const double fun = evaluate();
  if (std::isinf(fun)) {
    step_back(anchor_);
    return true;
  }
  const bool quasiconvex = run_.problem().quasiconvex;
  const double g_length = quasiconvex ? norm(g_) : 1;
  if (g_length == 0) {
    run_.termination_check().give_up(
        "The quasi-convex oracle returned a zero gradient, which proves "
        "nothing and gives no direction. Use the default method.");
    return false;
  }
  const StepSize step = solve_step(g_);
  last_cut_ = objective_cut();
  last_g_ = g_;
  surround_.note_gradient(fun, {g_});
  if (epoch_) epoch_->note_cut({g_}, last_cut_);
  assign(x_.x, anchor_.x);
  anchor_fun_ = fun;
  double lambda = step.lambda;
  if (step.no_root) {
    // x minimises the objective on the domain: done if it is feasible, and otherwise stay.
    const CertificatePtr proof = run_.certify_cut({g_}, last_cut_);
    has_own_proof_ = run_.prove({x_.x, run_.residuals_at(x_.x, fun), proof});
    if (has_own_proof_) run_.finish();
    const double g_norm = domain_.dual_norm(g_) * g_length;
    lambda = g_norm > 0 ? h_ / g_norm : h_;
  }
  lambda *= weight_;
  older_.add_objective(x_.x, fun, g_, last_cut_, lambda * g_length, lambda);
  if (newer_open_ && newer_)
    newer_->add_objective(x_.x, fun, g_, last_cut_, lambda * g_length, lambda);
  advance();
  return !step.no_root;
}

bool Trajectory::constraint_step(const ConstraintStep& step, std::optional<double> least_value) {
  constexpr size_t kMembersPerPoll = 256;
  const ConstraintStep guarded = [this, &step](const Member& member) {
    if (++tried_ % kMembersPerPoll == 0) run_.context().poll();
    watch_constraint(member);
    if (run_.ended()) return true;
    if (std::isfinite(member.value)) return member.value >= least_value_ && step(member);
    step_back(anchor_);
    return true;
  };
  least_value_ = least_value.value_or(0);
  reach_.move_to(x_, least_value ? 0 : h_);
  const Search search{x_.x, least_value_, reach_, guarded};
  const std::vector<ConstraintsPtr>& blocks = run_.problem().constraints;
  for (block_ = 0; block_ < std::ssize(blocks); ++block_) {
    if (block_ > 0) run_.context().poll();
    RowFinder* finder = finders_[block_];
    if (finder ? finder->find(search, run_.context())
               : blocks[block_]->find(search, run_.context()))
      return true;
  }
  return false;
}

// Leaves the cut's row in row_. For a lower limit that is the stored row, not the subgradient.
RowInfo Trajectory::member_cut(const Member& member) {
  RowInfo cut = linearization(x_.x, member.value, member.g);
  if (run_.problem().constraints[block_]->structure().polyhedral) {
    cut.id = member.index;
    cut.role = Role::kRow;
  }
  cut.owner = block_;
  cut.member = member.index;
  cut.payload = member.payload;
  cut.lower = cut.upper - member.width;
  assign(member.g, row_);
  if (member.sign > 0) return cut;
  rescale(row_, -1);
  cut.upper = -std::exchange(cut.lower, -cut.upper);
  return cut;
}

void Trajectory::accept(const Member& member, double lambda) {
  const RowInfo cut = member_cut(member);
  record({row_}, cut, member.sign * lambda * weight_);
  advance();
}

bool Trajectory::proves_infeasible(const Member& member) {
  const RowInfo cut = member_cut(member);
  run_.propose(x_.x);
  return run_.end_infeasible(run_.certify_cut({row_}, cut, member.sign), x_.x);
}

double Trajectory::ceiling_of(const RowInfo& cut, double value) const {
  return run_.problem().constraints[cut.owner]->structure().ceiling(value);
}

void Trajectory::watch_constraint(const Member& member) {
  if (curved_cut_.size() == 0) return;
  const RowInfo& cut = curved_cut_.info[0];
  const bool same = cut.owner == block_ && cut.member == member.index;
  if (same && lies_above(curved_cut_.rows[0], cut, x_.x, ceiling_of(cut, member.value)))
    run_.termination_check().claim_not_convex(block_);
}

void Trajectory::watch_best_point() {
  const View best = older_.best_point();
  const bool wrong = older_.objective_lies_above(best, run_.ceiling(best, older_.best_value()));
  if (wrong && !run_.problem().quasiconvex) run_.termination_check().claim_not_convex(kObjective);
  if (curved_cut_.size() == 0) return;
  const RowInfo& cut = curved_cut_.info[0];
  const double ceiling = ceiling_of(cut, run_.best().residuals.violation.absolute);
  if (lies_above(curved_cut_.rows[0], cut, run_.best().x, ceiling))
    run_.termination_check().claim_not_convex(cut.owner);
}

void Trajectory::record(Row row, const RowInfo& cut, double weight) {
  if (cut.id == kNoId) {
    curved_cut_.clear();
    curved_cut_.add(row, cut);
  }
  if (epoch_) epoch_->note_cut(row, cut);
  older_.add_constraint(row, cut, weight);
  if (newer_open_ && newer_) newer_->add_constraint(row, cut, weight);
}

void Trajectory::step_back(const Point& anchor) {
  next_ = x_;
  step_halfway_back(domain_, anchor, next_);
  advance();
}

bool Trajectory::proves_infeasible_by_sums() {
  if (run_.problem().constraints.empty() || !domain_.bounded()) return false;
  const CertificatePtr sum = older_.certificate({});
  return sum && run_.checker().proves_infeasible(*sum, x_.x) &&
         run_.end_infeasible(older_.certificate({.multipliers = true}), x_.x,
                             older_.tolerance_size());
}

void Trajectory::check_progress() {
  checks_.advance();
  const Problem& problem = run_.problem();
  if (proves_infeasible_by_sums() || !older_.has_objective_step()) return;
  const View best = older_.best_point();
  if (!problem.constraints.empty() && !std::ranges::equal(best, run_.best().x)) {
    run_.incumbent().set_point(best, run_.residuals_at(best, older_.best_value()));
  }
  run_.incumbent().set_bound(older_.certificate({.objective = true}));
  watch_best_point();
  run_.record_history();
  const bool optimal = run_.prove(run_.best());  // report() adds the multipliers
  has_own_proof_ = !optimal && surround_.proves_best_point({}, false);
  if (optimal || has_own_proof_) run_.finish();
}

void Trajectory::report() {
  const bool unconstrained = run_.problem().constraints.empty();
  if (older_.has_objective_step()) run_.result().average = older_.average();
  if (has_own_proof_) return;
  if (run_.termination_check().status() == Status::kInfeasible || !older_.has_objective_step()) {
    if (!unconstrained || !fun_) run_.propose(x_.x);
    return;
  }
  run_.incumbent().set_bound(older_.certificate({.objective = true, .multipliers = true}));
  watch_best_point();
  if (!unconstrained) {
    run_.propose(older_.best_point(), older_.best_value());
    return;
  }
  run_.offer_bound(run_.certify_cut({last_g_}, last_cut_));
  if (!run_.termination_check().is_optimal(run_.best()) && surround_.proves_best_point({}, true))
    return;
  if (!fun_ && run_.termination_check().status() == Status::kIterationLimit) run_.propose(x_.x);
}

}  // namespace subgrad
