#include "subgrad/cones/second_order.hpp"

#include <utility>

namespace subgrad {
namespace {

// head - |tail|, which is positive inside the cone.
double cone_depth(View x) { return x[0] - norm(x.subspan(1)); }

// head^2 - |tail|^2, kept positive where rounding has put x on the boundary.
double cone_determinant(View x) {
  const double depth = std::max(cone_depth(x), kEpsilon * x[0]);
  return depth * (2 * x[0] - depth);
}

// Replaces y by the solution of x o v = y, in Jordan's product.
void cone_divide(View x, Span y) {
  y[0] = (x[0] * y[0] - dot(x.subspan(1), y.subspan(1))) / cone_determinant(x);
  for (size_t k = 1; k < x.size(); ++k) y[k] = (y[k] - y[0] * x[k]) / x[0];
}

class SecondOrderBarrier final : public ConeBarrier {
 public:
  size_t degree() const override { return 1; }
  double center(size_t k) const override { return k == 0 ? 1 : 0; }

  void move_inside(Span s, Span y, double length, double dual_size) const override {
    s[0] += std::max(-cone_depth(s), 0.0) + length + norm(s.subspan(1)) / 8;
    y[0] += std::max(-cone_depth(y), 0.0) + dual_size + norm(y.subspan(1)) / 8;
  }

  // In the coordinates that make x the cone's center (1, 0), it is one over d's lack of depth.
  double primal_step(View x, View d, double most) const override {
    const double size = std::sqrt(cone_determinant(x));
    const double head = (x[0] * d[0] - dot(x.subspan(1), d.subspan(1))) / size;
    const double shear = (head + d[0]) / (x[0] + size);
    double squares = 0;
    for (size_t k = 1; k < x.size(); ++k) squares += square(d[k] - shear * x[k]);
    const double lack = std::sqrt(squares) - head;
    return lack > 0 ? std::min(most, size / lack) : most;
  }

  double dual_step(View x, View d, double most) const override { return primal_step(x, d, most); }

  // Nesterov and Todd's. Its two eigenvectors are (1, axis) and (1, -axis).
  void scale(View s, View y, ConeScaling& scaling) const override {
    const double s_size = std::sqrt(cone_determinant(s));
    const double y_size = std::sqrt(cone_determinant(y));
    const double across = s_size / y_size;
    scaling.set_uniform(s.size(), across);
    const Span axis = Span(scaling.along).subspan(1);
    for (size_t k = 1; k < s.size(); ++k) axis[k - 1] = s[k] / s_size - y[k] / y_size;
    const double length = norm(axis);
    if (!(length > 0)) return;
    scaling.along[0] = scaling.against[0] = std::sqrt(0.5);
    rescale(axis, std::sqrt(0.5) / length);
    axpy(-1, axis, Span(scaling.against).subspan(1));
    const double tail = length / std::sqrt(2 + 2 * std::max(1.0, dot(s, y) / s_size / y_size));
    const double stretch = square(std::hypot(1.0, tail) + tail);
    scaling.of_square = {across * stretch, across / stretch, across};
  }

  // W v, where (W y) o v = product e - (W^-1 ds) o (W dy).
  void aim(const Predicted& from, const ConeScaling& scaling, double product,
           Span out) const override {
    Vector scaled(from.dy.begin(), from.dy.end());
    scaling.apply(scaling.root(), scaled);
    assign(from.ds, out);
    scaling.apply(scaling.inverse_root(), out);
    const double head = std::exchange(out[0], product - dot(out, scaled));
    for (size_t k = 1; k < out.size(); ++k) out[k] = -head * scaled[k] - scaled[0] * out[k];
    assign(from.y, scaled);
    scaling.apply(scaling.root(), scaled);
    cone_divide(scaled, out);
    scaling.apply(scaling.root(), out);
  }
};

}  // namespace

double SecondOrderCone::violation(Span s) const {
  const double tail = norm(s.subspan(1));
  rescale(s.subspan(1), tail > 0 ? -1 / tail : 0);
  return tail - std::exchange(s[0], 1);
}

void SecondOrderCone::dual_terms(View y, Span out) const {
  out[0] = y[0];
  tail_terms(y.subspan(1), out.subspan(1));
}

const ConeBarrier& SecondOrderCone::barrier() const {
  static const SecondOrderBarrier kBarrier;
  return kBarrier;
}

void tail_terms(View u, Span out) {
  const double length = norm(u);
  for (size_t k = 0; k < u.size(); ++k) out[k] = length > 0 ? -u[k] * (u[k] / length) : 0;
}

}  // namespace subgrad
