#include "subgrad/newton/newton_method.hpp"

#include <utility>

#include "subgrad/driver/ray_search.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/newton/entropy_dual.hpp"
#include "subgrad/newton/newton_center.hpp"

namespace subgrad {
namespace {

// Of tol, and again of the last after each proof that fails. A model's gap is not the problem's.
constexpr double kModelTolerance = 0.01;
constexpr double kLeastModelTolerance = 1e-12;
// A sample may have no minimum.
constexpr int kMostStepsOnSample = 12;
// Tries for a proof after the decrement has stopped falling.
constexpr int kMostIdleSteps = 4;
// Towards an asymptote, each decrement is 1 / e of the last, and not its square.
constexpr double kSlowFall = 0.2;
constexpr int kSlowStepsToLook = 25;
// In moves. A run is given up only on a point beyond where any slow start leads. One that has
// ended has other small moves in its last one, which must not be magnified.
constexpr double kFarSteps = 1e8;
constexpr double kFarStepsAtEnd = 100;
// An exponent falls by 1 a step, from at most 709.
constexpr int kMostNewtonSteps = 1000;

class NewtonMethod {
 public:
  NewtonMethod(Run& run, const Driver& drive) : run_(run), drive_(drive), center_(run) {
    tighten();
  }

  bool solve() {
    if (!center_.begin() || !NewtonStep(run_, center_.models(), center_.x()).is_explicit())
      return false;
    ++run_.context().counts["drivers.newton"];
    while (run_.proceed(tuning::kMostIterations)) {
      NewtonStep step(run_, center_.models(), center_.x());
      step.solve(drive_, model_tol_, run_.nit() > 0 || run_.settings().warm_start);
      if (step.proves_infeasible()) return true;
      if (!take(step)) return run_.ended();
      if (!run_.incumbent().is_proved()) run_.propose(center_.x());
      run_.complete_step(center_.x(), [this] { return run_.residuals_at(center_.x()); });
      run_.record_history();
    }
    return true;
  }

 private:
  // These return false if there is nowhere to go on from.
  bool take(const NewtonStep& step) {
    const bool has_caps = center_.models().back().term().owner != kObjective;
    if (step.is_infeasible() && has_caps && approach_caps(step)) return true;
    return center_.is_sampled() ? step_on_sample(step) : step_on_all_rows(step);
  }

  bool approach_caps(NewtonStep step) {
    step.seek_feasibility();
    step.solve(drive_, model_tol_, false);
    if (!step.has_point() || run_.nit() >= kMostNewtonSteps) return false;
    const Forecast forecast = center_.forecast(step.point(), step.prices());
    return forecast.decrement > forecast.rounding && center_.search(forecast);
  }

  bool step_on_sample(const NewtonStep& step) {
    if (!step.has_point()) return center_.enlarge_sample(center_.x());
    const Forecast forecast = center_.forecast(step.point(), step.prices());
    const bool is_solved = forecast.decrement <= center_.sampling_noise(forecast);
    if (!is_solved && ++steps_on_sample_ < kMostStepsOnSample && center_.search(forecast))
      return true;
    steps_on_sample_ = 0;
    return center_.enlarge_sample(is_solved ? step.point() : center_.x());
  }

  bool step_on_all_rows(const NewtonStep& step) {
    if (!step.has_point()) return false;
    const Forecast forecast = center_.forecast(step.point(), step.prices());
    const bool is_slow =
        forecast.decrement > kSlowFall * std::exchange(decrement_, forecast.decrement);
    slow_steps_ = is_slow ? slow_steps_ + 1 : 0;
    size_ = std::max(size_, std::abs(step.residuals().fun + forecast.offset));
    if (forecast.decrement <= run_.settings().tol * size_ + forecast.rounding)
      try_proof(step, forecast);
    const bool is_due = run_.ended() ? run_.incumbent().is_proved() && slow_steps_ > 1
                                     : slow_steps_ % kSlowStepsToLook == 0;
    if (is_slow && is_due && forecast.decrement > forecast.rounding)
      look_for_asymptote(step.point(), forecast.move);
    if (!run_.ended() && (!center_.search(forecast) || run_.nit() >= kMostNewtonSteps))
      run_.termination_check().give_up();
    return true;
  }

  void tighten() { model_tol_ = std::max(kLeastModelTolerance, kModelTolerance * model_tol_); }

  void try_proof(const NewtonStep& step, const Forecast& forecast) {
    const CertificatePtr certificate = step.certificate();
    View x = step.point();
    Residuals residuals = run_.residuals_at(x);
    if (std::isinf(residuals.fun + residuals.violation.absolute)) {  // the model knows no domain
      x = center_.x();
      residuals = run_.residuals_at(x);
    }
    residuals.violation_gain = step.residuals().violation_gain;
    run_.offer_point(x, residuals);
    run_.offer_bound(certificate);
    const bool is_exact = forecast.decrement <= forecast.rounding;
    if (run_.prove({x, residuals, certificate}, is_exact ? Standard::kSolved : Standard::kAim)) {
      run_.finish();
      return;
    }
    const bool is_idle = is_exact || forecast.decrement >= least_decrement_;
    if (is_idle && model_tol_ == kLeastModelTolerance && ++idle_steps_ == kMostIdleSteps)
      run_.termination_check().give_up();
    least_decrement_ = std::min(least_decrement_, forecast.decrement);
    tighten();
  }

  // If far along the last move the point is feasible and the objective has not turned upwards,
  // there is a ray, or no minimum.
  void look_for_asymptote(View point, View move) {
    if (run_.domain().bounded()) return;
    Vector far(point.begin(), point.end());
    axpy(run_.ended() ? kFarStepsAtEnd : kFarSteps, move, far);
    Vector inside = far;
    run_.domain().project(inside);
    if (square(kFarStepsAtEnd) * squared_distance(far, inside) > squared_distance(far, point))
      return;
    const Residuals here = run_.residuals_at(point);
    const Residuals there = run_.residuals_at(inside);
    if (!run_.termination_check().feasible(there) ||
        !(there.fun < here.fun - kSlowFall * decrement_ / 2))
      return;
    for (size_t j = 0; j < far.size(); ++j) far[j] = (point[j] + inside[j]) / 2;
    const double halfway = run_.residuals_at(far).fun;
    if (there.fun > halfway + kDefaultTol * std::abs(halfway)) return;
    run_.offer_point(point, here);
    RaySearch search(run_);
    if (run_.ended() || !search.look(point) || !search.end_if_feasible())
      run_.end_without_minimum(move);
  }

  Run& run_;
  const Driver& drive_;
  NewtonCenter center_;
  double model_tol_ = run_.settings().tol;
  int steps_on_sample_ = 0;
  double size_ = 0;  // of the objective, the largest so far
  double decrement_ = kInfinity;
  double least_decrement_ = kInfinity;  // of the tries for a proof
  int slow_steps_ = 0;
  int idle_steps_ = 0;
};

}  // namespace

bool newton_method(Run& run, const Driver& drive) {
  const std::vector<SmoothTerm> terms = smooth_terms(run.problem());
  const auto suits = [](const SmoothTerm& term) {
    return NewtonModel::suits(*term.function->structure().smooth);
  };
  if (terms.empty() || !std::ranges::all_of(terms, suits) || !run.settings().route.generation)
    return false;
  return solve_entropy_by_dual(run, [&](Run& dual) { NewtonMethod(dual, drive).solve(); }) ||
         NewtonMethod(run, drive).solve();
}

}  // namespace subgrad
