#include "subgrad/paper/window.hpp"

#include "subgrad/problem/convexity_watch.hpp"

namespace subgrad {

void Window::Sum::add(Row row, const RowInfo& cut, double factor) {
  axpy(factor, row, slope);
  limit += factor * cut.bound(factor);
  magnitude += std::abs(factor) * (cut.magnitude + std::abs(cut.bound(factor)));
  weight += std::abs(factor);
  payloads.add(factor, cut.payload);
}

Window::Window(Run& run)
    : run_(&run),
      objective_{Vector(run.problem().size())},
      constraints_{Vector(run.problem().size())},
      x_sum_(run.problem().size()),
      best_x_(run.problem().size()) {
  for (const ConstraintsPtr& block : run.problem().constraints) sigma_.emplace_back(block->size());
}

void Window::clear() {
  for (Sum* sum : {&objective_, &constraints_}) {
    set_all(sum->slope, 0);
    sum->limit = sum->magnitude = sum->weight = 0;
    set_all(sum->payloads.entries, 0);
    sum->payloads.losses.clear();
  }
  for (Vector& block : sigma_) set_all(block, 0);
  set_all(x_sum_, 0);
  lambda_sum_ = length_ = terms_ = tolerance_size_ = 0;
  best_fun_ = kInfinity;
}

void Window::add_objective(View x, double fun, View g, const RowInfo& cut, double weight,
                           double lambda) {
  objective_.add({g}, cut, weight);
  axpy(lambda, x, x_sum_);
  lambda_sum_ += lambda;
  ++terms_;
  if (fun >= best_fun_) return;
  best_fun_ = fun;
  assign(x, best_x_);
}

void Window::add_constraint(Row row, const RowInfo& cut, double weight) {
  constraints_.add(row, cut, weight);
  tolerance_size_ += std::abs(weight) * cut.tolerance_scale(row, weight);
  ++terms_;
  Vector& block = sigma_[cut.owner];
  if (cut.member >= std::ssize(block)) block.resize(cut.member + 1);
  double& sigma = block[cut.member];
  // Weights on a row's two limits cancel in its multiplier, so they must in the bound too.
  if (sigma * weight < 0) {
    constraints_.limit -= std::min(std::abs(sigma), std::abs(weight)) * (cut.upper - cut.lower);
  }
  sigma += weight;
}

Vector Window::average() const {
  Vector mean = x_sum_;
  rescale(mean, 1 / lambda_sum_);
  return mean;
}

bool Window::objective_lies_above(View x, double fun) const {
  if (objective_.weight == 0) return false;
  Vector slope = objective_.slope;
  rescale(slope, 1 / objective_.weight);
  const RowInfo mean{.upper = objective_.limit / objective_.weight,
                     .magnitude = objective_.magnitude / objective_.weight};
  return lies_above({slope}, mean, x, fun);
}

void Window::compact() {
  for (Sum* sum : {&objective_, &constraints_}) sum->payloads.compact(run_->context());
}

// The mean of each sum is one cut, lowered by the rounding that has piled up in it.
CertificatePtr Window::certificate(Parts parts) const {
  Cuts cuts;
  Vector y;
  const auto include = [&](const Sum& sum, Owner owner) {
    const double rounding = 2 * kEpsilon * std::sqrt(terms_) * sum.magnitude;
    cuts.add({sum.slope},
             {.upper = (sum.limit + rounding) / sum.weight,
              .owner = owner,
              .magnitude = sum.magnitude / sum.weight,
              .payload = parts.multipliers ? sum.payloads.payload(1 / sum.weight) : nullptr});
    rescale(cuts.rows.values(y.size()), 1 / sum.weight);
    y.push_back(sum.weight);
  };
  if (constraints_.weight > 0) include(constraints_, 0);
  if (parts.objective) include(objective_, kObjective);
  const double scale = parts.objective ? 1 / objective_.weight : 1;
  Duals duals = run_->duals_on(cuts, std::move(y));
  std::vector<Multiplier>& summed = duals.summed.emplace();
  for (size_t block = 0; block < sigma_.size() && parts.multipliers; ++block) {
    for (std::int64_t i = 0; i < std::ssize(sigma_[block]); ++i) {
      const double weight = sigma_[block][i];
      if (weight != 0) summed.push_back({static_cast<Owner>(block), i, scale * weight});
    }
  }
  return run_->certify(std::move(duals));
}

}  // namespace subgrad
