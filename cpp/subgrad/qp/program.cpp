#include "subgrad/qp/program.hpp"

namespace subgrad {

void Program::seek_nearest() {
  nearest = true;
  set_all(cost, 0);
  set_all(diagonal, 1);
  coupling.clear();
}

Program Program::without_rows() const {
  Program rest(size());
  rest.lower = lower;
  rest.upper = upper;
  rest.cost = cost;
  rest.diagonal = diagonal;
  rest.coupling = coupling;
  rest.nearest = nearest;
  rest.is_delicate = is_delicate;
  rest.accuracy = accuracy;
  return rest;
}

void Program::add_curvature(View z, Span out) const {
  for (size_t j = 0; j < size(); ++j) out[j] += diagonal[j] * z[j];
  for (size_t j = 0; j < coupling.size(); ++j) out[j] += dot(coupling[j], z);
}

Vector Program::gradient(View z) const {
  Vector g = cost;
  add_curvature(z, g);
  return g;
}

// This only decides whether the weights are worth showing to the verdict, which is stricter.
bool Program::contradicted_by(View weights) const {
  constexpr double kNegligibleSlope = 1e-10;
  Vector slope(size());
  double margin = 0;
  double terms = 0;
  for (size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] == 0) continue;
    axpy(weights[i], rows[i], slope);
    margin -= weights[i] * limits[i].limit(weights[i]);
    // An empty projection is taken to speak of its level, and a miss by rounding does not.
    if (nearest) margin -= std::abs(weights[i]) * limits[i].rounding;
    terms += std::abs(weights[i] * limits[i].limit(weights[i]));
  }
  const double negligible = kNegligibleSlope * max_abs(weights);
  for (size_t j = 0; j < size(); ++j) {
    if (std::abs(slope[j]) > negligible) margin += slope[j] * (slope[j] > 0 ? lower[j] : upper[j]);
  }
  return margin > 16 * kEpsilon * terms;
}

}  // namespace subgrad
