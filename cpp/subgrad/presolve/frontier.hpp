// The trade-off curve of a cap: the least objective as a function of the cap's excess. It is
// convex, and the answer is its value at zero. Each solve gives a point on it, and its slope there.
#pragma once

#include <vector>

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

class Frontier {
 public:
  struct Point {
    double value;
    double excess;
    double price;  // minus the slope; infinite where the excess is least
  };

  void add(Point point, Vector x);

  // The x that just meets the cap between the nearest on both sides, or that of the only side.
  Vector blend() const;
  // The optimum is between these two.
  double lower() const { return lower_; }
  double upper() const;

  // For the next solve, once there is a point of least excess and that is below the cap. Each is a
  // Newton step in logarithms, or a safe one if the last such step did not halve the gap.
  double next_price();
  // `scale` is the objective's own size, for a first step where it has no lower bound.
  double next_level(double scale, double tol);
  // The slope from the point of least excess to this level at the cap.
  double price_of(double level) const {
    return (least_excess_.value - level) / -least_excess_.excess;
  }

 private:
  double share_of_over() const { return under_.excess / (under_.excess - over_.excess); }
  double log_growth(const Point& point) const;
  double power_at(const Point& point) const;
  bool may_extrapolate();

  Point least_excess_{};
  Point under_{};  // the latest that meets the cap
  Point over_{};   // the latest that does not
  Vector under_x_;
  Vector over_x_;
  std::vector<Point> inner_;  // those with a finite, positive price, nearest to the cap first
  double lower_ = -kInfinity;
  double gap_to_halve_ = kInfinity;
};

}  // namespace subgrad
