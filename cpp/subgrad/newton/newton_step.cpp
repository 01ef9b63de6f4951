#include "subgrad/newton/newton_step.hpp"

#include "subgrad/generation/relaxation.hpp"
#include "subgrad/problem/cap.hpp"
#include "subgrad/problem/constraints/function_constraint.hpp"
#include "subgrad/problem/functions/linear.hpp"
#include "subgrad/problem/functions/sum.hpp"

namespace subgrad {

namespace {

FunctionPtr sum_of(std::vector<FunctionPtr> terms) {
  return terms.size() == 1 ? terms[0] : make_sum(std::move(terms));
}

}  // namespace

NewtonStep::NewtonStep(Run& run, std::span<const NewtonModel> models, View center)
    : run_(run),
      models_(models),
      problem_(run.problem()),
      center_(center),
      point_(center.begin(), center.end()) {
  std::vector<FunctionPtr> terms;
  auto model = models.begin();
  for (const FunctionPtr& term : summands_of(problem_.objective))
    terms.push_back(term->structure().smooth ? (model++)->function() : term);
  problem_.objective = sum_of(std::move(terms));
  for (ConstraintsPtr& block : problem_.constraints) {
    const Cap* cap = block->structure().smooth_cap;
    if (!cap) continue;
    std::vector<FunctionPtr> capped;
    double upper = cap->upper - cap->offset;
    for (; capped.size() < cap->losses.size(); ++model) {
      capped.push_back(model->function());
      upper -= model->offset();
    }
    if (!cap->slope.empty()) capped.push_back(make_linear({cap->slope.begin(), cap->slope.end()}));
    block = make_function_constraint(sum_of(std::move(capped)), upper);
  }
}

void NewtonStep::seek_feasibility() {
  seeks_feasibility_ = true;
  std::vector<FunctionPtr> terms;
  for (const NewtonModel& model : models_) {
    if (model.term().owner != kObjective) terms.push_back(model.function());
  }
  Vector slope(center_.size());
  problem_.constraints.clear();
  for (const ConstraintsPtr& block : run_.problem().constraints) {
    const Cap* cap = block->structure().smooth_cap;
    if (cap) axpy(1, cap->slope, slope);
    if (!cap) problem_.constraints.push_back(block);
  }
  terms.push_back(make_linear(std::move(slope)));
  problem_.objective = sum_of(std::move(terms));
  problem_.regularizer = {};
  assign(center_, point_);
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
    axpy(1, models_[0].duals_from({}).move, point_);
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
  const auto is_priced_cap = [this](const NewtonModel& model) {
    return cut_of(model.term().owner) != kAll;
  };
  if (seeks_feasibility_ || std::ranges::any_of(models_, is_priced_cap)) return false;
  if (!is_infeasible_ || !run_.end_infeasible(certificate_, point_)) return false;
  run_.propose(point_);
  return true;
}

// The place of a cap among the certificate's constraints, or kAll if it has no dual.
size_t NewtonStep::cut_of(Owner block) const {
  if (!certificate_ || block == kObjective) return kAll;
  const std::vector<RowInfo>& cuts = certificate_->constraints().info;
  const auto found = std::ranges::find(cuts, block, &RowInfo::owner);
  return found == cuts.end() ? kAll : static_cast<size_t>(found - cuts.begin());
}

Vector NewtonStep::prices() const {
  Vector prices;
  for (const NewtonModel& model : models_) {
    const Owner owner = model.term().owner;
    if (owner == kObjective || seeks_feasibility_) {
      prices.push_back((owner == kObjective) != seeks_feasibility_ ? 1 : 0);
    } else {
      prices.push_back(cut_of(owner) == kAll ? 0 : certificate_->constraint_duals()[cut_of(owner)]);
    }
  }
  return prices;
}

// The models leave the list of capped losses, and the smooth losses take their duals.
void NewtonStep::take_caps(Duals& duals) const {
  const std::vector<CappedLoss> with_models = capped_losses(problem_);
  const std::vector<CappedLoss> own = capped_losses(run_.problem());
  for (TermDuals& loss : duals.capped)
    loss.term = std::ranges::find(own, with_models[loss.term].function, &CappedLoss::function) -
                own.begin();
  std::erase_if(duals.capped, [&](const TermDuals& loss) { return loss.term == own.size(); });
  for (const NewtonModel& model : models_) {
    const size_t cut = cut_of(model.term().owner);
    if (cut == kAll) continue;
    const Payload& payload = *certificate_->constraints().info[cut].payload;
    duals.smooth_capped[model.term().owner].push_back(
        model.duals_from(payload.losses.at(model.rows()).written));
  }
}

CertificatePtr NewtonStep::certificate() const {
  if (is_one_root())
    return run_.certify({.cuts = {},
                         .y = {},
                         .terms = {&run_.problem().objective, 1},
                         .losses = {{0, models_[0].duals_from({})}}});
  const KeptDuals* kept = certificate_ ? certificate_->duals() : nullptr;
  if (!kept) return nullptr;
  std::vector<FunctionPtr> terms = kept->terms;
  Duals duals = kept->duals;
  for (const NewtonModel& model : models_) {
    if (model.term().owner != kObjective) continue;
    const auto place =
        static_cast<size_t>(std::ranges::find(terms, model.function()) - terms.begin());
    if (place == terms.size()) return nullptr;  // it is only a cut of the whole objective
    terms[place] = model.term().function;
    std::erase_if(duals.losses, [place](const TermDuals& own) { return own.term == place; });
    const auto y = certificate_->loss_duals().find(model.rows());
    duals.losses.push_back(
        {place, model.duals_from(y == certificate_->loss_duals().end() ? Vector() : *y->second)});
  }
  // A plain cut of a cap's model says nothing of the cap.
  for (const RowInfo& cut : kept->cuts.info) {
    if (cut.owner >= 0 && !cut.is_cap() &&
        run_.problem().constraints[cut.owner]->structure().smooth_cap)
      return nullptr;
  }
  take_caps(duals);
  duals.terms = terms;
  return run_.certify(std::move(duals));
}

}  // namespace subgrad
