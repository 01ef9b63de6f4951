#include "subgrad/bundle/finite_start.hpp"

#include "subgrad/master/tuning.hpp"

namespace subgrad {

std::optional<Trial> finite_start(Run& run, CuttingPlaneModel& model, Vector x,
                                  const std::function<Trial(View)>& evaluate) {
  while (!run.ended()) {
    Trial trial;
    run.evaluate_start(x, [&] { trial = evaluate(x); });
    if (trial.finite()) return trial;
    if (!model.exclude(x)) throw InfiniteStart();
    run.offer_point(x, {kInfinity, {kInfinity, kInfinity}});
    run.complete_step(x, [&] { return trial.residuals; });
    if (!run.proceed(tuning::kMostIterations)) break;
    x = model.feasible_start(run, trial.x, true);
    if (x == trial.x && !run.ended()) throw InfiniteStart();
  }
  return std::nullopt;
}

}  // namespace subgrad
