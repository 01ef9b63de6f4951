// How far each entry of the objective's gradient has fallen in a run. A bound that holds only
// within a radius ends a run only once they all have, which can refuse a claim but never make one.
#pragma once

#include "subgrad/check/checker.hpp"

namespace subgrad {

// In more variables, cuts that surround a smooth minimum take too many calls.
inline constexpr size_t kMostSurroundedVariables = 50;

class GradientDecay {
 public:
  // Points worse than both the first and the best are passed over, as their slopes can be wild.
  void note(double fun, double best_fun, Row g) {
    if (!first_fun_) first_fun_ = fun;
    if (fun > std::max(*first_fun_, std::isinf(best_fun) ? -kInfinity : best_fun)) return;
    for (size_t k = 0; k < g.values.size(); ++k) {
      const size_t j = g.column(k);
      if (j >= largest_.size()) largest_.resize(j + 1);
      largest_[j] = std::max(largest_[j], std::abs(g.values[k]));
    }
  }

  // What a value at x may have been summed from, if its terms have cancelled since the start.
  double terms_at(View x) const { return std::abs(first_fun_.value_or(0)) + abs_dot(largest_, x); }

  // Whether that holds for the residual, wherever it keeps the bound from holding everywhere.
  bool has_fallen(const Checker& checker, const Certificate& certificate) const {
    const View r = certificate.residual();
    const double share = r.size() > kMostSurroundedVariables ? 1e-6 : 1e-11;
    for (size_t j = 0; j < r.size() && first_fun_; ++j) {
      const double largest =
          std::max(j < largest_.size() ? largest_[j] : 0, certificate.residual_terms(j));
      if (checker.is_unbounded_against(j, r[j]) && std::abs(r[j]) > share * largest) return false;
    }
    return first_fun_.has_value();
  }

 private:
  std::optional<double> first_fun_;
  Vector largest_;
};

}  // namespace subgrad
