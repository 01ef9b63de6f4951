#include "subgrad/run/proof_test.hpp"

#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {
namespace {

// The step is to gain so many times what the tolerance or an oracle's rounding could hide.
constexpr double kVisibleFall = 100;
// Of the size of x or of the start. At a smooth minimum, where the gradient promises nothing, this
// is the step.
constexpr double kLongestStep = 1e-3;

Evaluation evaluate_terms(Run& run, const std::vector<FunctionPtr>& terms, View x) {
  Evaluation found{terms, Vector(terms.size(), kInfinity), Vector(x.size())};
  Vector g(x.size());
  run.count_evaluation();
  for (size_t k = 0; k < terms.size(); ++k) {
    found.heights[k] = terms[k]->evaluate(x, g, run.context());
    if (std::isinf(found.heights[k])) break;
    axpy(1, g, found.gradient);
  }
  return found;
}

bool has_cut_above(Run& run, const Certificate& proof, View x, const Evaluation& there) {
  Vector heights = there.heights;
  for (size_t k = 0; k < heights.size(); ++k)
    heights[k] = there.terms[k]->structure().ceiling(heights[k]) + run.rounding_of_cuts(x);
  const Cuts& cuts = proof.oracle_cuts();
  for (size_t i = 0; i < cuts.size(); ++i) {
    if (lies_above(cuts.rows[i], cuts.info[i], x, heights[cuts.info[i].member])) return true;
  }
  return false;
}

// An oracle may fail outside the stored rows.
bool meets_stored_rows(Run& run, View x) {
  const Problem& problem = run.problem();
  Cuts unused;
  for (Owner block = 0; block < std::ssize(problem.constraints); ++block) {
    if (problem.constraints[block]->structure().polyhedral &&
        problem.separate_block(block, {.x = x}, unused, run.context()).relative > 0)
      return false;
  }
  return true;
}

}  // namespace

std::optional<Owner> contradicted_oracle(Run& run) {
  const auto [x, residuals, proof, is_local] = run.best();
  const Cuts& constraints = proof->constraints();
  const Vector ceilings =
      constraint_ceilings(run.problem(), residuals.violation.absolute, run.settings().tol);
  Vector gradient(x.size());
  for (size_t i = 0; i < constraints.size(); ++i) {
    const RowInfo& cut = constraints.info[i];
    const bool is_of_oracle =
        cut.owner >= 0 && !run.problem().constraints[cut.owner]->structure().built_in;
    if (is_of_oracle && lies_above(constraints.rows[i], cut, x, ceilings[cut.owner]))
      return cut.owner;
    axpy(proof->constraint_duals()[i], constraints.rows[i], gradient);
  }
  // The paper's methods keep no evaluation, and their cuts are of the whole objective.
  const bool knows_terms = residuals.evaluation || !run.termination_check().default_standard();
  if (proof->oracle_cuts().size() == 0 || !knows_terms) return std::nullopt;
  const Evaluation here =
      residuals.evaluation ? *residuals.evaluation : evaluate_terms(run, {run.objective()}, x);
  if (has_cut_above(run, *proof, x, here)) return kObjective;
  axpy(1, here.gradient, gradient);

  const double slope = run.domain().dual_norm(gradient);
  if (!(slope > 0)) return std::nullopt;
  const double hidden = std::max({run.termination_check().wanted_gap(run.best()), kUnseenRounding,
                                  kSinglePrecision * std::abs(residuals.fun)});
  const double size = std::max(norm(x), norm(run.start()));
  const double length =
      std::min(kVisibleFall * hidden / slope, kLongestStep * (size > 0 ? size : 1));
  Point from(x.size());
  assign(x, from.x);
  run.domain().take_logs(from);
  Point to = from;
  run.domain().step(from, gradient, length / slope, to);
  if (to.x == from.x || !meets_stored_rows(run, to.x)) return std::nullopt;
  if (has_cut_above(run, *proof, to.x, evaluate_terms(run, here.terms, to.x))) return kObjective;
  return std::nullopt;
}

}  // namespace subgrad
