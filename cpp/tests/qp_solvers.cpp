// Each QP solver by itself: on tiny programs whose answers were worked out by hand, and after each
// kind of update against a cold solve.
#include <doctest/doctest.h>

#include <string>

#include "subgrad/qp/active_set/active_set.hpp"
#include "subgrad/qp/coordinate/coordinate_ascent.hpp"
#include "subgrad/qp/ipm/interior_point.hpp"
#include "subgrad/qp/simplex/simplex.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

// The solvers take rows of length 1, so a dual here is that of the row as written times its length.
void add_unit_row(Program& program, Vector row, RowInfo info) {
  const double length = norm(row);
  rescale(row, 1 / length);
  info.lower /= length;
  info.upper /= length;
  info.dual_bounds = {info.dual_bounds.lowest * length, info.dual_bounds.highest * length,
                      info.dual_bounds.inverse_curvature / square(length)};
  program.add({row}, std::move(info));
}

RowInfo loss_at(double target, DualBounds dual_bounds) {
  return {.lower = target, .upper = target, .dual_bounds = dual_bounds, .role = Role::kLoss};
}

bool is_end(QpStatus status) {
  return status == QpStatus::kSolved || status == QpStatus::kInfeasible ||
         status == QpStatus::kFailed;
}

enum class Kind : std::uint8_t { kActiveSet, kSimplex, kCoordinateAscent, kInteriorPoint };

// One solver with nothing to fall back on.
struct Forced {
  Kind kind;
  const Program& program;
  Iterate iterate{Vector(program.variables()), {}};
  std::unique_ptr<QpSolver> solver{};
  double work = 0;
  std::int64_t orderings = 0;
  bool was_kept = false;
  bool has_diverged = false;

  // Each call has a context of its own, so the sanitizers show a solver that holds on to one.
  QpStatus solve() {
    const auto context = std::make_unique<Context>(1);
    const QpOptions options;
    work = 0;
    const QpCall call{options, *context, [&](double more) { return (work += more) < 1e9; }};
    iterate.z.resize(program.variables());
    was_kept = solver && solver->update(iterate, call);
    if (!was_kept) make(call);
    QpStatus status = QpStatus::kIterating;
    for (int step = 0; step < 300 && !is_end(status); ++step) {
      status = solver->advance(iterate, call);
      has_diverged = has_diverged || status == QpStatus::kDiverging;
    }
    orderings = context->counts["orderings"];
    return status;
  }

  void make(const QpCall& call) {
    if (kind == Kind::kActiveSet) solver = make_active_set(program, iterate, call);
    if (kind == Kind::kSimplex) solver = make_simplex(program, iterate, call);
    if (kind == Kind::kCoordinateAscent) solver = make_coordinate_ascent(program, iterate, call);
    if (kind != Kind::kInteriorPoint) return;
    solver = make_interior_point(program);
    solver->update(iterate, call);
  }
};

double largest_difference(View first, View second) {
  REQUIRE(first.size() == second.size());
  return std::sqrt(squared_distance(first, second));
}

void expect_answer(const Program& program, std::initializer_list<Kind> kinds, const Vector& z,
                   const Vector& duals) {
  for (const Kind kind : kinds) {
    CAPTURE(static_cast<int>(kind));
    Forced forced{kind, program};
    CHECK(forced.solve() == QpStatus::kSolved);
    const double accuracy = program.has_cones() ? 1e-6 : 1e-9;
    CHECK(largest_difference(forced.iterate.z, z) < accuracy);
    CHECK(largest_difference(forced.iterate.duals, duals) < accuracy);
  }
}

using enum Kind;

// The glass works of Hillier and Lieberman: maximise 3 x + 5 y.
Program glass_works() {
  Program program(2);
  program.lower = {0, 0};
  program.cost = {-3, -5};
  add_unit_row(program, {1, 0}, {.upper = 4});
  add_unit_row(program, {0, 2}, {.upper = 12});
  add_unit_row(program, {3, 2}, {.upper = 18});
  return program;
}

TEST_CASE("the glass works, a linear program") {
  expect_answer(glass_works(), {kActiveSet, kSimplex, kCoordinateAscent, kInteriorPoint}, {2, 6},
                {0, 1.5 * 2, 1 * std::sqrt(13.0)});
}

TEST_CASE("a diet, with an equality and a row at its lower bound") {
  Program program(3);
  program.lower = {0, 0, 0};
  program.cost = {1, 2, 4};
  add_unit_row(program, {1, 1, 1}, {.lower = 1, .upper = 1});
  add_unit_row(program, {0, 3, 4}, {.lower = 2});
  expect_answer(program, {kActiveSet, kSimplex, kCoordinateAscent, kInteriorPoint},
                {1.0 / 3, 2.0 / 3, 0}, {-std::sqrt(3.0), -5.0 / 3});
}

TEST_CASE("the nearest point of a half-plane within a box") {
  Program program(2);
  program.upper = {0.25, kInfinity};
  program.diagonal = {1, 1};
  add_unit_row(program, {1, 1}, {.lower = 1});
  expect_answer(program, {kActiveSet, kCoordinateAscent, kInteriorPoint}, {0.25, 0.75},
                {-0.75 * std::sqrt(2.0)});
}

TEST_CASE("Beale's quadratic program, number 35 of Hock and Schittkowski") {
  Program program(3);
  program.lower = {0, 0, 0};
  program.cost = {-8, -6, -4};
  program.diagonal = {4, 4, 2};
  for (const Vector& row : {Vector{0, 2, 2}, Vector{2, 0, 0}, Vector{2, 0, 0}})
    program.coupling.add({row});
  add_unit_row(program, {1, 1, 2}, {.upper = 3});
  expect_answer(program, {kActiveSet, kInteriorPoint}, {4.0 / 3, 7.0 / 9, 4.0 / 9},
                {2.0 / 9 * std::sqrt(6.0)});
}

TEST_CASE("the 0.3-quantile of four numbers") {
  Program program(1);
  for (const double target : {1, 2, 4, 8}) add_unit_row(program, {1}, loss_at(target, {-0.3, 0.7}));
  expect_answer(program, {kSimplex, kCoordinateAscent, kInteriorPoint}, {2},
                {0.7, -0.1, -0.3, -0.3});
}

TEST_CASE("Huber's mean of three numbers") {
  Program program(1);
  for (const double target : {0.0, 0.5, 9.0})
    add_unit_row(program, {1}, loss_at(target, {-1, 1, 1}));
  expect_answer(program, {kCoordinateAscent, kInteriorPoint}, {0.75}, {0.75, 0.25, -1});
}

TEST_CASE("the farthest point of a disc, a cone program") {
  Program program(2);
  program.cost = {-3, -4};
  program.add({}, {.upper = 1});
  program.add({Vector{1, 0}}, {.lower = 0, .upper = 0});
  program.add({Vector{0, 1}}, {.lower = 0, .upper = 0});
  program.close_cone(0);
  expect_answer(program, {kInteriorPoint}, {0.6, 0.8}, {5, 3, 4});
}

TEST_CASE("the glass works with too large an order is infeasible") {
  Program program = glass_works();
  add_unit_row(program, {1, 1}, {.lower = 9});
  for (const Kind kind : {kActiveSet, kCoordinateAscent, kInteriorPoint}) {
    Forced forced{kind, program};
    REQUIRE(forced.solve() == QpStatus::kInfeasible);
    // A^T y >= 0 on z >= 0, and yet <b, y> < 0.
    Vector combined(2);
    program.rows.add_transposed(forced.iterate.duals, combined);
    double bound = 0;
    for (size_t i = 0; i < 4; ++i) {
      if (const double y = forced.iterate.duals[i]; y != 0) bound += y * program.info[i].bound(y);
    }
    CHECK(bound < 0);
    CHECK(std::ranges::min(combined) >= 1e-9 * bound);
  }
  CHECK(Forced{kSimplex, program}.solve() == QpStatus::kFailed);
}

TEST_CASE("the glass works without its last two rows is unbounded") {
  Program program = glass_works();
  program.keep({true, false, false});
  for (const Kind kind : {kActiveSet, kCoordinateAscent, kInteriorPoint}) {
    Forced forced{kind, program};
    CHECK(forced.solve() != QpStatus::kInfeasible);
    CHECK(forced.has_diverged);
  }
  CHECK(Forced{kSimplex, program}.solve() == QpStatus::kFailed);
}

// A banded program in a box, with a unique solution, whose sparse system needs an ordering.
constexpr size_t kColumns = 150;

void add_band_row(Program& program, size_t first, size_t seed, RowInfo info) {
  Vector entries = gaussians(3, seed);
  rescale(entries, 1 / norm(entries));
  for (size_t k = 0; k < 3; ++k) program.rows.push((first + k) % kColumns, entries[k]);
  program.rows.close();
  program.info.push_back(std::move(info));
}

Program banded(Kind kind, double curvature) {
  Program program(kColumns);
  set_all(program.lower, -3);
  set_all(program.upper, 3);
  set_all(program.diagonal, curvature);
  program.cost = gaussians(kColumns, 1);
  const Vector targets = gaussians(kColumns, 2);
  for (size_t i = 0; i < kColumns; ++i) {
    const bool is_loss = kind != kActiveSet && i % 2 == 0;
    add_band_row(program, i, 10 + i,
                 is_loss ? loss_at(targets[i], {-1, 2}) : RowInfo{.lower = -0.5, .upper = 0.5});
  }
  return program;
}

using Change = std::function<void(Program&, Forced&)>;

std::vector<std::pair<std::string, Change>> changes() {
  const auto active_row = [](const Program& program, const Forced& warm) {
    size_t i = 0;
    while (program.info[i].is_loss() || std::abs(warm.iterate.duals[i]) < 0.01) ++i;
    return i;
  };
  return {
      {"a new cost",
       [](Program& program, Forced&) { axpy(0.05, gaussians(kColumns, 3), program.cost); }},
      {"new bounds on the variables",
       [](Program& program, Forced&) { set_all(program.upper, 2.9); }},
      {"new bounds on the rows",
       [](Program& program, Forced&) {
         for (RowInfo& row : program.info) {
           row.lower += 0.01;
           row.upper += 0.01;
         }
       }},
      {"an active bound that goes",
       [=](Program& program, Forced& warm) {
         const size_t i = active_row(program, warm);
         const bool at_upper = warm.iterate.duals[i] > 0;
         (at_upper ? program.info[i].upper : program.info[i].lower) *= kInfinity;
       }},
      {"an equality",
       [=](Program& program, Forced& warm) {
         program.info[active_row(program, warm)] = {.lower = 0, .upper = 0};
       }},
      {"new rows",
       [](Program& program, Forced&) {
         for (size_t i = 0; i < 3; ++i)
           add_band_row(program, 40 * i, i, {.lower = -0.1, .upper = 0.1});
       }},
  };
}

// Returns the work of the warm solve over that of the cold one.
double expect_as_cold(Forced& warm) {
  Forced cold{warm.kind, warm.program};
  REQUIRE(cold.solve() == QpStatus::kSolved);
  REQUIRE(warm.solve() == QpStatus::kSolved);
  CHECK(largest_difference(warm.iterate.z, cold.iterate.z) < 1e-8);
  CHECK(largest_difference(warm.iterate.duals, cold.iterate.duals) < 1e-8);
  return warm.kind == kInteriorPoint
             ? static_cast<double>(warm.orderings) / static_cast<double>(cold.orderings)
             : warm.work / cold.work;
}

constexpr std::array<std::pair<Kind, double>, 5> kKeptSolvers{
    {{kActiveSet, 0}, {kActiveSet, 1}, {kSimplex, 0}, {kInteriorPoint, 0}, {kInteriorPoint, 1}}};

TEST_CASE("each update gives a cold solve's answer, for a fraction of its pivots or orderings") {
  for (const auto& [kind, curvature] : kKeptSolvers) {
    Program program = banded(kind, curvature);
    Forced warm{kind, program};
    REQUIRE(warm.solve() == QpStatus::kSolved);
    for (const auto& [name, change] : changes()) {
      INFO(name, ", solver ", static_cast<int>(kind), ", curvature ", curvature);
      change(program, warm);
      CHECK(expect_as_cold(warm) < 0.5);
      CHECK(warm.was_kept);
    }
  }
}

TEST_CASE("new columns, which enter old rows, give a cold solve's answer") {
  for (const auto& [kind, curvature] : kKeptSolvers) {
    INFO("solver ", static_cast<int>(kind), ", curvature ", curvature);
    Program program = banded(kind, curvature);
    Forced warm{kind, program};
    REQUIRE(warm.solve() == QpStatus::kSolved);
    const Rows old = std::exchange(program.rows, {});
    for (size_t i = 0; i < old.size(); ++i) {
      for (size_t k = 0; k < 3; ++k) program.rows.push(old[i].column(k), old[i].values[k]);
      if (i % 50 == 1) program.rows.push(kColumns, 0.1);
      program.rows.close();
    }
    program.lower.push_back(0);
    program.upper.push_back(3);
    program.cost.push_back(-1);
    program.diagonal.push_back(curvature);
    CHECK(expect_as_cold(warm) < 0.5);
    CHECK(warm.iterate.z.back() > 0.1);
  }
}

TEST_CASE("a long series of costs leaves every solver exact") {
  for (const auto& [kind, curvature] : kKeptSolvers) {
    INFO("solver ", static_cast<int>(kind), ", curvature ", curvature);
    Program program = banded(kind, curvature);
    Forced warm{kind, program};
    for (size_t seed = 0; seed < (kind == kInteriorPoint ? 3 : 30); ++seed) {
      program.cost = gaussians(kColumns, 500 + seed);
      REQUIRE(warm.solve() == QpStatus::kSolved);
    }
    expect_as_cold(warm);
  }
}

}  // namespace
}  // namespace subgrad::test
