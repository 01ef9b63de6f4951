// The projections, against planted ones.
#include <doctest/doctest.h>

#include "subgrad/domains/euclidean.hpp"
#include "subgrad/paper/bregman_projection.hpp"
#include "subgrad/qp/active_set/goldfarb_idnani.hpp"
#include "subgrad/qp/coordinate/hildreth.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

// The point lies off `nearest` along the normals of the rows and limits that are tight there.
struct Planted {
  Polyhedron polyhedron;
  Vector nearest;
  Vector point;

  Planted(size_t size, size_t rows, size_t seed)
      : polyhedron(size), nearest(gaussians(size, seed)), point(nearest) {
    for (size_t j = 0; j < size; j += 3) {
      polyhedron.lower[j] = nearest[j];
      point[j] -= static_cast<double>(j % 5);
    }
    for (size_t i = 0; i < rows; ++i) {
      const Vector row = gaussians(size, 1000 * seed + i + 1);
      const bool tight = i < std::min(rows, size) / 2;
      polyhedron.rows.add({row});
      polyhedron.complete_row(-kInfinity, dot(row, nearest) + (tight ? 0 : 0.1));
      if (tight) axpy(0.5, row, point);
    }
  }
};

TEST_CASE("the active set finds a planted projection, cold and warm") {
  for (const auto& [size, rows] : {std::pair<size_t, size_t>{1, 3}, {7, 40}, {30, 200}, {800, 6}}) {
    Planted planted(size, rows, size);
    GoldfarbIdnani solver(planted.polyhedron);
    for (const Vector& first : {planted.point, gaussians(size, 9)}) {
      REQUIRE(solver.project(first, {}) == Outcome::kFound);
      REQUIRE(solver.project(planted.point, {}) == Outcome::kFound);
      CHECK(squared_distance(solver.point(), planted.nearest) < 1e-20);
    }
  }
}

TEST_CASE("the active set proves an empty set empty") {
  Polyhedron polyhedron(2);
  for (const Vector& row : {Vector{1, 1}, Vector{-1, 0}, Vector{0, -1}}) {
    polyhedron.rows.add({row});
    polyhedron.complete_row(-kInfinity, -1);
  }
  GoldfarbIdnani solver(polyhedron);
  REQUIRE(solver.project(Vector{3, 4}, {}) == Outcome::kEmpty);
  CHECK(solver.farkas()[0] == doctest::Approx(std::sqrt(2.0) * solver.farkas()[1]));
  CHECK(solver.farkas()[1] == doctest::Approx(solver.farkas()[2]));
  CHECK(solver.farkas()[1] > 0);
}

TEST_CASE("sweeps near a planted projection") {
  Planted planted(30, 200, 1);
  Hildreth action(planted.polyhedron);
  action.start(planted.point);
  for (int sweep = 0; sweep < 3000; ++sweep) action.sweep();
  CHECK(squared_distance(action.point(), planted.nearest) < 1e-16);
}

TEST_CASE("a Bregman projection keeps one copy of a cut that is offered again") {
  const DomainPtr plane = make_euclidean(2);
  const Point from(2);
  Point to(2);
  const Cuts cuts;
  Cuts stored;
  stored.add({Vector{1, 0}}, {.upper = -1, .id = 0});
  stored.add({Vector{0, 1}}, {.upper = -2});
  const auto offer = [&](View) -> const Cuts& { return stored; };
  BregmanProjection projection(*plane, [] {});
  REQUIRE(projection.project(from, cuts, 0, offer, to) == Outcome::kFound);
  CHECK(squared_distance(to.x, Vector{-1, -2}) < 1e-20);
  CHECK(projection.held().size() == 2);
}

}  // namespace
}  // namespace subgrad::test
