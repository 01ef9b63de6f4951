#include "subgrad/presolve/frontier.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace subgrad {

void Frontier::add(Point point, Vector x) {
  (point.excess > 0 ? over_ : under_) = point;
  (point.excess > 0 ? over_x_ : under_x_) = std::move(x);
  if (std::isinf(point.price)) {
    least_excess_ = point;
    return;
  }
  lower_ = std::max(lower_, point.value + point.price * point.excess);
  if (point.price == 0 || point.excess <= least_excess_.excess) return;
  inner_.push_back(point);
  std::ranges::sort(inner_, {}, [&](const Point& other) { return std::abs(log_growth(other)); });
}

Vector Frontier::blend() const {
  if (under_x_.empty()) return over_x_;
  Vector x = under_x_;
  for (size_t j = 0; j < over_x_.size(); ++j) x[j] = std::lerp(x[j], over_x_[j], share_of_over());
  return x;
}

double Frontier::upper() const {
  if (under_x_.empty()) return kInfinity;
  return over_x_.empty() ? under_.value : std::lerp(under_.value, over_.value, share_of_over());
}

// Seen from the point of least excess, the fall of the objective is about a power of the rise of
// the excess: the first for a norm, and a half for squares. This is the logarithm of the factor by
// which the point's rise must grow to meet the cap.
double Frontier::log_growth(const Point& point) const {
  return -std::log1p(-point.excess / least_excess_.excess);
}

// The power that fits the point's slope.
double Frontier::power_at(const Point& point) const {
  return point.price * (point.excess - least_excess_.excess) / (least_excess_.value - point.value);
}

bool Frontier::may_extrapolate() {
  const double gap = upper() - lower_;
  const bool may = !inner_.empty() && gap <= gap_to_halve_ / 2;
  gap_to_halve_ = may ? gap : kInfinity;
  return may;
}

// The chord's slope is always between the two sides' prices, and on a polyhedral frontier it ends
// in the answer (Dantzig and Wolfe). It only halves their difference, which is slow from afar.
double Frontier::next_price() {
  if (may_extrapolate()) {
    const Point& nearest = inner_[0];
    const double power = inner_.size() == 1 ? power_at(nearest) - 1
                                            : std::log(nearest.price / inner_[1].price) /
                                                  (log_growth(inner_[1]) - log_growth(nearest));
    const double price = nearest.price * std::exp(power * log_growth(nearest));
    if (over_.price < price && price < under_.price) return price;
    gap_to_halve_ = kInfinity;
  }
  if (over_.price > 0 && std::isfinite(under_.price) && under_.price > 2 * over_.price)
    return std::sqrt(over_.price * under_.price);
  return (under_.value - over_.value) / (over_.excess - under_.excess);
}

// At the lower bound itself the slope is not unique, so the level keeps clear of it.
double Frontier::next_level(double scale, double tol) {
  if (may_extrapolate()) {
    const Point& nearest = inner_[0];
    const double fall =
        (least_excess_.value - nearest.value) * std::exp(power_at(nearest) * log_growth(nearest));
    if (std::isfinite(fall))
      return std::min(upper(),
                      std::max(least_excess_.value - fall, lower_ + tol * std::abs(lower_)));
  }
  return std::isfinite(lower_) ? (lower_ + upper()) / 2 : upper() - scale;
}

}  // namespace subgrad
