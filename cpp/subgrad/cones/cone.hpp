// What every kind of cone answers. The slacks s = upper - <row, x> of a block of rows lie in the
// cone, and the rows' duals y in its dual cone. Its first rows are its heads, which give way when
// it is relaxed, and the others are its tail.
#pragma once

#include "subgrad/cones/scaling.hpp"

namespace subgrad {

// The barrier method's part.
class ConeBarrier {
 public:
  // On the central path, <s, y> is this many times the product of one inequality.
  virtual size_t degree() const = 0;
  // An entry of the direction in which the cone is relaxed. That points inside.
  virtual double center(size_t k) const = 0;
  // Moves s and y inside, by about these distances.
  virtual void move_inside(Span s, Span y, double length, double dual_size) const = 0;
  // The longest step from x along d that stays in the cone, or in its dual. It is at most `most`.
  virtual double primal_step(View x, View d, double most) const = 0;
  virtual double dual_step(View x, View d, double most) const = 0;
  virtual void scale(View s, View y, ConeScaling& scaling) const = 0;
  // The right side of s + ds + W^2 dy = aim, for the point of the central path with this product.
  // It allows for the second-order term of the predictor, whose moves are given.
  struct Predicted {
    View s;
    View y;
    View ds;
    View dy;
  };
  virtual void aim(const Predicted& from, const ConeScaling& scaling, double product,
                   Span out) const = 0;

 protected:
  ~ConeBarrier() = default;
};

class Cone {
 public:
  // So many of the first rows may each be in a unit of its own, and the others share one. With any
  // `powers`, that one is the product of the first two's, raised to these.
  struct Units {
    size_t own = 0;
    std::array<double, 2> powers{};
  };

  virtual size_t heads() const = 0;
  virtual Units units() const = 0;
  // The least amount that, added to each head, puts s in the cone; it is negative inside. Replaces
  // s by the dual y that shows it: the heads of y add up to 1, and the amount is -<y, s>.
  virtual double violation(Span s) const = 0;
  // For a y that has the signs which its rows' bounds allow.
  virtual void move_into_dual(Span y) const = 0;
  // The dual cone is where a function of y is not negative. These are its terms y_k d/dy_k, which
  // add up to it.
  virtual void dual_terms(View y, Span out) const = 0;
  virtual const ConeBarrier& barrier() const = 0;

 protected:
  ~Cone() = default;
};

}  // namespace subgrad
