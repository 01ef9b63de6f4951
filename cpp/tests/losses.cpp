// Losses, sums, cones and a lifted loss, solved to planted optima.
#include <doctest/doctest.h>

#include "subgrad/subgrad.hpp"
#include "support.hpp"

namespace subgrad::test {
namespace {

constexpr double kUnitWeight = 1;
constexpr DualBounds kQuantile{-0.25, 0.75};

// Residuals A x - b in groups of four. At `solution` one of each group is 1 to 2 above zero, and
// three are as far below. The next group has the opposite rows, so the slopes cancel there.
struct Fit {
  size_t n;
  Vector solution;
  Vector entries;
  Vector b;
  double above = 0;  // the sum of the positive residuals, and a third of that of the negative ones

  Fit(size_t groups, size_t size) : n(size), solution(gaussians(size, 1)) {
    const Vector rows = gaussians(groups / 2 * n, 2);
    for (size_t k = 0; k < groups; ++k) {
      const View row = View(rows).subspan(k / 2 * n, n);
      const double height = 1 + static_cast<double>(k) / static_cast<double>(groups);
      const double sign = k % 2 == 0 ? 1 : -1;
      add(3 * sign, row, height);
      for (int copy = 0; copy < 3; ++copy) add(-sign, row, -height);
      above += height;
    }
  }

  void add(double scale, View row, double residual) {
    for (const double entry : row) entries.push_back(scale * entry);
    b.push_back(scale * dot(row, solution) - residual);
  }
  LossRowsPtr rows() const {
    return make_stored_loss_rows(Matrix::row_major(entries.data(), b.size(), n), {b.data()},
                                 repeated(kUnitWeight));
  }
  double least_quantile() const { return (kQuantile.highest - 3 * kQuantile.lowest) * above; }
  double least_upper_quarter() const { return 4 * above / static_cast<double>(b.size()); }
};

void check_optimum(const Result& result, double optimum) {
  CHECK(result.status == Status::kOptimal);
  CHECK(result.fun == doctest::Approx(optimum).epsilon(2e-6));
  CHECK(result.bound <= optimum + 1e-9 * std::abs(optimum));
}

TEST_CASE("a quantile loss, a CVaR and their sum, with few rows and with enough to sample") {
  for (const size_t groups : {size_t{20}, size_t{1500}}) {
    const Fit fit(groups, 5);
    const DomainPtr space = make_euclidean(fit.n);
    check_optimum(solve({make_loss(fit.rows(), kQuantile), space}), fit.least_quantile());
    check_optimum(solve({make_cvar(fit.rows(), 0.75), space}), fit.least_upper_quarter());
    const FunctionPtr sum =
        make_sum({make_loss(fit.rows(), kQuantile), make_cvar(fit.rows(), 0.75, 100)});
    check_optimum(solve({sum, space}), fit.least_quantile() + 100 * fit.least_upper_quarter());
  }
}

TEST_CASE("threads: a quantile loss on several reaches its optimum") {
  const Fit fit(20'000, 6);
  const Problem problem{make_loss(fit.rows(), kQuantile), make_euclidean(fit.n)};
  check_optimum(solve(problem, {.threads = 4}), fit.least_quantile());
}

TEST_CASE("a quantile loss in standard form") {
  const Fit fit(20, 3);
  const size_t m = fit.b.size();
  const size_t size = 2 * fit.n + 2 * m;
  Vector entries(m * size);
  Vector cost(size);
  for (size_t i = 0; i < m; ++i) {
    const Span row = Span(entries).subspan(i * size, size);
    for (size_t j = 0; j < fit.n; ++j) {
      row[j] = fit.entries[i * fit.n + j];
      row[fit.n + j] = -row[j];
    }
    const size_t pair = 2 * (fit.n + i);
    row[pair] = -1;
    row[pair + 1] = 1;
    cost[pair] = kQuantile.highest;
    cost[pair + 1] = -kQuantile.lowest;
  }
  const Strided b{fit.b.data()};
  const Problem problem{
      make_linear(cost),
      make_box(Vector(size, 0), Vector(size, kInfinity)),
      {make_linear_constraints(Matrix::row_major(entries.data(), m, size), b, b)}};
  check_optimum(solve(problem), fit.least_quantile());
}

TEST_CASE("a linear function on a cone") {
  // On |x - b| <= 2, the least of <c, x> is <c, b> - 2 |c|.
  const size_t n = 9;
  const Vector b = gaussians(n, 1);
  const Vector c = gaussians(n, 2);
  const Vector zeros(n);
  Vector identity(n * n);
  for (size_t j = 0; j < n; ++j) identity[j * n + j] = 1;
  const std::vector<std::int64_t> starts{0, n};
  const double radius = 2;
  const Problem problem{
      make_linear(c),
      make_euclidean(n),
      {make_cone_constraints({starts, Matrix::row_major(identity.data(), n, n), false, b,
                              Matrix::row_major(zeros.data(), 1, n), repeated(radius)})}};
  check_optimum(solve(problem), dot(c, b) - radius * std::sqrt(dot(c, c)));
}

}  // namespace
}  // namespace subgrad::test
