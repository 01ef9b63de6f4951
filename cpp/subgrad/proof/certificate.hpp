// Weak duality, the one source of every bound: a weighted sum of cuts is an affine function that
// lies below the objective on the feasible set.
#pragma once

#include "subgrad/rows/cuts.hpp"

namespace subgrad {

struct Multiplier {
  Owner block;
  std::int64_t member;
  double weight;
};

struct WeightedPayload {
  Owner owner;
  PayloadPtr payload;
  double weight;
};

// The sum of weight * (<row, y> - limit) over some cuts.
struct Certificate {
  Vector slope;
  double constant = 0;
  // What rounding has added to each so far (Kahan). Without that, the error of many small terms
  // beside a huge one would grow with their number.
  Vector slope_excess;
  double constant_excess = 0;
  // The same sums over absolute values, which bound their rounding.
  Vector slope_size;
  double constant_size = 0;
  // How far the rounding of the weights themselves may have moved the slope. It matters where all
  // of an entry's terms are rounding errors of weights that should be zero.
  Vector slope_noise;
  // Terms that went into the cuts' own entries, as a row of the Hessian does into a gradient.
  Vector hidden_size;
  // The most of a slope that may count as cancelled, or empty. Huge weights on nearly opposite rows
  // would otherwise hide the whole objective in their rounding.
  Vector slope_cap;
  // Where the weights were found, or empty. What is left of the slope is paid for as far as there.
  Vector point;
  // How much the sum rises if each constraint is violated by one `tol`, over `tol`.
  double tolerance_size = 0;
  double objective_weight = 0;
  // The size of the objective's own terms at `point`, without those of the constraints.
  double objective_terms = kInfinity;
  std::vector<Multiplier> multipliers;
  std::vector<WeightedPayload> payloads;  // summed only for the result, as the sums can be long
  // For the objective's losses: the multipliers of the near rows, with the term's place in the sum
  // for a block. Every other row is on the side that it has at `fold_center`.
  std::vector<Multiplier> priced;
  Vector fold_center;

  explicit Certificate(size_t size)
      : slope(size), slope_excess(size), slope_size(size), slope_noise(size), hidden_size(size) {}

  // A negative weight is on the cut's lower limit. Entries beyond the problem's size are skipped.
  // `own_size` is as for Cut::tolerance_scale.
  void add(Row row, const Cut& cut, double weight, double own_size = kInfinity);
  // Adds to the affine function alone: a cut of the regularizer, or one already accounted for.
  void add_affine(Row row, double limit, double weight);
  // Notes that the row's weight is uncertain by this much.
  void add_noise(Row row, double uncertainty);
};

using CertificatePtr = std::shared_ptr<const Certificate>;

// The certificate of one cut of the objective, or of one constraint.
CertificatePtr certificate_of(size_t size, Row row, const Cut& cut, double weight = 1);

}  // namespace subgrad
