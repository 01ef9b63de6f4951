// Whole solves, so that the sanitizers see every method, function, block and domain.
#include <doctest/doctest.h>

#include <thread>

#include "subgrad/subgrad.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

// Minimise -sum(x) subject to random rows that x = 1 meets, and sum(x) <= n as the last row.
struct RandomProgram {
  size_t n;
  Vector entries;
  Vector upper;

  RandomProgram(size_t rows, size_t size)
      : n(size), entries(gaussians(rows * size, size)), upper(rows) {
    const Vector ones(n, 1);
    assign(ones, Span(entries).last(n));
    for (size_t i = 0; i < rows; ++i)
      upper[i] = dot(ones, View(entries).subspan(i * n)) + (i + 1 < rows ? 1 : 0);
  }

  double optimum() const { return -static_cast<double>(n); }
  Matrix matrix() const { return Matrix::row_major(entries.data(), upper.size(), n); }
  Problem problem() const {
    return {make_linear(Vector(n, -1)),
            make_box(Vector(n, 0), Vector(n, 2)),
            {make_linear_constraints(matrix(), repeated(kMinusInfinity), {upper.data()})}};
  }
};

std::vector<Method> switching_methods() {
  return {[](Run& run) { fixed_step_switching(run, {Steps::Kind::kDiminishing}); },
          [](Run& run) { projection_switching(run, {}); },
          [](Run& run) { unbounded_switching(run, {}); }};
}

TEST_CASE("linear programs, by the active-set method and by coordinate ascent") {
  for (const auto& [rows, size] : {std::pair<size_t, size_t>{5, 1}, {5000, 7}, {400, 150}}) {
    const RandomProgram program(rows, size);
    const Result result = solve(program.problem());
    CHECK(result.status == Status::kOptimal);
    CHECK(result.fun == doctest::Approx(program.optimum()).epsilon(1e-5));
  }
}

TEST_CASE("the paper's methods keep a valid bound") {
  const RandomProgram program(700, 5);
  std::vector<Method> methods = switching_methods();
  methods.emplace_back([](Run& run) { double_step(run, {}); });
  for (const Method& method : methods) {
    const Result result = solve(program.problem(), {.max_iter = 500}, method);
    CHECK(result.bound <= program.optimum());
    CHECK(result.fun == doctest::Approx(program.optimum()).epsilon(0.3));
  }
}

TEST_CASE("every domain with every function") {
  const RandomProgram program(12, 4);
  const Vector identity{1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
  const Vector curved{2, 1, 0, 0, 1, 2, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
  const std::vector<std::int64_t> starts{0, 4};
  const Vector zeros(4);
  const double radius = 0.9;
  const Strided b{program.upper.data()};
  for (const DomainPtr& domain :
       {make_euclidean(4, curved), make_ball(Vector(4, 0.1), 1), make_entropy_simplex(4),
        make_product({make_euclidean_simplex(3), make_box({0}, {1})})}) {
    const FunctionPtr quadratic =
        make_quadratic(Matrix::row_major(curved.data(), 4, 4), {1, -2, 0, 1});
    for (const FunctionPtr& f :
         {quadratic, make_norm(program.matrix(), b, 1), make_norm(program.matrix(), b, kInfinity),
          make_max_of({quadratic, make_norm(program.matrix(), b, 2)})}) {
      Problem problem{f, domain, {}, {.l1 = 0.1}};
      const Result free = solve(problem);
      CHECK(free.status == Status::kOptimal);
      CHECK(solve(problem, {.max_iter = 30}, [&](Run& run) { polyak(run, free.fun); }).fun >=
            free.bound);
      CHECK(solve(problem, {.max_iter = 200}, [](Run& run) { subgradient(run, {}); }).fun >=
            free.bound);
      problem.constraints = {
          make_cone_constraints({starts, Matrix::row_major(identity.data(), 4, 4), false, zeros,
                                 Matrix::row_major(zeros.data(), 1, 4), repeated(radius)})};
      const Result held = solve(problem);
      CHECK(held.status == Status::kOptimal);
      CHECK(held.fun >= free.bound);
    }
  }
}

TEST_CASE("cuts are merged where there are too many variables to keep them") {
  const size_t n = 90'000;
  const Vector target = gaussians(n, 1);
  const auto call = [&](View x, Span g, PayloadPtr& /*payload*/, Tangents& /*outside*/) {
    double value = 0;
    for (size_t j = 0; j < n; ++j) {
      value += std::abs(x[j] - target[j]);
      g[j] = std::copysign(1.0, x[j] - target[j]);
    }
    return value;
  };
  const Result result = solve({make_oracle(call), make_euclidean(n)}, {.max_iter = 27});
  CHECK(result.fun < sum_abs(target) / 2);
  CHECK(result.bound <= 0);
}

TEST_CASE("a step allocates nothing") {
  // Windows and checks do, but their number grows only as the logarithm of the number of steps.
  const RandomProgram program(700, 5);
  const auto count = [&](const Problem& problem, const Method& method, std::int64_t steps) {
    const size_t before = allocations();
    CHECK(solve(problem, {.tol = 0, .max_iter = steps}, method).nit == steps);
    return allocations() - before;
  };
  const auto check = [&](const Problem& problem, const Method& method) {
    CHECK(count(problem, method, 40'000) < count(problem, method, 20'000) + 400);
  };
  for (const Method& method : switching_methods()) check(program.problem(), method);
  const auto call = [](View x, Span g, PayloadPtr& /*payload*/, Tangents& /*outside*/) {
    g[0] = std::copysign(1.0, x[0] - 0.3);
    return std::abs(x[0] - 0.3);
  };
  check({make_oracle(call), make_box({0}, {1})}, [](Run& run) { subgradient(run, {}); });
}

TEST_CASE("threads: solves side by side, each on several, agree with one alone") {
  const RandomProgram program(60'000, 6);
  const auto both = [&](size_t threads) {
    Problem problem = program.problem();
    const Vector linear = solve(problem, {.threads = threads}).x;
    problem.objective = make_norm(program.matrix(), {program.upper.data()}, 1);
    return std::pair{linear, solve(problem, {.max_iter = 5, .threads = threads}).x};
  };
  std::pair<Vector, Vector> other;
  std::thread beside([&] { other = both(0); });
  const auto here = both(0);
  beside.join();
  CHECK(here == both(1));
  CHECK(other == here);
}

}  // namespace
}  // namespace subgrad::test
