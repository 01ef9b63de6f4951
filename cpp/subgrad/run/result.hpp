#pragma once

#include <map>
#include <string>

#include "subgrad/check/certificate.hpp"
#include "subgrad/run/settings.hpp"
#include "subgrad/run/status.hpp"

namespace subgrad {

struct Result : Progress {
  Status status = Status::kStalled;
  std::string message;
  Vector x;
  // False only if the run was cut off before any point was checked against all constraints.
  bool checked = false;
  double gap = kInfinity;
  // For a quasi-convex objective, in place of a bound: at least the least delta_k of (2.5).
  double proximity = kInfinity;
  // A member may be listed more than once; its weights add up.
  std::vector<Multiplier> multipliers;
  Vector box_multipliers;
  // Payloads under the certificate's weights, by owner.
  std::map<Owner, Vector> payloads;
  RowDuals loss_multipliers;  // a loss that is not listed has zeros
  Vector ray;
  // The paper's methods: the lambda-weighted mean of the points of objective steps, and the mean
  // number of evaluations of phi for a root of (2.13).
  Vector average;
  double evaluations_per_root = 0;
  std::vector<Progress> history;
  Counts counts;  // as in Context
};

}  // namespace subgrad
