#include "subgrad/paper/window.hpp"

#include "subgrad/proof/convexity_watch.hpp"

namespace subgrad {

void Window::Sum::add(Row row, const Cut& cut, double factor) {
  axpy(factor, row, slope);
  limit += factor * cut.limit(factor);
  magnitude += std::abs(factor) * (cut.magnitude + std::abs(cut.limit(factor)));
  weight += std::abs(factor);
}

Window::Window(const Problem& problem)
    : objective_{Vector(problem.size())},
      constraints_{Vector(problem.size())},
      x_sum_(problem.size()),
      best_x_(problem.size()) {
  for (const ConstraintsPtr& block : problem.constraints) sigma_.emplace_back(block->size());
}

void Window::clear() {
  for (Sum* sum : {&objective_, &constraints_}) {
    set_all(sum->slope, 0);
    sum->limit = sum->magnitude = sum->weight = 0;
  }
  for (Vector& block : sigma_) set_all(block, 0);
  payloads_.clear();
  set_all(x_sum_, 0);
  lambda_sum_ = length_ = terms_ = tolerance_size_ = 0;
  best_fun_ = kInfinity;
}

void Window::add_objective(View x, double fun, View g, const Cut& cut, double weight,
                           double lambda) {
  objective_.add({g}, cut, weight);
  if (cut.payload) cut.payload->add_to(weight, payloads_[kObjective]);
  axpy(lambda, x, x_sum_);
  lambda_sum_ += lambda;
  ++terms_;
  if (fun >= best_fun_) return;
  best_fun_ = fun;
  assign(x, best_x_);
}

void Window::add_constraint(Row row, const Cut& cut, double weight) {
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
  const Cut mean{.upper = objective_.limit / objective_.weight,
                 .magnitude = objective_.magnitude / objective_.weight};
  return lies_above({slope}, mean, x, fun);
}

std::shared_ptr<Certificate> Window::certificate(Parts parts) const {
  auto certificate = std::make_shared<Certificate>(x_sum_.size());
  const auto include = [&](const Sum& sum) {
    certificate->add_affine({sum.slope}, sum.limit, 1);
    certificate->constant_size += std::sqrt(terms_) * sum.magnitude;  // rounding piles up
  };
  include(constraints_);
  certificate->tolerance_size = tolerance_size_;
  if (parts.objective) {
    include(objective_);
    certificate->objective_weight = objective_.weight;
    if (lambda_sum_ > 0)
      certificate->objective_terms = objective_.magnitude + abs_dot(objective_.slope, average());
    for (const auto& [owner, sum] : payloads_)
      certificate->payloads.push_back({owner, std::make_shared<Payload>(sum, 0, sum.size()), 1});
  }
  for (size_t block = 0; block < sigma_.size() && parts.multipliers; ++block) {
    for (std::int64_t i = 0; i < std::ssize(sigma_[block]); ++i) {
      const double weight = sigma_[block][i];
      if (weight != 0) certificate->multipliers.push_back({static_cast<Owner>(block), i, weight});
    }
  }
  return certificate;
}

}  // namespace subgrad
