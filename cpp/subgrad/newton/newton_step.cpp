#include "subgrad/newton/newton_step.hpp"

#include "subgrad/generation/relaxation.hpp"
#include "subgrad/problem/functions/sum.hpp"

namespace subgrad {

NewtonStep::NewtonStep(Run& run, std::span<const NewtonModel> models, View center)
    : run_(run), models_(models), problem_(run.problem()), point_(center.begin(), center.end()) {
  std::vector<FunctionPtr> terms;
  auto model = models.begin();
  for (const FunctionPtr& term : summands_of(problem_.objective))
    terms.push_back(term->structure().smooth ? (model++)->function() : term);
  problem_.objective = terms.size() == 1 ? terms[0] : make_sum(std::move(terms));
}

bool NewtonStep::is_explicit() {
  const Settings settings = inner_settings(run_, point_, 0);
  return !problem_.constraint_structure().has_any_cuts &&
         Relaxation::objective_of(Run(problem_, settings)).has_value();
}

// Then the step is a back substitution, and the model's duals are all 0.
bool NewtonStep::is_one_root() const {
  Vector lower(point_.size(), -kInfinity);
  Vector upper(point_.size(), kInfinity);
  problem_.domain->bounds(lower, upper);
  return problem_.objective == models_[0].function() && models_[0].has_root() &&
         !models_[0].loss().takes_log && problem_.constraints.empty() &&
         problem_.regularizer.empty() && std::ranges::max(lower) == -kInfinity &&
         std::ranges::min(upper) == kInfinity;
}

void NewtonStep::solve(const Driver& drive, double tol, bool is_warm) {
  if (is_one_root()) {
    axpy(1, models_[0].duals_from(nullptr).move, point_);
    Vector g(point_.size());
    residuals_.fun = problem_.objective->evaluate(point_, g, run_.context());
    has_point_ = all_finite(point_);
    return;
  }
  Settings settings = inner_settings(run_, point_, tol);
  settings.warm_start = is_warm;
  Run inner(problem_, settings);
  inner.context().keeps_duals = true;
  Result result = execute_within(run_, inner, drive);
  point_ = std::move(result.x);
  residuals_ = inner.best().residuals;
  is_infeasible_ = result.status == Status::kInfeasible;
  has_point_ = result.checked && residuals_.violation.relative <= run_.settings().tol &&
               result.status != Status::kUnbounded;
  if (inner.termination_check().has_bounds()) certificate_ = inner.best().certificate;
  run_.termination_check().distrust_columns(inner.termination_check().distrusted_columns());
}

bool NewtonStep::proves_infeasible() const {
  if (!is_infeasible_ || !run_.end_infeasible(certificate_, point_)) return false;
  run_.propose(point_);
  return true;
}

CertificatePtr NewtonStep::certificate() const {
  if (is_one_root())
    return run_.certify({.cuts = {},
                         .y = {},
                         .terms = {&run_.problem().objective, 1},
                         .losses = {{0, models_[0].duals_from(nullptr)}}});
  const KeptDuals* kept = certificate_ ? certificate_->duals() : nullptr;
  if (!kept) return nullptr;
  std::vector<FunctionPtr> terms = kept->terms;
  Duals duals = kept->duals;
  auto model = models_.begin();
  for (const FunctionPtr& term : summands_of(run_.problem().objective)) {
    if (!term->structure().smooth) continue;
    const auto place =
        static_cast<size_t>(std::ranges::find(terms, model->function()) - terms.begin());
    if (place == terms.size()) return nullptr;  // it is only a cut of the whole objective
    terms[place] = term;
    std::erase_if(duals.losses, [place](const TermDuals& own) { return own.term == place; });
    duals.losses.push_back({place, (model++)->duals_from(certificate_.get())});
  }
  duals.terms = terms;
  return run_.certify(std::move(duals));
}

}  // namespace subgrad
