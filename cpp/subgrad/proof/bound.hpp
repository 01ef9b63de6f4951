// What a certificate proves: its minimum over the domain, lowered by its rounding.
//
// Along an unbounded direction the least slope makes that minimum infinite, and in floating point
// no slope is exactly zero. So there the slope must have cancelled, coordinate by coordinate,
// against the terms that were summed into it. Such a ratio is the same in any units.
#pragma once

#include "subgrad/problem/problem.hpp"
#include "subgrad/proof/certificate.hpp"

namespace subgrad {

// A slope within this share of its terms has cancelled: the bound is exact for data that differ in
// the twelfth digit. Solves reach it, and only columns dependent to as many digits fool it.
inline constexpr double kCancelled = 1e-11;

// To cancel that far, cuts must surround the point, and a smooth function in many variables needs
// too many. Its slope may instead have fallen to this share of those seen, and is then paid for.
inline constexpr double kSmoothlyCancelled = 1e-6;
// That holds beyond this many variables.
inline constexpr size_t kMostSurroundedVariables = 50;

struct Bound {
  double value = -kInfinity;  // no feasible point is below this
  double local = -kInfinity;  // nor one within `radius` of x below this
  double radius = kInfinity;
  double rounding = 0;  // what they were lowered by for the sake of rounding

  // A bound that holds everywhere is better than any that does not.
  bool at_least(const Bound& other) const {
    return std::pair(value, local) >= std::pair(other.value, other.local);
  }
};

// The radius of the paper's restricted dual function.
inline double local_radius(View x) { return 10 * std::max(1.0, norm(x)) * (1 + 1e-9); }

class BoundRule {
 public:
  explicit BoundRule(const Problem& problem);

  // An oracle's slope is a sum of terms that we cannot see. In their place stand the largest slopes
  // seen in each coordinate, at points about as good as `start`, the first one noted.
  void note_slope(View x, Row g);
  // The share of those slopes within which one counts as cancelled, and is then paid for.
  void set_share_of_seen(double share) { share_of_seen_ = share; }

  Bound bound(const Certificate& certificate, View x) const;
  // The least value on the domain of a certificate without the objective; positive if its
  // constraints contradict each other.
  double contradiction(const Certificate& certificate, View x) const;

 private:
  // The affine function <slope, y - x> + value.
  struct Affine {
    Vector slope;
    double value;
    double rounding;
  };

  Affine affine(const Certificate& certificate, double weight, View x) const;
  void allow_for_concavity(View x, Affine& function) const;
  double minimum(const Certificate& certificate, double weight, View x, Affine function) const;

  const Domain& domain_;
  bool bounded_;
  View concavity_;
  Vector lower_;
  Vector upper_;
  Vector start_;
  Vector seen_;
  double share_of_seen_ = kCancelled;
};

}  // namespace subgrad
