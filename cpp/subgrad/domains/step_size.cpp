#include "subgrad/domains/step_size.hpp"

namespace subgrad {
namespace {

constexpr double kRootAccuracy = 1e-12;  // accept a left side this far below the target
constexpr double kRootAim = 1 - 2e-14;   // aim just below it, so that rounding stays safe
constexpr double kMostGrowth = 1e6;      // of lambda in one iteration, with no bracket yet
constexpr double kSlowMove = 0.75;       // of the last one: bisection would do better
constexpr double kShrinkage = 16;        // divides lambda while the bracket still begins at zero
constexpr int kMostEvaluations = 300;    // only a guard: bisection ends sooner

// phi(lambda) = target. The quadratic model is exact on each piece of a box or a simplex.
struct ValueEquation {
  static double left_side(const Phi& phi) { return phi.value; }
  static double move(const Phi& phi, double deficit) {
    const double discriminant = square(phi.slope) + 2 * phi.curvature * deficit;
    return discriminant > 0 && std::isfinite(discriminant)
               ? 2 * deficit / (phi.slope + std::sqrt(discriminant))
               : deficit / phi.slope;
  }
};

// phi'(lambda) = target.
struct SlopeEquation {
  static double left_side(const Phi& phi) { return phi.slope; }
  static double move(const Phi& phi, double deficit) { return deficit / phi.curvature; }
};

// Newton's method within a bracket, from `state`, which holds one evaluation. It bisects when a
// move leaves the bracket or is slow, and always ends where the left side is at most the target.
template <class Equation>
StepSize safeguarded_newton(const Domain& domain, PointView from, View g, double target,
                            double largest, StepSize state, PointSpan to) {
  double low = 0;
  double high = kInfinity;
  double last_move = kInfinity;
  while (true) {
    const double left = Equation::left_side(state.phi);
    const bool safe = left <= target;
    if (safe && (left >= target * (1 - kRootAccuracy) || state.lambda >= largest)) return state;
    (safe ? low : high) = state.lambda;
    if (low >= high * kRootAim || state.evaluations >= kMostEvaluations) {
      if (!safe) state.phi = domain.step(from, g, low, to);
      state.lambda = low;
      return state;
    }
    const double move = Equation::move(state.phi, target * kRootAim - left);
    double next = state.lambda + move;
    if (std::isinf(high)) {
      next = std::min(next > low ? next : kInfinity, std::min(kMostGrowth * low, largest));
    } else if (!(next > low && next < high) || std::abs(move) > last_move * kSlowMove) {
      next = low > 0 ? std::sqrt(low) * std::sqrt(high) : high / kShrinkage;
    }
    last_move = std::isinf(high) ? kInfinity : std::abs(next - state.lambda);
    state = {next, domain.step(from, g, next, to), state.evaluations + 1};
  }
}

StepSize stay(PointView from, PointSpan to) {
  assign(from.x, to.x);
  assign(from.logs, to.logs);
  return {.lambda = 0, .phi = {}, .evaluations = 0, .no_root = true};
}

// Beyond this multiple of its first guess, lambda counts as infinite.
constexpr double kInfiniteGrowth = 1e100;
// Sums of a few such numbers do not overflow.
constexpr double kLargestLambda = 1e300;

}  // namespace

StepSize solve_step_size(const Domain& domain, PointView from, View g, double h, double cap,
                         PointSpan to) {
  const double target = h * h / 2;
  const double guess = kRootAim * h / domain.dual_norm(g);  // Example 1, and a lower bound
  if (!std::isfinite(guess)) return stay(from, to);
  StepSize step{guess, domain.step(from, g, guess, to), 1};
  // A slope of zero may be underflow, so only the limit can tell that there is no root.
  if (step.phi.slope <= 0 && domain.slope_limit(from.x, g) <= 0) return stay(from, to);
  const double largest = std::min(std::min(cap, kInfiniteGrowth) * guess, kLargestLambda);
  step = safeguarded_newton<ValueEquation>(domain, from, g, target, largest, step, to);
  return step.lambda >= kInfiniteGrowth * guess && step.phi.slope <= 0 ? stay(from, to) : step;
}

StepSize solve_cut(const Domain& domain, PointView from, View g, double violation, PointSpan to) {
  const double limit = domain.slope_limit(from.x, g);
  const double target = std::min(violation, limit * (1 - kRootAccuracy));
  const double g_norm = domain.dual_norm(g);
  const double guess = kRootAim * target / g_norm / g_norm;
  StepSize step;
  if (guess > 0 && std::isfinite(guess)) {
    step = {guess, domain.step(from, g, guess, to), 1};
    const double largest = std::min(kInfiniteGrowth * guess, kLargestLambda);
    step = safeguarded_newton<SlopeEquation>(domain, from, g, target, largest, step, to);
  } else {
    step = stay(from, to);
  }
  step.no_root = violation > limit;
  return step;
}

}  // namespace subgrad
