#include "subgrad/qp/ipm/cone.hpp"

namespace subgrad {
namespace {

// head^2 - |tail|^2, kept positive where rounding has put x on the boundary.
double cone_determinant(View x) {
  const double depth = std::max(cone_depth(x), kEpsilon * x[0]);
  return depth * (2 * x[0] - depth);
}

}  // namespace

void add_cone_product(double factor, View x, View y, Span out) {
  out[0] += factor * dot(x, y);
  for (size_t k = 1; k < x.size(); ++k) out[k] += factor * (x[0] * y[k] + y[0] * x[k]);
}

void cone_divide(View x, Span y) {
  y[0] = (x[0] * y[0] - dot(x.subspan(1), y.subspan(1))) / cone_determinant(x);
  for (size_t k = 1; k < x.size(); ++k) y[k] = (y[k] - y[0] * x[k]) / x[0];
}

// In the coordinates that make x the cone's center (1, 0), the step is one over d's lack of depth.
double cone_step(View x, View d) {
  const double size = std::sqrt(cone_determinant(x));
  const double head = (x[0] * d[0] - dot(x.subspan(1), d.subspan(1))) / size;
  const double shear = (head + d[0]) / (x[0] + size);
  double squares = 0;
  for (size_t k = 1; k < x.size(); ++k) squares += square(d[k] - shear * x[k]);
  const double lack = std::sqrt(squares) - head;
  return lack > 0 ? size / lack : kInfinity;
}

void ConeScaling::update(View s, View y) {
  const double s_size = std::sqrt(cone_determinant(s));
  const double y_size = std::sqrt(cone_determinant(y));
  axis_.resize(s.size() - 1);
  for (size_t k = 1; k < s.size(); ++k) axis_[k - 1] = s[k] / s_size - y[k] / y_size;
  const double length = norm(axis_);
  if (length > 0) rescale(axis_, 1 / length);
  const double tail = length / std::sqrt(2 + 2 * std::max(1.0, dot(s, y) / s_size / y_size));
  stretch_ = std::hypot(1.0, tail) + tail;
  size_ = std::sqrt(s_size / y_size);
}

ConeScaling::Eigenvalues ConeScaling::squared(double shift) const {
  return {square(size_ * stretch_) + shift, square(size_ / stretch_) + shift,
          square(size_) + shift};
}

ConeScaling::Eigenvalues ConeScaling::root(double shift) const {
  const auto [along, against, across] = squared(shift);
  return {std::sqrt(along), std::sqrt(against), std::sqrt(across)};
}

ConeScaling::Eigenvalues ConeScaling::inverse_root(double shift) const {
  const auto [along, against, across] = root(shift);
  return {1 / along, 1 / against, 1 / across};
}

void ConeScaling::apply(Eigenvalues values, Span x) const {
  const Span tail = x.subspan(1);
  const double on_axis = dot(axis_, tail);
  const double along = values.along * (x[0] + on_axis) / 2;
  const double against = values.against * (x[0] - on_axis) / 2;
  x[0] = along + against;
  for (size_t k = 0; k < tail.size(); ++k)
    tail[k] = values.across * (tail[k] - on_axis * axis_[k]) + (along - against) * axis_[k];
}

}  // namespace subgrad
