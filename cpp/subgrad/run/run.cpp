#include "subgrad/run/run.hpp"

#include <stdexcept>
#include <utility>

#include "subgrad/problem/functions/regularized.hpp"
#include "subgrad/proof/messages.hpp"

namespace subgrad {
namespace {

constexpr double kHeartbeatSeconds = 0.05;
// After Ctrl-C, checking the last point may take this long.
constexpr double kGraceSeconds = 0.4;

}  // namespace

Run::Run(const Problem& problem, const Settings& settings)
    : problem_(problem),
      settings_(settings),
      objective_(make_regularized(problem.objective, problem.regularizer)),
      context_(settings.threads),
      verdict_(problem, settings.tol, settings.maximizing),
      next_heartbeat_(kHeartbeatSeconds),
      deadline_(settings.time_limit),
      start_(settings.x0),
      stored_rows_(problem.constraint_structure().stored_rows +
                   objective_->structure().stored_rows) {
  context_.poll = [this] { poll(); };
  if (start_.empty()) {
    start_.resize(problem.size());
    domain().default_start(start_);
  }
  domain().project(start_);
  best_x_ = proposal_ = start_;
  best_.violation = {kInfinity, kInfinity};
}

double Run::evaluate(View x, Span g) {
  ++nfev_;
  return objective_->evaluate(x, g, context_);
}

double Run::linearize(const Query& query, Cuts& out) {
  ++nfev_;
  return objective_->linearize(query, out, context_);
}

Violation Run::violation(View x) {
  unused_cuts_.clear();
  Violation violation = problem_.separate({.x = x}, unused_cuts_, context_);
  if (violation.relative == 0 || !verdict_.feasible(violation) || verdict_.default_standard())
    return violation;
  // A function in tiny units passes the floor of 1 anywhere. Its slope shows its own scale.
  Cuts cuts;
  problem_.separate({.x = x, .members = 1}, cuts, context_);
  for (size_t i = 0; i < cuts.size(); ++i) {
    const Row row = cuts.rows[i];
    const double own_size = norm(row.values) * std::max(1.0, norm(x));
    if (cuts.info[i].shape != Shape::kCut || own_size == 0) continue;
    const double excess = Violation::excess(cuts.height(i, x), cuts.info[i].magnitude);
    violation.relative =
        std::max(violation.relative, excess / cuts.info[i].tolerance_scale(row, 1, own_size));
  }
  return violation;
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
    verdict_.stop(Status::kIterationLimit);
  if (!ended()) poll();
  return !ended();
}

void Run::complete_step(View x, const std::function<Figures()>& figures) {
  ++nit_;
  if (!settings_.callback) return;
  const Figures here = figures();
  Progress state = progress();
  state.fun = here.fun;
  state.max_violation = here.violation.absolute;
  if (settings_.callback(x, state)) verdict_.stop(Status::kStopped);
}

void Run::include_work(const Result& other) {
  nit_ += other.nit;
  nfev_ += other.nfev;
  context_.rows_passed += other.passes * stored_rows_;
  for (const Progress& entry : other.history) history_.record(entry);
}

Progress Run::progress() const {
  const size_t rows = std::max<size_t>(stored_rows_, 1);
  const Bound proved = problem_.quasiconvex ? Bound{} : bound();
  return {.nit = nit_,
          .nfev = nfev_,
          .passes = static_cast<std::int64_t>((context_.rows_passed + rows - 1) / rows),
          .time = elapsed(),
          .fun = best_.fun,
          .max_violation = best_.violation.absolute,
          .bound = proved.value,
          .local_bound = proved.local,
          .bound_radius = proved.radius};
}

void Run::propose(View x, std::optional<double> fun) {
  if (!all_finite(x)) return;
  proposal_.assign(x.begin(), x.end());
  proposed_fun_ = fun;
}

// A value below the bound comes from using up the constraints' tolerance, and is no gain.
bool Run::is_better(Figures figures) const {
  const bool feasible = verdict_.feasible(figures.violation);
  if (feasible != has_feasible_point()) return feasible;
  if (!feasible && figures.violation.absolute != best_.violation.absolute)
    return figures.violation.absolute < best_.violation.absolute;
  if (std::max(figures.violation.relative, best_.violation.relative) == 0 || problem_.quasiconvex)
    return figures.fun < best_.fun;
  const double floor = verdict_.strict_bound(certificate_, best_x_).value;
  return std::max(figures.fun, 2 * floor - figures.fun) <
         std::max(best_.fun, 2 * floor - best_.fun);
}

void Run::offer(View x, Figures figures, Keep keep) {
  proposal_.clear();
  verdict_.note_value(figures.fun);
  if (!at_start_ && std::ranges::equal(x, start_)) at_start_ = figures;
  if (keep == Keep::kBetter && checked_ && (proved_ || !is_better(figures))) return;
  assign(x, best_x_);
  best_ = figures;
  checked_ = true;
}

void Run::offer(const CertificatePtr& certificate, Keep keep) {
  if (!certificate && keep == Keep::kBetter) return;
  if (keep == Keep::kNew || !certificate_ ||
      (!proved_ && verdict_.bound(certificate, best_x_).at_least(bound())))
    certificate_ = certificate;
}

bool Run::offer(const Evidence& evidence) {
  if (!verdict_.is_optimal(evidence)) return false;
  offer(evidence.x, evidence.figures, Keep::kNew);
  certificate_ = evidence.certificate;
  proved_ = true;
  return true;
}

bool Run::end_infeasible(const CertificatePtr& certificate, View x) {
  if (has_feasible_point() || !verdict_.claim_infeasible(*certificate, x)) return false;
  certificate_ = certificate;
  return true;
}

bool Run::end_unbounded(const Cuts& cuts, View ray) {
  if (!verdict_.claim_unbounded(best_.violation, cuts, ray)) return false;
  result_.ray.assign(ray.begin(), ray.end());
  certificate_ = nullptr;
  return true;
}

Result Run::execute(const std::function<void(Run&)>& method) {
  for (const bool finishing : {false, true}) {
    try {
      if (finishing) {
        check_last_points();
      } else {
        method(*this);
      }
    } catch (const Halt& halt) {
      verdict_.stop(halt.status);
    }
  }
  verdict_.conclude(best());
  result_.status = verdict_.status().value_or(Status::kStalled);
  result_.message = verdict_.message() + (checked_ ? "" : kUncheckedMessage);
  static_cast<Progress&>(result_) = progress();
  result_.checked = checked_;
  result_.x = best_x_;
  result_.history = history_.close(result_);
  report_certificate();
  return std::move(result_);
}

// A time limit does not cut this short: a result should have a true violation.
void Run::check_last_points() {
  const std::optional<Status> status = verdict_.status();
  context_.finishing = true;
  deadline_ = status == Status::kInterrupted ? elapsed() + kGraceSeconds : kInfinity;
  const Vector x = std::exchange(proposal_, {});
  if (!x.empty() && proposed_fun_) {
    offer(x, {*proposed_fun_, violation(x)}, Keep::kNew);
  } else if (!x.empty() && !proved_) {
    check_point(x);
  }
  if (proved_ || status == Status::kInfeasible || status == Status::kUnbounded ||
      !verdict_.default_standard())
    return;
  // The default method must not end worse than its start. It may have seen that only on a sample,
  // or given it up for a point that a later bound showed to lie too low.
  if (at_start_) {
    offer(start_, *at_start_);
  } else if (objective_->structure().built_in) {
    check_point(start_);
  }
}

void Run::check_point(View x) {
  Vector g(x.size());
  const double fun = evaluate(x, g);
  if (!checked_) {
    assign(x, best_x_);
    best_.fun = fun;
  }
  const Violation found = violation(x);
  // Nothing says what a violation has gained here, so it cannot make the default method optimal.
  const bool unpriced = found.relative > 0 && verdict_.default_standard();
  offer(x, {fun, found, unpriced ? kInfinity : 0});
  if (std::isinf(fun) || problem_.quasiconvex || certificate_ || !result_.ray.empty()) return;
  Cut cut = linearization(x, fun, g);
  cut.payload = objective_->payload();
  certificate_ = certificate_of(x.size(), {g}, cut);
}

void Run::report_certificate() {
  result_.box_multipliers.assign(problem_.size(), 0);
  if (!certificate_) return;
  const Bound proved = bound();
  double scale = certificate_->objective_weight;
  if (result_.status == Status::kInfeasible) {
    for (const Multiplier& entry : certificate_->multipliers)
      scale = std::max(scale, std::abs(entry.weight));
  } else if (problem_.quasiconvex) {
    result_.proximity = std::max(0.0, -proved.local);
    result_.bound_radius = proved.radius;
    return;
  } else if (std::isinf(proved.local)) {
    return;
  } else if (std::isfinite(best_.fun)) {
    result_.gap = std::abs(best_.fun - proved.value) / std::max(1.0, std::abs(best_.fun));
  }
  result_.multipliers = certificate_->multipliers;
  for (Multiplier& entry : result_.multipliers) entry.weight /= scale;
  for (const auto& [owner, payload, weight] : certificate_->payloads)
    payload->add_to(weight / scale, result_.payloads[owner]);
  domain().limit_multipliers(certificate_->slope, result_.box_multipliers);
  rescale(result_.box_multipliers, 1 / scale);
}

void throw_infinite_start() {
  throw std::invalid_argument(
      "the objective or a constraint is infinite at the starting point, or has an infinite "
      "subgradient there; give an x0 at which all are finite");
}

}  // namespace subgrad
