#include "subgrad/solver/default_method.hpp"

#include "subgrad/bundle/bundle_method.hpp"
#include "subgrad/generation/constraint_generation.hpp"
#include "subgrad/master/tuning.hpp"
#include "subgrad/presolve/presolve.hpp"

namespace subgrad {
namespace {

void project_and_read(Run& run) {
  run.verdict().hold_to_default_standard();
  std::unique_ptr<Rule> rule = make_program_rule(run);  // each of the two reformulates
  ++run.context().counts[rule ? "drivers.generation" : "drivers.bundle"];
  if (!rule) rule = make_level_rule(run);

  while (run.proceed(tuning::kMostSteps)) {
    const Stage stage = rule->project();
    bool gained = false;
    if (stage == Stage::kEmpty) {
      gained = rule->subproblem().resolve_conflict() || rule->use_emptiness();
    } else if (stage != Stage::kFailed) {
      gained = rule->visit(stage);  // reads the rows, and asks for the verdict
    }
    if (gained || run.ended()) continue;
    rule->subproblem().guard_against_rounding();
    if (!rule->recover()) run.verdict().give_up();
  }
}

}  // namespace

void default_method(Run& run) {
  run.verdict().hold_to_default_standard();
  if (!run.settings().forced.no_presolve) solve_unlifted(run, project_and_read);
  if (!run.ended()) project_and_read(run);
}

}  // namespace subgrad
