// The point at which all smooth losses have their models, and the ways in which it moves.
#pragma once

#include "subgrad/newton/newton_model.hpp"
#include "subgrad/run/run.hpp"

namespace subgrad {

// What the models say of the way d from the center to a point, summed over the smooth losses as in
// the Lagrangian.
struct Forecast {
  Vector move;
  Vector prices;         // by model: 1 in the objective, and under a cap its multiplier
  double slope = 0;      // along d
  double decrement = 0;  // <H d, d>
  double rounding = 0;   // of the losses' values
  double offset = 0;     // by how much the objective's losses lie above their models
};

class NewtonCenter {
 public:
  explicit NewtonCenter(Run& run);

  // Returns false if the losses are finite at the start, but not smooth. Throws if they are
  // neither.
  bool begin();
  const Vector& x() const { return x_; }
  std::span<const NewtonModel> models() const { return models_; }

  // Tall losses are first read in samples that grow.
  bool is_sampled() const { return rows_ < most_rows_; }
  // The decrement that a sample's own error would give.
  double sampling_noise(const Forecast& forecast) const;
  // Takes the next sample, at this point if it can.
  bool enlarge_sample(View point);

  Forecast forecast(View point, Vector prices) const;
  // Moves as far along the way as the objective falls. Returns whether it found any such step.
  bool search(const Forecast& forecast);

 private:
  using Readings = std::vector<SmoothLoss::Reading>;

  std::optional<Readings> read(View x);
  void move_to(Vector x, Readings readings);
  bool try_to_move(Vector x);
  std::optional<Vector> bent_at_zero(View move) const;

  Run& run_;
  std::vector<NewtonModel> models_;
  Vector x_;
  double most_rows_ = 0;
  double rows_ = 0;  // that a pass reads of each loss
};

}  // namespace subgrad
