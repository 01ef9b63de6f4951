#include "subgrad/generation/losses.hpp"

#include <utility>

#include "subgrad/problem/cap.hpp"

namespace subgrad {
namespace {

// Of its terms: a cap with more room does not bind, even at a rough solution.
constexpr double kIdleRoom = 0.02;

}  // namespace

Losses::Losses(Run& run, Master& master) : master_(master) {
  const auto add = [&](const FunctionPtr& function, Owner owner, size_t member) {
    const RowInfo::Group group{owner, member};
    models_.emplace_back(*function->structure().loss, group, master.lift(), run.context());
    if (run.settings().warm_start) models_.back().trust_start();
    functions_.push_back(function);
  };
  const std::vector<FunctionPtr>& terms = master.objective().terms;
  for (size_t k = 0; k < terms.size(); ++k) {
    if (terms[k]->structure().loss) add(terms[k], kObjective, k);
  }
  const std::vector<CappedLoss> capped = capped_losses(run.problem());
  for (size_t k = 0; k < capped.size(); ++k) {
    add(capped[k].function, capped[k].block, k);
    caps_[capped[k].block] = run.problem().constraints[capped[k].block]->structure().cap;
  }
}

void Losses::describe_caps(Cuts& out) const {
  for (const auto& [block, cap] : caps_)
    out.add({cap->slope}, {.upper = cap->upper - cap->offset,
                           .owner = block,
                           .role = Role::kCap,
                           .given_bound = cap->upper});
}

Losses::Totals Losses::affine_parts(View x) const {
  Totals totals{{kObjective, {}}};
  for (const auto& [block, cap] : caps_) {
    totals[block] = {dot(cap->slope, x), abs_dot(cap->slope, x)};
    totals[block].add(cap->offset);
  }
  return totals;
}

Losses::Totals Losses::pool_totals(View lifted) const {
  const Cuts& cuts = master_.cuts();
  const auto shift = [&](RowInfo::Group group) {
    const size_t variable = master_.lift().variable_of(group);
    return variable == kAll ? 0 : lifted[variable];
  };
  Totals totals = affine_parts(lifted);
  for (const LossModel& model : models_) {
    if (model.group().first == kObjective) totals[kObjective].add(shift(model.group()));
  }
  for (size_t i = 0; i < cuts.size() && !models_.empty(); ++i) {
    const RowInfo& cut = cuts.info[i];
    if (!cut.is_loss()) continue;
    const double residual = cuts.height(i, lifted) - shift(cut.group());
    totals[cut.owner].add(cut.dual_bounds.fixed() ? cut.dual_bounds.highest * residual
                                                  : cut.dual_bounds.value(residual));
  }
  return totals;
}

double Losses::pool_value(View lifted) const { return pool_totals(lifted)[kObjective].value; }

bool Losses::has_room(Owner owner, const Totals& totals) const {
  return owner != kObjective &&
         totals.at(owner).value + kIdleRoom * totals.at(owner).terms < caps_.at(owner)->upper;
}

Losses::Check Losses::check(View lifted, Context& context) const {
  const std::vector<std::optional<double>> unknown(models_.size());
  return {check(lifted, unknown, context).residuals};
}

Losses::Check Losses::check(View lifted, std::span<const std::optional<double>> values,
                            Context& context) const {
  Vector g(master_.lift().n);
  const View x = lifted.first(g.size());
  Totals totals = affine_parts(x);
  for (size_t k = 0; k < models_.size(); ++k) {
    const std::optional<double>& known = values[k];
    totals[models_[k].group().first].add(known ? *known : functions_[k]->evaluate(x, g, context));
  }
  const Totals modelled = pool_totals(lifted);
  const double loss = totals[kObjective].value;
  Check found{.residuals = {loss}, .model_error = loss - modelled.at(kObjective).value};
  found.is_model_right = found.model_error <= kRoundingShare * std::abs(loss);

  const Cuts& cuts = master_.cuts();
  const View duals = master_.duals();
  const double extent = duals.empty() ? kInfinity : master_.form().extent(x);
  for (size_t i = 0; i < cuts.size() && has_caps(); ++i) {
    if (!cuts.info[i].is_cap()) continue;
    const double upper = cuts.info[i].given_bound;
    const auto [value, terms] = totals[cuts.info[i].owner];
    const double dual = i < duals.size() ? duals[i] / master_.form().lengths()[i] : 0;
    const double excess = beyond_rounding(value - upper, terms);
    const double error =
        beyond_rounding(value - std::max(upper, modelled.at(cuts.info[i].owner).value), terms);
    Residuals& residuals = found.residuals;
    residuals.violation.include(Violation::of(value - upper, terms, upper));
    residuals.violation_gain += dual * excess;
    found.model_error += dual * error;
    found.is_model_right = found.is_model_right && error == 0;
    // A function in tiny units passes the tolerance's floor of 1 anywhere.
    if (i < duals.size())
      residuals.scaled_violation =
          std::max(residuals.scaled_violation,
                   excess / std::max(std::abs(upper), extent * master_.form().lengths()[i]));
  }
  return found;
}

std::optional<Losses::Check> Losses::read(Run& run, View lifted, bool has_diverged) {
  // The model of a cap that does not bind may be wrong without harm, and its threshold is anywhere.
  const Totals totals = center_.empty() || !has_caps() ? Totals() : pool_totals(lifted);
  const auto is_idle = [&](const LossModel& model) {
    return !totals.empty() && has_room(model.group().first, totals);
  };
  Vector shares;
  for (const LossModel& model : models_)
    shares.push_back(is_idle(model) ? 1 : model.trusted_share(lifted));
  double share = shares.empty() ? 1 : std::ranges::min(shares);
  if (has_diverged && share == 1 && !complete()) share = 0;  // a sample lacks what holds it
  center_.resize(lifted.size());
  for (size_t j = 0; j < lifted.size(); ++j) center_[j] = std::lerp(center_[j], lifted[j], share);

  const bool was_complete = complete();
  fresh_.clear();
  fresh_groups_.clear();
  std::vector<std::optional<double>> values(models_.size());
  for (size_t k = 0; k < models_.size(); ++k) {
    LossModel& model = models_[k];
    if (model.whole()) continue;
    if (is_idle(model)) model.guess_threshold(center_);
    fresh_groups_.insert(model.group());
    values[k] = model.aggregate(center_, shares[k] == 1, fresh_, run.context());
  }
  // Only a point that may be the solution is worth another pass.
  const auto is_known = [](const std::optional<double>& value) { return value.has_value(); };
  if (share < 1 || !(was_complete || whole() || std::ranges::all_of(values, is_known)))
    return std::nullopt;
  return check(lifted, values, run.context());
}

// The caps are the same blocks as before.
bool Losses::follow(Run& run, View lifted) {
  center_.assign(lifted.begin(), lifted.end());
  fresh_.clear();
  fresh_groups_.clear();
  for (size_t k = 0; k < models_.size(); ++k) {
    const RowInfo::Group group = models_[k].group();
    if (group.first == kObjective) functions_[k] = master_.objective().terms[group.second];
    const Loss& loss = *functions_[k]->structure().loss;
    if (!models_[k].can_follow(loss))
      models_[k] = LossModel(loss, group, master_.lift(), run.context());
    if (models_[k].follow(loss, lifted, fresh_, run.context())) fresh_groups_.insert(group);
  }
  return !fresh_groups_.empty();
}

const Vector& Losses::replace_models(Context& context) {
  master_.replace_loss_rows(fresh_groups_, std::exchange(fresh_, {}), context);
  pooled_.resize(models_.size());
  for (size_t k = 0; k < models_.size(); ++k) {
    if (fresh_groups_.contains(models_[k].group())) pooled_[k] = models_[k].note_pooled();
  }
  return center_;
}

void Losses::add_samples(Cuts& out) const {
  for (const LossModel& model : models_) model.add_sample(out);
}

}  // namespace subgrad
