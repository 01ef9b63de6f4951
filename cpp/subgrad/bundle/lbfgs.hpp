// Trial points for a function that has shown itself smooth, by L-BFGS (Liu and Nocedal). They only
// replace the bundle method's steps: the certificate still comes from the cuts.
#pragma once

#include <deque>

#include "subgrad/bundle/tuning.hpp"
#include "subgrad/master/coordinates.hpp"

namespace subgrad {

class Lbfgs {
 public:
  // A value and a subgradient at a point.
  struct Tangent {
    View x;
    double value;
    View gradient;
  };

  // Learns from any step from the center: its own, a probe, or the bundle method's.
  // `known` is <H move, move> for a quadratic term that other steps can take exactly.
  void observe(const Tangent& center, const Tangent& trial, double known, bool was_own);
  // From afar a smooth function looks like a kink. So after several steps that gained nothing, it
  // asks for a short one, and after each such probe for twice as many.
  bool wants_probe() const { return idle_steps_ >= probe_after_; }
  // The point that a probe heads for.
  View last_trial() const { return last_trial_; }
  // Whether the last steps have met no kink.
  bool is_trusted() const { return smooth_steps_ >= wanted_steps_; }
  // Whether so many in a row have met none that what came before them no longer tells.
  bool is_established() const;
  // The move from a point with this subgradient. The coordinates give the first guess of the
  // curvature. The variables that are held stay out of it, and out of every secant.
  Vector move(View gradient, const Coordinates& coordinates, std::span<const size_t> held) const;

 private:
  struct Secant {
    Vector move;
    Vector change;  // of the subgradient
    double product;
  };

  std::deque<Secant> secants_;
  Vector last_trial_;
  int smooth_steps_ = 0;
  int wanted_steps_ = 2;
  int idle_steps_ = 0;
  int probe_after_ = tuning::kFirstProbe;
};

}  // namespace subgrad
