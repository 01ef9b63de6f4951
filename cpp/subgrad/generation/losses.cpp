#include "subgrad/generation/losses.hpp"

#include <utility>

namespace subgrad {

Losses::Losses(Run& run, Master& master) : master_(master) {
  const std::vector<FunctionPtr>& terms = master.objective().terms;
  for (size_t k = 0; k < terms.size(); ++k) {
    const Loss* loss = terms[k]->structure().loss;
    if (!loss) continue;
    models_.emplace_back(*loss, k, run.context());
    terms_.push_back(k);
  }
}

double Losses::pool_value(View lifted) const {
  const Cuts& cuts = master_.cuts();
  const Lift& lift = master_.lift();
  const auto shift = [&](size_t term) { return term < lift.epigraphs ? lifted[lift.n + term] : 0; };
  double value = 0;
  for (const size_t term : terms_) value += shift(term);
  for (size_t i = 0; i < cuts.size() && !terms_.empty(); ++i) {
    const RowInfo& cut = cuts.info[i];
    if (!cut.is_loss()) continue;
    const double residual = cuts.height(i, lifted) - shift(cut.member);
    value += cut.dual_bounds.fixed() ? cut.dual_bounds.highest * residual
                                     : cut.dual_bounds.value(residual);
  }
  return value;
}

double Losses::evaluate(size_t term, View lifted, Context& context) const {
  Vector g(master_.lift().n);
  return master_.objective().terms[term]->evaluate(lifted.first(g.size()), g, context);
}

double Losses::value(View x, Context& context) const {
  double sum = 0;
  for (const size_t term : terms_) sum += evaluate(term, x, context);
  return sum;
}

std::optional<double> Losses::read(Run& run, View lifted, bool has_diverged) {
  Vector shares;
  for (const LossModel& model : models_) shares.push_back(model.trusted_share(lifted));
  double share = shares.empty() ? 1 : std::ranges::min(shares);
  if (has_diverged && share == 1 && !complete()) share = 0;  // a sample lacks what holds it
  center_.resize(lifted.size());
  for (size_t j = 0; j < lifted.size(); ++j) center_[j] = std::lerp(center_[j], lifted[j], share);

  const bool was_complete = complete();
  fresh_.clear();
  is_fresh_.assign(master_.objective().terms.size(), false);
  std::vector<std::optional<double>> values(models_.size());
  for (size_t k = 0; k < models_.size(); ++k) {
    is_fresh_[terms_[k]] = !models_[k].whole();
    if (is_fresh_[terms_[k]])
      values[k] = models_[k].aggregate(center_, shares[k] == 1, fresh_, run.context());
  }
  // Only a point that may be the solution is worth another pass.
  const auto is_known = [](const std::optional<double>& value) { return value.has_value(); };
  if (share < 1 || !(was_complete || whole() || std::ranges::all_of(values, is_known)))
    return std::nullopt;
  double value = 0;
  for (size_t k = 0; k < models_.size(); ++k) {
    const std::optional<double>& known = values[k];
    value += known ? *known : evaluate(terms_[k], lifted, run.context());
  }
  return value;
}

bool Losses::follow(Run& run, View lifted) {
  const std::vector<FunctionPtr>& terms = master_.objective().terms;
  center_.assign(lifted.begin(), lifted.end());
  fresh_.clear();
  is_fresh_.assign(terms.size(), false);
  for (size_t k = 0; k < models_.size(); ++k) {
    const size_t term = terms_[k];
    const Loss& loss = *terms[term]->structure().loss;
    if (!models_[k].can_follow(loss)) models_[k] = LossModel(loss, term, run.context());
    is_fresh_[term] = models_[k].follow(loss, lifted, fresh_, run.context());
  }
  return std::ranges::count(is_fresh_, true) > 0;
}

const Vector& Losses::replace_models(Context& context) {
  master_.replace_loss_rows(is_fresh_, std::exchange(fresh_, {}), context);

  pooled_.resize(models_.size());
  for (size_t k = 0; k < models_.size(); ++k) {
    if (is_fresh_[terms_[k]]) pooled_[k] = models_[k].note_pooled();
  }
  return center_;
}

void Losses::add_samples(Cuts& out) const {
  for (const LossModel& model : models_) model.add_sample(out);
}

}  // namespace subgrad
