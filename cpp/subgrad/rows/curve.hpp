// A smooth convex function of one residual r. A further one is a class in curve.cpp.
#pragma once

#include <cstdint>

#include "subgrad/kernels/vector.hpp"

namespace subgrad {

enum class CurveKind : std::uint8_t { kNone, kLogistic, kExponential, kNegativeLog, kEntropy };

struct Derivatives {
  Span value;  // infinite outside the domain
  Span slope;
  Span curvature;
};

class Curve {
 public:
  struct Shape {
    double lowest;  // of the slopes
    double highest;
    // Newton's step in r is kept below this, where the curvature may vanish beside the slope.
    double reach = kInfinity;
    bool needs_positive = false;  // r, for a finite slope
  };

  explicit Curve(Shape shape) : shape_(shape) {}
  virtual ~Curve() = default;
  Curve(const Curve&) = delete;
  Curve& operator=(const Curve&) = delete;

  static const Curve& of(CurveKind kind);

  const Shape& shape() const { return shape_; }
  // Each takes up to a tile.
  virtual void evaluate(View r, Derivatives out) const = 0;
  // max of y r - f(r), for slopes y within the shape's.
  virtual void conjugate(View y, Span out) const = 0;

 private:
  Shape shape_;
};

}  // namespace subgrad
