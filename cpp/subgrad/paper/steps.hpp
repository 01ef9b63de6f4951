// The primal step bounds h_k = sqrt(2D) tau_k of (5.10).
#pragma once

#include <functional>
#include <optional>

#include "subgrad/run/run.hpp"

namespace subgrad {

class Epoch;

// The caller's choice.
struct Steps {
  enum class Kind : std::uint8_t { kAutomatic, kConstant, kDiminishing, kGiven };

  Kind kind = Kind::kAutomatic;
  std::optional<double> diameter{};             // D
  std::function<double(std::int64_t)> given{};  // h_k
  Epoch* epoch = nullptr;  // if set, it alone says where to start, and with which steps
};

// The number of steps that a run of one of the paper's methods plans for.
std::int64_t planned_steps(const Settings& settings);

// A guess at D where the domain is unbounded: the distance from the start to the origin, or a unit.
double guessed_diameter(PointView start);

// The steps at which a run tries for a proof. They are spaced geometrically, so that the tries cost
// next to nothing, and a run goes on for at most a quarter more steps than it needs.
class CheckSchedule {
 public:
  bool is_due(std::int64_t step) const { return step >= next_; }
  void advance() { next_ += next_ / 4; }

 private:
  std::int64_t next_ = 8;
};

class StepSequence {
 public:
  StepSequence(Run& run, Steps steps, PointView start);

  double h(std::int64_t k) const;
  // Sum of h^2 that makes a window long enough for Theorems 3 to 6.
  double full_window() const { return 2 * diameter_ * (1 - kSumRounding); }
  // Whether the sums of (6.11) begin anew at step k. Call it for k = 1, 2, ... in order.
  bool opens_window(std::int64_t k);
  // Whether the domain must restart the iterate there, for D to be valid.
  bool restarts() const { return restarts_; }

 private:
  // N constant steps must make a full window, however their squares are rounded.
  static constexpr double kSumRounding = 1e-12;

  std::int64_t window_end() const;
  std::int64_t window_start(std::int64_t steps) const;

  Run& run_;
  Steps steps_;
  std::int64_t count_;
  double diameter_ = kInfinity;
  double constant_h_ = 0;
  bool restarts_ = false;
  // The windows to come end at count_ >> halvings_, ..., count_ / 2, count_; none if negative.
  int halvings_ = -1;
  std::int64_t next_start_ = -1;
};

}  // namespace subgrad
