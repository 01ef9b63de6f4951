// The target decrease v: the level is merit(center) - v. Half the gap is the classical choice, but
// while the bound is poor that sends steps far beyond where the cuts say anything.
//
// The projection onto the level set is x = center - t g, where t is the sum of the duals and g the
// mean of the cuts' subgradients. So t is the step size of a proximal bundle method, and it rises
// with v. Here t is learnt from the steps and v follows it (de Oliveira and Solodov).
#pragma once

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

class TargetDecrease {
 public:
  // A step, and what came of it.
  struct Step {
    double size = 0;
    double share = 1;  // of the projection's move that was made
    double gain = 0;   // the fall in merit
    double error = 0;  // how far the new cuts lie below the old center's merit
  };

  explicit TargetDecrease(double first = kInfinity) : target_(first) {}

  double choose(double gap, double wanted_gap);
  // The least that a step may aim for.
  double choose_least(double gap, double wanted_gap);
  double value() const { return target_; }
  // Infinite until a step has shown one.
  double step_size() const { return step_size_; }
  // For a step that was chosen by its size: what it should gain.
  void expect(double gain) { target_ = gain; }
  // At the least target decrease an empty level set ends the run, so there the projection has no
  // radius.
  bool is_least() const { return target_ <= least_; }
  // No projection with a fair step size goes farther from a feasible center.
  double radius() const;
  // The share of a projection's move that has a fair step size.
  double fair_share(double step_size) const;

  // By a little, and by half.
  void reduce();
  void halve() { target_ /= 2; }
  // By about what makes fair a projection that had this step size, and a move of this length.
  void reduce_to_fair(double step_size, double length);
  void limit_step_size(double most) { step_size_ = std::min(step_size_, most); }
  // For a change of coordinates, which has made steps this many times as long.
  void stretch(double factor) { step_size_ *= square(factor); }
  // A step that gains `good_gain` of what was expected lengthens the next.
  void learn(const Step& step, double good_gain);

 private:
  double target_;
  double least_ = 0;
  double step_size_ = kInfinity;
};

}  // namespace subgrad
