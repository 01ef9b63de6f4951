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
  // A move from x of length r, in coordinates whose room is at least r, stays in Q and has the
  // Euclidean distance. `out` is zero on entry, which is always right.
  virtual void room(View /*x*/, Span /*out*/) const {}
  // The limits of the coordinates that are intervals of their own, with the Euclidean distance.
  // The others keep the empty interval that they have on entry.
  virtual void intervals(Span /*lower*/, Span /*upper*/) const {}

  // Getting into Q.

  // Moves x to the nearest point of Q.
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
  virtual void limits(Span /*lower*/, Span /*upper*/) const {}
  // Rows that hold on Q and, with `limits`, cut off x if it is outside.
  virtual void supporting_rows(View /*x*/, const RowSink& /*sink*/) const {}
  // Whether those rows are the same for every x.
  virtual bool polyhedral() const { return true; }
  // The multipliers of a box's limits, for a Lagrangian of slope g; `out` is zero on entry.
  virtual void limit_multipliers(View /*g*/, Span /*out*/) const {}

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
