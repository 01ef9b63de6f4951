// Several solves on one workspace: each keeps what the last has learnt, and none of its latches.
#include "subgrad/solver/workspace.hpp"

#include <doctest/doctest.h>

#include "subgrad/subgrad.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

// The run and its threads are gone before the next begins.
Result solve_on(Workspace& workspace, const Problem& problem, const Settings& settings = {}) {
  return std::make_unique<Run>(problem, settings)->execute([&](Run& run) { workspace.solve(run); });
}

Settings by_driver(bool bundle, Settings settings = {}) {
  settings.route.generation = !bundle;
  return settings;
}

// Tangents of the unit sphere. The first is the only one that holds at the least value, -1.
struct Tangents {
  static constexpr size_t kRows = 20000;
  static constexpr size_t kSize = 8;
  static constexpr double kOne = 1;
  Vector entries = gaussians(kRows * kSize, 4);
  Problem problem;

  Tangents() {
    for (size_t i = 0; i < kRows; ++i) {
      const Span row = Span(entries).subspan(i * kSize, kSize);
      rescale(row, 1 / norm(row));
    }
    Vector cost(entries.begin(), entries.begin() + kSize);
    rescale(cost, -1);
    const Matrix a = Matrix::row_major(entries.data(), kRows, kSize);
    problem = {make_linear(cost, 0),
               make_euclidean(kSize),
               {make_linear_constraints(a, repeated(kMinusInfinity), repeated(kOne))}};
  }
};

TEST_CASE("a second solve needs the rows only for its proof") {
  const Tangents tangents;
  Workspace workspace;
  const Result cold = solve_on(workspace, tangents.problem);
  const Result warm = solve_on(workspace, tangents.problem);
  CHECK(warm.status == Status::kOptimal);
  CHECK(warm.fun == doctest::Approx(-1).epsilon(1e-6));
  CHECK(warm.passes == 1);
  CHECK(warm.nit < cold.nit);
}

TEST_CASE("solves that are cut short go on from each other, with either driver") {
  const Tangents tangents;
  for (const bool bundle : {false, true}) {
    Workspace workspace;
    const Settings settings = by_driver(bundle, {.max_iter = 2});
    CHECK(solve_on(workspace, tangents.problem, settings).status == Status::kIterationLimit);
    CHECK(solve_on(workspace, tangents.problem, by_driver(bundle, {.time_limit = 0})).status ==
          Status::kTimeLimit);
    solve_on(workspace, tangents.problem, settings);
    const Result result = solve_on(workspace, tangents.problem, by_driver(bundle));
    CHECK(result.status == Status::kOptimal);
    CHECK(result.fun == doctest::Approx(-1).epsilon(1e-6));
  }
}

TEST_CASE("a median is found again from the kept model of its loss") {
  constexpr size_t kCount = 50001;
  const Vector ones(kCount, 1);
  const Vector values = gaussians(kCount, 5);
  const Matrix a = Matrix::row_major(ones.data(), kCount, 1);
  const Problem problem{
      make_loss(make_stored_loss_rows(a, {values.data()}, {ones.data()}), {-1, 1}),
      make_euclidean(1)};
  Workspace workspace;
  solve_on(workspace, problem, {.max_iter = 1});
  for (int round = 0; round < 3; ++round) {
    const Result result = solve_on(workspace, problem);
    CHECK(result.status == Status::kOptimal);
    CHECK(result.x[0] == doctest::Approx(median(values, 0)).epsilon(1e-6));
  }
}

TEST_CASE("rows that one solve has relaxed are exact for the next") {
  // x + y <= 1 and x + y >= 1 + 1e-5
  const Vector entries{1, 1, -1, -1};
  const Vector upper{1, -1 - 1e-5};
  const Problem problem{make_linear({1, 2}, 0),
                        make_box({0, 0}, {2, 2}),
                        {make_linear_constraints(Matrix::row_major(entries.data(), 2, 2),
                                                 repeated(kMinusInfinity), {upper.data()})}};
  for (const bool bundle : {false, true}) {
    Workspace workspace;
    CHECK(solve_on(workspace, problem, by_driver(bundle, {.tol = 1e-3})).status ==
          Status::kOptimal);
    CHECK(solve_on(workspace, problem, by_driver(bundle, {.tol = 1e-8})).status ==
          Status::kInfeasible);
  }
}

TEST_CASE("the search for a feasible point to go with a ray leaves the objective in place") {
  const Vector entries{-1, 1, -1, -1};
  const Vector upper{-1, -1};
  const Problem problem{make_linear({-1, 0}, 0),
                        make_euclidean(2),
                        {make_linear_constraints(Matrix::row_major(entries.data(), 2, 2),
                                                 repeated(kMinusInfinity), {upper.data()})}};
  for (const bool bundle : {false, true}) {
    Workspace workspace;
    for (int round = 0; round < 2; ++round)
      CHECK(solve_on(workspace, problem, by_driver(bundle)).status == Status::kUnbounded);
  }
}

}  // namespace
}  // namespace subgrad::test
