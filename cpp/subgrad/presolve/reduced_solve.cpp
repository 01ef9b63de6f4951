#include "subgrad/presolve/reduced_solve.hpp"

#include <algorithm>

#include "subgrad/presolve/reduced_problem.hpp"

namespace subgrad {
namespace {

bool is_cut_short(Status status) {
  return status == Status::kIterationLimit || status == Status::kTimeLimit ||
         status == Status::kStopped || status == Status::kInterrupted;
}

const ReducedProblem& replace(std::unique_ptr<ReducedProblem>& last, const ReducedTask& task) {
  const std::unique_ptr<ReducedProblem> old = std::move(last);  // of no use, even after a throw
  last = std::make_unique<ReducedProblem>(task.program, task.reductions, old.get());
  return *last;
}

class ReducedSolve {
 public:
  ReducedSolve(Run& run, const ReducedTask& task)
      : run_(run),
        task_(task),
        reduced_(replace(task.last ? *task.last : own_, task)),
        began_(run.elapsed()),
        is_equivalent_(!task.cap && !task.reductions.has_composed_epigraphs() &&
                       !task.program.has_cones()) {}

  ReducedSolution solve(const Method& method) const {
    const Settings settings = inner_settings();
    Run inner(reduced_.problem(), settings);
    inner.context().counts = run_.context().counts;
    ++inner.context().counts["presolved_solves"];
    Result result = inner.execute(method);
    if (is_equivalent_) run_.termination_check().note_value(result.history[0].fun);
    for (Progress& entry : result.history) entry = in_run(entry);
    run_.include_work(result);
    ReducedSolution solution{result.status, restore_point(result.x), {}, {}};
    run_.propose(within_domain(solution.x));
    if (is_cut_short(result.status)) run_.termination_check().stop(result.status);
    const CertificatePtr proof = inner.best().certificate;
    if (!proof || !proof->has_objective() || std::isinf(result.local_bound)) return solution;
    solution.multipliers = reduced_.restore_multipliers(result);
    solution.tangent_at = restore_point(proof->z().empty() ? result.x : proof->z());
    return solution;
  }

 private:
  Vector restore_point(View reduced) const {
    Vector x = reduced_.restore_point(reduced);
    if (task_.cap) task_.cap->restore_point(x);
    return x;
  }

  Vector within_domain(Vector x) const {
    if (task_.cap) task_.cap->take_up_excess(x);
    run_.domain().project(x);
    return x;
  }

  // The counts go on from the run's. Values and bounds are shown only if they are the run's too.
  Progress in_run(const Progress& inner) const {
    Progress now = inner;
    if (!is_equivalent_) {
      const PrimalDual best = run_.best();
      const Bound bound = run_.bound();
      now.fun = best.residuals.fun;
      now.max_violation = best.residuals.violation.absolute;
      now.bound = bound.value;
      now.local_bound = bound.local;
      now.bound_radius = bound.radius;
    }
    now.nit += run_.nit();
    now.time += began_;
    return now;
  }

  bool call_back(View reduced, const Progress& inner) const {
    const Vector x = within_domain(restore_point(reduced));
    Progress now = in_run(inner);
    if (!is_equivalent_) {
      Vector g(x.size());
      now.fun = run_.problem().objective->evaluate(x, g, run_.context());
      now.max_violation = run_.residuals_at(x, now.fun).violation.absolute;
    }
    return run_.settings().callback(x, now, nullptr);
  }

  Settings inner_settings() const {
    Settings settings = run_.settings();
    settings.x0 = reduced_.reduce_point(task_.start);
    settings.warm_start = settings.warm_start && !task_.cap;  // a cap's solutions lie far apart
    settings.warm_duals.clear();
    settings.is_repeated = settings.is_repeated && !task_.cap;
    settings.tol = task_.tol;
    settings.time_limit -= began_;
    if (settings.max_iter) *settings.max_iter -= run_.nit();
    if (settings.callback)
      settings.callback = [this](View x, const Progress& now, const CertificatePtr&) {
        return call_back(x, now);
      };
    if (settings.heartbeat)
      settings.heartbeat = [this](const Progress& now) { run_.settings().heartbeat(in_run(now)); };
    return settings;
  }

  Run& run_;
  const ReducedTask& task_;
  std::unique_ptr<ReducedProblem> own_;
  const ReducedProblem& reduced_;
  double began_;
  bool is_equivalent_;  // the reduced problem has the run's own values, violations and bounds
};

}  // namespace

ReducedSolution solve_reduced(Run& run, const Method& method, const ReducedTask& task) {
  return ReducedSolve(run, task).solve(method);
}

}  // namespace subgrad
