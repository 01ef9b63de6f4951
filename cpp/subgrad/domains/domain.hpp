// A closed convex set Q with its prox-function d: everything that a method knows of geometry.
#pragma once

#include <functional>
#include <memory>

#include "subgrad/domains/simple_term.hpp"

namespace subgrad {

// A point of Q. An entropy simplex also keeps the logarithms, since its weights underflow; to
// the other domains they mean nothing.
template <class Entry>
struct BasicPoint {
  std::span<Entry> x;
  std::span<Entry> logs;

  BasicPoint part(size_t offset, size_t size) const {
    return {x.subspan(offset, size), logs.subspan(offset, size)};
  }
  operator BasicPoint<const double>() const { return {x, logs}; }
};
using PointView = BasicPoint<const double>;
using PointSpan = BasicPoint<double>;

struct Point {
  Vector x;
  Vector logs;

  explicit Point(size_t size) : x(size), logs(size) {}
  operator PointView() const { return {x, logs}; }
  operator PointSpan() { return {x, logs}; }
};

// phi of (2.7) and its derivatives, at one lambda.
struct Phi {
  double value = 0;
  double slope = 0;
  double curvature = 0;
};

// Over the points of Q within `radius` of a center, <g, .> is at least
// value - radius * sqrt(free_square). The second term is that of Q's unbounded directions.
struct LinearMinimum {
  double value = 0;
  double free_square = 0;
};

// A move in Q that lowers <g, .> by `fall`. Any share t of it has a distance of at most t^2 cost.
struct Descent {
  double fall = 0;
  double cost = 0;
};

struct Expansion;

// Receives lower <= <normal, x[offset:]> <= upper.
using RowSink = std::function<void(size_t offset, View normal, double lower, double upper)>;

class Domain {
 public:
  explicit Domain(size_t size) : size_(size) {}
  virtual ~Domain() = default;
  Domain(const Domain&) = delete;
  Domain& operator=(const Domain&) = delete;

  size_t size() const { return size_; }

  // The paper's tools.

  // Writes T(lambda) of (2.9) to `to`, which must not be `from`.
  virtual Phi step(PointView from, View g, double lambda, PointSpan to) const = 0;
  // The minimiser of <g, y> + term(y) + beta(from, y), for (3.3).
  virtual void composite_step(PointView from, View g, SimpleTerm term, PointSpan to) const = 0;
  // phi'(infinity) = <g, x> - min <g, .>.
  virtual double slope_limit(View x, View g) const = 0;
  // beta(from, to) of (1.6).
  virtual double distance(PointView from, PointView to) const {
    return squared_distance(from.x, to.x) / 2;
  }
  virtual double dual_norm(View g) const { return norm(g); }
  // The largest beta(from, .) on Q.
  virtual double farthest(PointView from) const = 0;
  // The largest beta(x, .) on Q over all x that `restart` leaves: D of (5.2).
  virtual double diameter() const = 0;
  // Where beta is unbounded near the boundary, moves the point away from it.
  virtual void restart(PointSpan /*point*/) const {}
  // lambda is kept below this multiple of h / |g|, where the exact root of (2.13) does harm.
  virtual double step_cap() const { return kInfinity; }

  // The same set under the norm (1.5) with this diagonal B, or null if it has a geometry of its
  // own.
  virtual std::shared_ptr<const Domain> with_metric(View /*diagonal*/) const { return nullptr; }

  // For the projection (3.10).

  // Writes the second-order model of beta(from, .) and Q at `at`, which minimises <pull, .> +
  // beta(from, .) on Q, to the entries of `out` from `offset` on. Returns false if it knows none.
  virtual bool expand(PointView /*from*/, PointView /*at*/, View /*pull*/, size_t /*offset*/,
                      Expansion& /*out*/) const {
    return false;
  }
  // Makes a short move that such a model chose, and stays in Q.
  virtual void shift(PointSpan point, View move) const {
    axpy(1, move, point.x);
    project(point.x);
  }

  // For screening.

  // A move much like that to T(lambda), where one is cheaper to find. This form is for Euclidean
  // distances.
  virtual Descent descend(PointView from, View g, double lambda, PointSpan scratch) const {
    const Phi phi = step(from, g, lambda, scratch);
    return {phi.slope, lambda * phi.slope - phi.value};
  }
  // The frame: linear maps of moves within Q and of slopes that keep their products, after which
  // the Euclidean norm suits both. `has_frame` is false if they change nothing.
  virtual bool has_frame() const { return false; }
  virtual void frame_move(Span /*move*/) const {}
  virtual void frame_slope(Span /*g*/) const {}
  // A move from x of length r in the frame, in coordinates whose room is at least r, stays in Q and
  // has the distance r^2 / 2. `out` is zero on entry, which is always right.
  virtual void room(View /*x*/, Span /*out*/) const {}
  // The limits of the coordinates that are intervals of their own, with the Euclidean distance.
  // The others keep the empty interval that they have on entry.
  virtual void intervals(Span /*lower*/, Span /*upper*/) const {}

  // Getting into Q.

  // Moves x to the nearest point of Q, but leaves no weight of an entropy simplex exactly zero.
  virtual void project(Span x) const = 0;
  // Fills `logs` from `x`.
  virtual void take_logs(PointSpan /*point*/) const {}
  // Makes any x a point from which steps can reach all of Q.
  virtual void enter(PointSpan point) const { project(point.x); }
  // Where to start when the caller names no point; x is zero on entry.
  virtual void default_start(Span x) const { project(x); }

  // Q as the certificate and the default method see it.

  virtual bool bounded() const { return std::isfinite(diameter()); }
  virtual LinearMinimum linear_minimum(View g, View center, double radius) const = 0;
  // Tightens infinite limits to a box that holds Q.
  virtual void bounds(Span /*lower*/, Span /*upper*/) const {}
  // Rows that hold on Q and, with `bounds`, cut off x if it is outside.
  virtual void supporting_rows(View /*x*/, const RowSink& /*sink*/) const {}
  // Whether those rows are the same for every x.
  virtual bool polyhedral() const { return true; }
  // The multipliers of a box's limits, for a Lagrangian of slope g; `out` is zero on entry.
  virtual void bound_multipliers(View /*g*/, Span /*out*/) const {}

 private:
  size_t size_;
};

using DomainPtr = std::shared_ptr<const Domain>;

// point = (1 - share) * anchor + share * point
inline void mix(const Domain& domain, PointView anchor, double share, PointSpan point) {
  for (size_t j = 0; j < point.x.size(); ++j) {
    point.x[j] = anchor.x[j] + share * (point.x[j] - anchor.x[j]);
  }
  domain.take_logs(point);
}

}  // namespace subgrad
