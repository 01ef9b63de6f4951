#include "subgrad/run/run.hpp"

#include <stdexcept>
#include <utility>

#include "subgrad/problem/functions/regularized.hpp"
#include "subgrad/run/messages.hpp"
#include "subgrad/run/proof_test.hpp"

namespace subgrad {
namespace {

constexpr double kHeartbeatSeconds = 0.05;
// After Ctrl-C or the time limit, checking a point may take this long.
constexpr double kGraceSeconds = 0.4;

}  // namespace

Run::Run(const Problem& problem, const Settings& settings)
    : problem_(problem),
      settings_(settings),
      domain_(problem.domain),
      objective_(make_regularized(problem.objective, problem.regularizer)),
      context_(settings.threads),
      termination_check_(problem, settings.tol, settings.maximizing),
      next_heartbeat_(kHeartbeatSeconds),
      deadline_(settings.time_limit),
      start_(settings.x0),
      stored_rows_(problem.constraint_structure().stored_rows +
                   objective_->structure().stored_rows) {
  context_.poll = [this] { poll(); };
  context_.take_feasibility_cuts = [this](const Cuts& cuts) {
    if (!termination_check_.default_standard()) throw std::invalid_argument(kFeasibilityCutRefusal);
    feasibility_cuts_.append(cuts);
  };
  context_.tol = settings.tol;
  context_.is_repeated = settings.is_repeated;
  context_.solver_order = settings.route.solver_order;
  if (start_.empty()) {
    start_.resize(problem.size());
    domain().default_start(start_);
  }
  domain().project(start_);
  proposal_ = start_;
  incumbent_.guess(start_);
}

double Run::evaluate(View x, Span g) {
  ++nfev_;
  return objective_->evaluate(x, g, context_);
}

double Run::linearize(const Query& query, Cuts& out) {
  ++nfev_;
  return objective_->linearize(query, out, context_);
}

// The regularizer may have cancelled against the function.
RowInfo Run::objective_cut(View x, double fun, View g) const {
  RowInfo cut = linearization(x, fun, g, 2 * problem_.regularizer.value(x));
  cut.payload = objective_->payload();
  return cut;
}

Residuals Run::residuals_at(View x, double fun) {
  unused_cuts_.clear();
  Residuals residuals{fun, problem_.separate({.x = x}, unused_cuts_, context_)};
  if (residuals.violation.relative == 0 || !termination_check_.feasible(residuals) ||
      termination_check_.default_standard())
    return residuals;
  // A function in tiny units passes the floor of 1 anywhere. Its slope shows its own scale.
  Cuts cuts;
  problem_.separate({.x = x, .members = 1}, cuts, context_);
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (cuts.info[i].role != Role::kCut) continue;
    const double size = norm(cuts.rows[i].values) * std::max(1.0, norm(x));
    residuals.scaled_violation = std::max(residuals.scaled_violation,
                                          cuts.info[i].relative_violation(cuts.rows[i], x, size));
  }
  return residuals;
}

Residuals Run::residuals_at(View x) {
  Vector g(x.size());
  return residuals_at(x, evaluate(x, g));
}

Duals Run::duals_on(const Cuts& cuts, Vector y) const {
  double mass = 0;
  for (size_t i = 0; i < y.size(); ++i) mass += cuts.info[i].owner == kObjective ? y[i] : 0;
  if (mass == 0) return {cuts, std::move(y)};
  for (double& entry : y) entry /= mass;
  return {cuts, std::move(y), {&objective_, 1}};
}

CertificatePtr Run::certify_cut(Row row, const RowInfo& cut, double y) {
  unused_cuts_.clear();
  unused_cuts_.add(row, cut);
  return certify(duals_on(unused_cuts_, {y}));
}

void Run::without_time_limit(const std::function<void()>& work) {
  const double deadline = std::exchange(deadline_, kInfinity);
  work();
  deadline_ = deadline;
}

void Run::evaluate_start(View x, const std::function<void()>& work) {
  if (objective_->structure().built_in) {
    work();
    return;
  }
  proposal_.clear();
  incumbent_.guess(x);
  const double deadline = std::exchange(deadline_, std::max(deadline_, elapsed() + kGraceSeconds));
  work();
  deadline_ = deadline;
}

void Run::poll() {
  const double now = elapsed();
  if (now >= deadline_) throw Halt{Status::kTimeLimit};
  if (now < next_heartbeat_ || !settings_.heartbeat) return;
  settings_.heartbeat(progress());
  next_heartbeat_ = elapsed() + kHeartbeatSeconds;
}

bool Run::proceed(std::int64_t own_limit) {
  if (!ended() && nit_ >= settings_.max_iter.value_or(own_limit))
    termination_check_.stop(Status::kIterationLimit);
  if (!ended()) poll();
  return !ended();
}

void Run::complete_step(View x, const std::function<Residuals()>& residuals) {
  ++nit_;
  if (!settings_.callback) return;
  const Residuals here = residuals();
  Progress state = progress();
  state.fun = here.fun;
  state.max_violation = here.violation.absolute;
  if (settings_.callback(x, state, best().certificate)) termination_check_.stop(Status::kStopped);
}

void Run::include_work(const Result& other) {
  nit_ += other.nit;
  nfev_ += other.nfev;
  context_.rows_passed += other.passes * stored_rows_;
  context_.counts = other.counts;  // it began with ours
  for (const Progress& entry : other.history) history_.record_if_due([&] { return entry; });
}

Progress Run::progress() const {
  const size_t rows = std::max<size_t>(stored_rows_, 1);
  const Bound proved = problem_.quasiconvex ? Bound{} : bound();
  return {.nit = nit_,
          .nfev = nfev_,
          .passes = static_cast<std::int64_t>((context_.rows_passed + rows - 1) / rows),
          .time = elapsed(),
          .fun = best().residuals.fun,
          .max_violation = best().residuals.violation.absolute,
          .bound = proved.value,
          .local_bound = proved.local,
          .bound_radius = proved.radius};
}

void Run::propose(View x, std::optional<double> fun) {
  if (!all_finite(x)) return;
  proposal_.assign(x.begin(), x.end());
  proposed_fun_ = fun;
}

void Run::offer_point(View x, const Residuals& residuals) {
  proposal_.clear();
  termination_check_.note_value(residuals.fun);
  if (!at_start_ && std::ranges::equal(x, start_)) at_start_ = residuals;
  incumbent_.offer_point(x, residuals);
}

bool Run::prove(PrimalDual primal_dual, Standard standard) {
  primal_dual.is_local = false;
  if (!termination_check_.is_optimal(primal_dual, standard)) {
    primal_dual.is_local = true;
    if (!is_locally_optimal(primal_dual, standard)) return false;
  }
  if (termination_check_.is_refuted(primal_dual, best())) return false;
  offer_point(primal_dual.x, primal_dual.residuals);
  incumbent_.set_proof(primal_dual);
  return true;
}

bool Run::is_locally_optimal(const PrimalDual& primal_dual, Standard standard) {
  const auto& [x, residuals, certificate, is_local] = primal_dual;
  // In few variables, cuts that surround the point are worth waiting for.
  if (problem_.size() <= kMostSurroundedVariables && !ended()) return false;
  if (incumbent_.is_proved_everywhere() || !certificate ||
      !decay_.has_fallen(termination_check_.checker(), *certificate) ||
      !termination_check_.is_optimal(primal_dual, standard))
    return false;
  if (certificate != last_line_search_.certificate) {
    ++nfev_;
    last_line_search_ = {certificate,
                         termination_check_.checker().rises_within_radius(
                             {x, residuals.fun, residuals.violation}, *certificate, context_)};
  }
  return last_line_search_.rose;
}

bool Run::end_infeasible(const CertificatePtr& certificate, View x,
                         std::optional<double> tolerance_size) {
  if (!certificate || has_feasible_point()) return false;
  const Cuts& cuts = certificate->constraints();
  double size = 0;
  for (size_t i = 0; i < cuts.size() && !tolerance_size; ++i) {
    const double y = certificate->constraint_duals()[i];
    size += std::abs(y) * cuts.info[i].tolerance_scale(cuts.rows[i], y);
  }
  if (!termination_check_.claim_infeasible(*certificate, x, tolerance_size.value_or(size)))
    return false;
  incumbent_.set_bound(certificate);
  return true;
}

bool Run::end_unbounded(const Ray& ray) {
  if (!termination_check_.claim_unbounded(best().residuals)) return false;
  result_.ray.assign(ray.direction().begin(), ray.direction().end());
  incumbent_.set_bound(nullptr);
  return true;
}

void Run::end_without_minimum(View direction) {
  result_.ray.assign(direction.begin(), direction.end());
  rescale(result_.ray, 1 / norm(direction));
  if (!ended()) termination_check_.give_up(kStalledWithoutMinimum);
}

Result Run::execute(const std::function<void(Run&)>& method) {
  for (const bool finishing : {false, true}) {
    try {
      if (finishing) {
        check_last_points();
        test_proof();
      } else {
        method(*this);
      }
    } catch (const Halt& halt) {
      termination_check_.stop(halt.status);
    }
  }
  termination_check_.compare_bound_with_value(best(), rounding_of_cuts_);
  termination_check_.conclude(best());
  result_.status = termination_check_.status().value_or(Status::kStalled);
  result_.message =
      termination_check_.message() + (incumbent_.is_checked() ? "" : kUncheckedMessage);
  if (!result_.ray.empty() && result_.status != Status::kUnbounded) result_.message += kNoMinimum;
  context_.poll = [] {};
  report_certificate();
  static_cast<Progress&>(result_) = progress();
  result_.checked = incumbent_.is_checked();
  result_.x.assign(best().x.begin(), best().x.end());
  result_.history = history_.close(result_);
  for (Progress& entry : result_.history) {
    if (!termination_check_.has_bounds()) entry.bound = entry.local_bound = -kInfinity;
  }
  result_.counts = std::move(context_.counts);
  if (problem_.quasiconvex) result_.bound_radius = bound().radius;
  return std::move(result_);
}

// A time limit does not cut this short: a result should have a true violation.
void Run::check_last_points() {
  const std::optional<Status> status = termination_check_.status();
  context_.finishing = true;
  if (settings_.checks_late)
    deadline_ = status == Status::kInterrupted ? elapsed() + kGraceSeconds : kInfinity;
  const Vector x = std::exchange(proposal_, {});
  if (!x.empty() && proposed_fun_) {
    incumbent_.set_point(x, residuals_at(x, *proposed_fun_));
  } else if (!x.empty() && !incumbent_.is_proved()) {
    check_point(x);
  }
  if (incumbent_.is_proved() || status == Status::kInfeasible || status == Status::kUnbounded ||
      !termination_check_.default_standard())
    return;
  if (proposed_duals_) offer_bound(proposed_duals_());
  if (status == Status::kStalled && prove(best(), Standard::kTest)) return;
  // The default method must not end worse than its start. It may have seen that only on a sample,
  // or given it up for a point that a later bound showed to lie too low.
  if (at_start_) {
    offer_point(start_, *at_start_);
  } else if (objective_->structure().built_in) {
    check_point(start_);
  }
}

void Run::test_proof() {
  if (problem_.quasiconvex || !termination_check_.is_open() ||
      !termination_check_.is_optimal(best(), Standard::kTest))
    return;
  if (const std::optional<Owner> owner = contradicted_oracle(*this))
    termination_check_.claim_not_convex(*owner);
}

void Run::check_point(View x) {
  Vector g(x.size());
  const double fun = evaluate(x, g);
  incumbent_.guess(x, fun);
  Residuals residuals = residuals_at(x, fun);
  // Nothing says what a violation has gained here, so it cannot make the default method optimal.
  if (residuals.violation.relative > 0 && termination_check_.default_standard())
    residuals.violation_gain = kInfinity;
  offer_point(x, residuals);
  if (std::isinf(fun) || problem_.quasiconvex || best().certificate || !result_.ray.empty()) return;
  offer_bound(certify_cut({g}, objective_cut(x, fun, g)));
}

void Run::report_certificate() {
  result_.box_multipliers.assign(problem_.size(), 0);
  const auto [x, residuals, certificate, is_local] = best();
  if (!certificate) return;
  const Bound proved = bound();
  std::vector<Multiplier> multipliers = certificate->multipliers();
  double scale = 1;
  if (result_.status == Status::kInfeasible) {
    scale = 0;
    for (const Multiplier& entry : multipliers) scale = std::max(scale, std::abs(entry.weight));
    if (scale == 0) scale = 1;  // only feasibility cuts conflict
  } else if (problem_.quasiconvex) {
    result_.proximity = std::max(0.0, -proved.local);
    return;
  } else if (std::isinf(proved.local)) {
    return;
  } else if (std::isfinite(residuals.fun)) {
    result_.gap = std::abs(residuals.fun - proved.value) / std::max(1.0, std::abs(residuals.fun));
  }
  result_.multipliers = std::move(multipliers);
  for (Multiplier& entry : result_.multipliers) entry.weight /= scale;
  result_.loss_multipliers = certificate->loss_duals();
  for (auto& [owner, sum] : certificate->payloads()) {
    rescale(sum.entries, 1 / scale);
    if (!sum.entries.empty()) result_.payloads[owner] = std::move(sum.entries);
    for (auto& [data, part] : sum.losses) {
      part.write_out(*data, context_);
      rescale(part.written, 1 / scale);
      result_.loss_multipliers[data] = std::make_shared<Vector>(std::move(part.written));
    }
  }
  domain().bound_multipliers(certificate->residual(), result_.box_multipliers);
  rescale(result_.box_multipliers, 1 / scale);
}

InfiniteStart::InfiniteStart()
    : std::invalid_argument(
          "the objective or a constraint is infinite at the starting point, or has an infinite "
          "subgradient there; give an x0 at which all are finite") {}

}  // namespace subgrad
