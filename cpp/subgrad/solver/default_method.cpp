#include "subgrad/solver/default_method.hpp"

#include "subgrad/bundle/bundle_method.hpp"
#include "subgrad/generation/constraint_generation.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/presolve/presolve.hpp"

namespace subgrad {
namespace {

void project_and_read(Run& run) {
  run.termination_check().hold_to_default_standard();
  std::unique_ptr<Rule> rule = make_program_rule(run);  // each of the two reformulates
  ++run.context().counts[rule ? "drivers.generation" : "drivers.bundle"];
  if (!rule) rule = make_level_rule(run);

  while (run.proceed(tuning::kMostSteps)) {
    const QpStatus status = rule->project();
    bool gained = false;
    if (status == QpStatus::kInfeasible) {
      gained = rule->master().resolve_conflict() || rule->use_emptiness();
    } else if (status != QpStatus::kFailed) {
      gained = rule->visit(status);  // reads the rows, and asks for the termination check
    }
    if (gained || run.ended()) continue;
    rule->master().guard_against_rounding();
    if (!rule->recover()) run.termination_check().give_up();
  }
}

}  // namespace

void default_method(Run& run) {
  run.termination_check().hold_to_default_standard();
  if (!run.settings().forced.no_presolve) solve_presolved(run, project_and_read);
  if (!run.ended()) project_and_read(run);
}

}  // namespace subgrad
