#include "subgrad/qp/program.hpp"

#include <utility>

namespace subgrad {

size_t Program::add_variable(double least, double price) {
  lower.push_back(least);
  upper.push_back(kInfinity);
  cost.push_back(price);
  diagonal.push_back(0);
  return variables() - 1;
}

void Program::add_to_hessian(double factor, View matrix, size_t size) {
  const Rows old = std::exchange(coupling, {});
  Vector row(size);
  for (size_t i = 0; i < size; ++i) {
    set_all(row, 0);
    axpy(factor, matrix.subspan(i * size, size), row);
    if (i < old.size()) axpy(1, old[i], row);
    diagonal[i] += row[i];
    for (size_t j = 0; j < size; ++j) {
      if (j != i && row[j] != 0) coupling.push(j, row[j]);
    }
    coupling.close();
  }
  if (coupling.entries() == 0) coupling.clear();
}

void Program::seek_nearest() {
  set_all(cost, 0);
  set_all(diagonal, 1);
  coupling.clear();
}

Program Program::without_rows() const {
  Program rest(variables());
  rest.lower = lower;
  rest.upper = upper;
  rest.cost = cost;
  rest.diagonal = diagonal;
  rest.coupling = coupling;
  return rest;
}

Vector Program::slacks(View z) const {
  Vector result(rows.size());
  rows.multiply(0, z, result);
  for (size_t i = 0; i < result.size(); ++i) result[i] = -info[i].violation(result[i]);
  return result;
}

void Program::add_curvature(View z, Span out) const {
  for (size_t j = 0; j < variables(); ++j) out[j] += diagonal[j] * z[j];
  for (size_t j = 0; j < coupling.size(); ++j) out[j] += dot(coupling[j], z);
}

Vector Program::gradient(View z) const {
  Vector g = cost;
  add_curvature(z, g);
  return g;
}

// This only decides whether the duals are worth showing to the termination check, which is
// stricter.
bool Program::is_farkas_certificate(View duals, bool beyond_row_rounding) const {
  constexpr double kNegligibleSlope = 1e-10;
  Vector slope(variables());
  double margin = 0;
  double terms = 0;
  for (size_t i = 0; i < duals.size(); ++i) {
    if (duals[i] == 0) continue;
    axpy(duals[i], rows[i], slope);
    margin -= duals[i] * info[i].bound(duals[i]);
    // The bundle method takes an infeasible projection to speak of its level, which a miss by
    // rounding does not.
    if (beyond_row_rounding) margin -= std::abs(duals[i]) * info[i].rounding;
    terms += std::abs(duals[i] * info[i].bound(duals[i]));
  }
  const double negligible = kNegligibleSlope * max_abs(duals);
  for (size_t j = 0; j < variables(); ++j) {
    if (std::abs(slope[j]) > negligible) margin += slope[j] * (slope[j] > 0 ? lower[j] : upper[j]);
  }
  return margin > 16 * kEpsilon * terms;
}

}  // namespace subgrad
