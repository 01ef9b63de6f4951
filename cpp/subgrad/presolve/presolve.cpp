#include "subgrad/presolve/presolve.hpp"

#include "subgrad/presolve/given_rows.hpp"
#include "subgrad/presolve/postsolve.hpp"

namespace subgrad {
namespace {

bool is_cut_short(Status status) {
  return status == Status::kIterationLimit || status == Status::kTimeLimit ||
         status == Status::kStopped || status == Status::kInterrupted;
}

// Shows the progress of the reduced problem's run as that of the caller's.
class ProgressRelay {
 public:
  ProgressRelay(Run& run, const Presolved& presolved, const ReducedProblem& reduced)
      : run_(run),
        reduced_(reduced),
        began_(run.elapsed()),
        is_equivalent_(presolved.caps().empty() && presolved.reductions().kept_cone_rows() == 0 &&
                       !presolved.reductions().has_composed_epigraphs()) {}

  Settings settings() const {
    Settings settings = run_.settings();
    settings.x0 = reduced_.reduce_point(run_.start());
    settings.warm_duals.clear();
    settings.time_limit -= began_;
    if (settings.callback)
      settings.callback = [this](View x, const Progress& now, const CertificatePtr&) {
        return call_back(x, now);
      };
    if (settings.heartbeat)
      settings.heartbeat = [this](const Progress& now) { run_.settings().heartbeat(in_run(now)); };
    return settings;
  }

  void finish(Result& result) const {
    if (is_equivalent_) run_.termination_check().note_value(result.history[0].fun);
    for (Progress& entry : result.history) entry = in_run(entry);
    run_.include_work(result);
    run_.propose(point_of(result.x));
    if (is_cut_short(result.status)) run_.termination_check().stop(result.status);
  }

  Vector point_of(View reduced) const {
    Vector x = reduced_.restore_point(reduced);
    run_.domain().project(x);
    return x;
  }

 private:
  // Values and bounds are shown only if they are the run's too.
  Progress in_run(Progress now) const {
    if (!is_equivalent_) {
      const PrimalDual best = run_.best();
      const Bound bound = run_.bound();
      now.fun = best.residuals.fun;
      now.max_violation = best.residuals.violation.absolute;
      now.bound = bound.value;
      now.local_bound = bound.local;
      now.bound_radius = bound.radius;
    }
    now.time += began_;
    return now;
  }

  bool call_back(View reduced, const Progress& inner) const {
    const Vector x = point_of(reduced);
    Progress now = in_run(inner);
    if (!is_equivalent_) {
      Vector g(x.size());
      now.fun = run_.problem().objective->evaluate(x, g, run_.context());
      now.max_violation = run_.residuals_at(x, now.fun).violation.absolute;
    }
    return run_.settings().callback(x, now, nullptr);
  }

  Run& run_;
  const ReducedProblem& reduced_;
  double began_;
  bool is_equivalent_;  // the reduced problem has the run's own values, violations and bounds
};

}  // namespace

void solve_presolved(Run& run, const std::function<void(Run&)>& method,
                     std::unique_ptr<ReducedProblem>& last) {
  const std::optional<Cuts> rows = read_given_rows(run.problem(), run.context());
  if (!rows) return;
  const FlatProgram program = flatten(run.problem(), *rows, run.context());
  const Presolved presolved(program);
  if (!presolved.reductions().are_worthwhile()) return;
  const std::unique_ptr<ReducedProblem> old = std::move(last);  // of no use, even after a throw
  last = std::make_unique<ReducedProblem>(presolved, old.get());
  const ReducedProblem& reduced = *last;

  const ProgressRelay relay(run, presolved, reduced);
  const Settings settings = relay.settings();
  Run reduced_run(reduced.problem(), settings);
  ++reduced_run.context().counts["presolved_solves"];
  Result result = reduced_run.execute(method);
  relay.finish(result);
  std::vector<size_t> distrusted = reduced_run.termination_check().distrusted_columns();
  for (size_t& k : distrusted) k = reduced.variable(k);
  run.termination_check().distrust_columns(std::move(distrusted));

  run.without_time_limit([&] {
    const Vector x = relay.point_of(result.x);
    if (!all_finite(x)) return;  // it is outside the domain of a curve
    const Postsolve postsolve(run, *rows, program, x);
    const CertificatePtr proof = reduced_run.best().certificate;
    if (result.status == Status::kInfeasible) {
      postsolve.offer_farkas_certificate(reduced.restore_multipliers(result));
    } else if (proof && proof->has_objective() && std::isfinite(result.local_bound)) {
      const Vector tangent_at = reduced.restore_point(proof->z().empty() ? result.x : proof->z());
      postsolve.offer(x, postsolve.bound(tangent_at, reduced.restore_multipliers(result)));
    } else {
      postsolve.offer(x, nullptr);
    }
  });
}

}  // namespace subgrad
