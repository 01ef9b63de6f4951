#include "subgrad/bundle/lbfgs.hpp"

namespace subgrad {
namespace {

// How far a step's rise may differ from a parabola's: to begin quasi-Newton steps, and to go on.
constexpr double kSmoothDefect = 0.03;
constexpr double kKinkDefect = 0.1;
// A function with many small kinks seldom passes for smooth this many times in a row.
constexpr int kSmoothRun = 8;
// More secants save few calls, and each costs four products a step.
constexpr size_t kSecants = 40;
// Of its curvature. A secant with less has moved mainly the variables that are now held.
constexpr double kLeastShareOnFace = 0.1;

}  // namespace

// On a parabola, f(y) - f(x) - <g(x), y - x> = <g(y) - g(x), y - x> / 2. Over a kink that share may
// be anything in [0, 1], and `defect` is its distance from a half. Where most of the curvature is
// known, there is little to learn.
void Lbfgs::observe(const Tangent& center, const Tangent& trial, double known, bool was_own) {
  last_trial_.assign(trial.x.begin(), trial.x.end());
  Secant secant{last_trial_, {trial.gradient.begin(), trial.gradient.end()}, 0};
  axpy(-1, center.x, secant.move);
  axpy(-1, center.gradient, secant.change);
  secant.product = dot(secant.move, secant.change);
  const double rise = trial.value - center.value - dot(center.gradient, secant.move) - known / 2;
  const double unknown = secant.product - known;
  const double defect = unknown > known ? std::abs(rise / unknown - 0.5) : kInfinity;
  if (defect <= kKinkDefect) secants_.push_back(std::move(secant));
  if (secants_.size() > kSecants) secants_.pop_front();

  const bool was_probe = was_own && !is_trusted();
  idle_steps_ = was_own || trial.value < center.value ? 0 : idle_steps_ + 1;
  if (was_probe) {
    probe_after_ *= 2;
    smooth_steps_ = defect <= kSmoothDefect ? wanted_steps_ : 0;
    return;
  }
  if (defect <= (was_own ? kKinkDefect : kSmoothDefect)) {
    ++smooth_steps_;
    return;
  }
  // A kink between smooth pieces is met again and again, so each time it takes more to convince.
  if (was_own && !is_established()) wanted_steps_ *= 2;
  smooth_steps_ = 0;
}

bool Lbfgs::is_established() const { return smooth_steps_ >= wanted_steps_ + kSmoothRun; }

Vector Lbfgs::move(View gradient, const Coordinates& coordinates,
                   std::span<const size_t> held) const {
  const auto hold = [held](Vector& vector) {
    for (const size_t j : held) vector[j] = 0;
  };
  Vector move(gradient.begin(), gradient.end());
  rescale(move, -1);
  hold(move);
  Vector shares(secants_.size());
  Vector products(secants_.size(), kInfinity);  // as for one that shows no curvature on the face
  double inverse_curvature = 0;
  for (size_t k = secants_.size(); k-- > 0;) {
    const Secant& secant = secants_[k];
    double product = secant.product;
    for (const size_t j : held) product -= secant.move[j] * secant.change[j];
    if (product < kLeastShareOnFace * secant.product) continue;
    products[k] = product;
    shares[k] = dot(secant.move, move) / product;
    axpy(-shares[k], secant.change, move);
    hold(move);
    if (inverse_curvature > 0) continue;
    Vector change = secant.change;
    hold(change);
    inverse_curvature = product / square(coordinates.length_of({change}));
  }
  move = coordinates.move_of(coordinates.of_slope({move}));
  move.resize(gradient.size());
  rescale(move, inverse_curvature);
  for (size_t k = 0; k < secants_.size(); ++k) {
    hold(move);
    axpy(shares[k] - dot(secants_[k].change, move) / products[k], secants_[k].move, move);
  }
  hold(move);
  return move;
}

}  // namespace subgrad
