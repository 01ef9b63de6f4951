#include "subgrad/cones/scaling.hpp"

namespace subgrad {
namespace {

// Rotates two columns until they are orthogonal. Returns whether they were far from that.
bool orthogonalize(std::array<double, 3>& a, std::array<double, 3>& b) {
  const double overlap = dot(a, b);
  const double aa = dot(a, a);
  const double bb = dot(b, b);
  if (!(square(overlap) > square(4 * kEpsilon) * aa * bb)) return false;
  const double half = (bb - aa) / 2;
  const double tangent =
      overlap / (half + std::copysign(std::sqrt(square(half) + square(overlap)), half));
  const double cosine = 1 / std::sqrt(1 + square(tangent));
  for (size_t k = 0; k < a.size(); ++k) {
    const double first = a[k];
    a[k] = cosine * (first - tangent * b[k]);
    b[k] = cosine * (b[k] + tangent * first);
  }
  return true;
}

}  // namespace

void ConeScaling::set_uniform(size_t size, double value) {
  along.assign(size, 0);
  against.assign(size, 0);
  of_square = {value, value, value};
}

// Jacobi's one-sided method, which keeps the digits of the smallest eigenvalue. Forming R R^T would
// lose them all.
void ConeScaling::set_from_root(std::array<std::array<double, 3>, 3> columns) {
  constexpr int kMostSweeps = 10;  // three or four are usual
  for (int sweep = 0, rotations = 1; sweep < kMostSweeps && rotations > 0; ++sweep) {
    rotations = 0;
    for (size_t k = 0; k < columns.size(); ++k)
      rotations += orthogonalize(columns[k], columns[(k + 1) % columns.size()]) ? 1 : 0;
  }
  const auto squared_length = [](View column) { return dot(column, column); };
  std::ranges::sort(columns, {}, squared_length);
  of_square = {squared_length(columns[2]), squared_length(columns[0]), squared_length(columns[1])};
  along.assign(columns[2].begin(), columns[2].end());
  against.assign(columns[0].begin(), columns[0].end());
  rescale(along, 1 / std::sqrt(of_square.along));
  rescale(against, 1 / std::sqrt(of_square.against));
}

ConeScaling::Eigenvalues ConeScaling::squared(double shift) const {
  return {of_square.along + shift, of_square.against + shift, of_square.across + shift};
}

ConeScaling::Eigenvalues ConeScaling::root(double shift) const {
  const Eigenvalues values = squared(shift);
  return {std::sqrt(values.along), std::sqrt(values.against), std::sqrt(values.across)};
}

ConeScaling::Eigenvalues ConeScaling::inverse_root(double shift) const {
  const Eigenvalues values = root(shift);
  return {1 / values.along, 1 / values.against, 1 / values.across};
}

void ConeScaling::apply(Eigenvalues values, Span x) const {
  const double first = dot(along, x);
  const double second = dot(against, x);
  for (size_t k = 0; k < x.size(); ++k) {
    const double a = first * along[k];
    const double b = second * against[k];
    x[k] = values.across * (x[k] - a - b) + values.along * a + values.against * b;
  }
}

}  // namespace subgrad
