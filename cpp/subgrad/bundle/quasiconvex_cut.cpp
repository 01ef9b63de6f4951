#include "subgrad/bundle/quasiconvex_cut.hpp"

#include <random>

namespace subgrad {

double add_quasiconvex_cut(Run& run, View x, const Residuals& residuals, Cuts& cuts) {
  Vector g(x.size());
  const double value = run.evaluate(x, g);
  const bool no_better = run.has_feasible_point() && value >= run.best().residuals.fun;
  if (std::isinf(value) || !(run.termination_check().feasible(residuals) || no_better))
    return value;

  // A zero gradient does not meet (2.3). Any point near x that is no better will do in its place.
  Vector near(x.begin(), x.end());
  std::minstd_rand random(static_cast<unsigned>(run.nit() + 1));
  constexpr double kFirstStep = 1e-9;  // of x, and well above its rounding
  constexpr int kAttempts = 15;        // each four times as far, which ends near the size of x
  for (int attempt = 0; norm(g) == 0 && attempt < kAttempts; ++attempt) {
    const double step = std::ldexp(kFirstStep, 2 * attempt);
    for (size_t j = 0; j < x.size(); ++j) {
      const double unit = static_cast<double>(random()) / std::minstd_rand::max();
      near[j] = x[j] + step * std::max(1.0, std::abs(x[j])) * (2 * unit - 1);
    }
    run.domain().project(near);
    const double near_value = run.evaluate(near, g);
    if (std::isinf(near_value)) set_all(g, 0);
    if (near_value < value) {
      const Residuals there = run.residuals_at(near, near_value);
      run.offer_point(near, there);
      if (!run.termination_check().feasible(there)) set_all(g, 0);
    }
  }
  if (norm(g) == 0) {
    run.termination_check().give_up(
        "The quasi-convex oracle's gradient is zero all around the point, which proves "
        "nothing. Return a normal of the level set there.");
    return value;
  }
  rescale(g, 1 / norm(g));
  cuts.add_linearization(near, 0, {g});
  return value;
}

}  // namespace subgrad
