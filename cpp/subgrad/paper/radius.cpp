#include "subgrad/paper/radius.hpp"

#include "subgrad/paper/steps.hpp"

namespace subgrad {
namespace {

// Of the way through the average. Noise gives about 0.8, and a steady drift nearly 1.
constexpr double kStraight = 0.85;
// The radius shrinks by a factor from 2 to this. It grows only while a quarter of that would do.
constexpr double kMostShrinkage = 16;

}  // namespace

bool EpochPath::is_on_its_way() const {
  return 2 * average_to_last > start_to_average &&
         start_to_last > kStraight * (start_to_average + average_to_last);
}

// The farthest point is nearly always too far, and steps as long as the feasible set is wide defeat
// screening. Without one: as far as the origin, or as the objective's tangent takes to reach zero.
double first_radius(Run& run, const Point& start, double epochs) {
  const double farthest = run.domain().farthest(start);
  if (std::isfinite(farthest) && farthest > 0) return std::sqrt(2 * farthest / epochs);
  Vector g(start.x.size());
  const double fun = run.evaluate(start.x, g);
  const double to_zero = std::abs(fun) / run.domain().dual_norm(g);
  Point framed = start;
  run.domain().frame_move(framed.x);
  return std::max(std::sqrt(2 * guessed_diameter(framed)), std::isfinite(to_zero) ? to_zero : 0);
}

double next_radius(double radius, const EpochPath& path, double needed_shrinkage, bool has_gained) {
  if (has_gained && path.is_on_its_way() && 4 * needed_shrinkage <= kMostShrinkage)
    return std::max(2 * radius, path.start_to_average);
  return radius / clip(needed_shrinkage, 2, kMostShrinkage);
}

}  // namespace subgrad
