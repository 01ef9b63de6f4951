// The checker by itself, on tiny problems with right and with wrong points and duals.
#include <doctest/doctest.h>

#include "subgrad/check/ray.hpp"
#include "subgrad/repair/dual_repair.hpp"
#include "subgrad/rows/row_scan.hpp"
#include "subgrad/subgrad.hpp"

namespace subgrad::test {
namespace {

constexpr double kTol = 1e-6;
constexpr double kWeightOfOne = 1;

// Minimise an objective in two variables subject to A x <= b.
struct Tiny {
  Vector a;
  Vector b;
  Problem problem;
  Cuts cuts;
  Context context{1};

  Tiny(FunctionPtr objective, Vector entries, Vector bounds, DomainPtr domain = make_euclidean(2))
      : a(std::move(entries)),
        b(std::move(bounds)),
        problem{std::move(objective), std::move(domain)} {
    const Matrix matrix = Matrix::row_major(a.data(), b.size(), 2);
    problem.constraints = {make_linear_constraints(matrix, repeated(kMinusInfinity), {b.data()})};
    for (size_t i = 0; i < b.size(); ++i) {
      problem.constraints[0]->structure().rows->append(i, i, false, cuts);
      cuts.info[i].owner = 0;
    }
  }

  Checker checker() const { return {problem, kTol}; }
  CertificatePtr with(Vector y, Vector z = {0, 0}) {
    return certify(problem, {cuts, std::move(y), {}, std::move(z)}, context);
  }
  double bound(Vector y, const Vector& x) {
    return checker().bound(*with(std::move(y), x), x).value;
  }
  bool is_infeasible(Vector y) {
    return checker().proves_infeasible(*with(std::move(y), {}), Vector(2));
  }
  bool is_ray(const Vector& d) {
    Cuts found;
    return Ray::along(problem, {.x = d, .rows = kAll}, found, context).has_value();
  }

  bool is_optimal(Vector y, const Vector& x) {
    Vector g(2);
    Cuts unused;
    const Primal primal{x, problem.objective->evaluate(x, g, context),
                        problem.separate({.x = x}, unused, context)};
    const CertificatePtr certificate = with(std::move(y), x);
    const Termination test =
        checker().termination(primal, *certificate, checker().bound(*certificate, x), 0);
    return test.violation <= kTol && test.gap <= test.allowed_gap;
  }
};

// The optimum is -7 at (1, 3), with the duals (1.5, 0.5).
Tiny wedge(DomainPtr domain = make_euclidean(2)) {
  return {make_linear({-1, -2}), {1, 1, -1, 1}, {4, 2}, std::move(domain)};
}

TEST_CASE("the checker accepts a solution, and no wrong point") {
  Tiny lp = wedge();
  CHECK(lp.bound({1.5, 0.5}, {1, 3}) == doctest::Approx(-7).epsilon(1e-14));
  CHECK(lp.bound({1.5, 0.5}, {1, 3}) <= -7);
  CHECK(lp.is_optimal({1.5, 0.5}, {1, 3}));
  CHECK_FALSE(lp.is_optimal({1.5, 0.5}, {1, 2.9999}));  // feasible, but worse
  CHECK_FALSE(lp.is_optimal({1.5, 0.5}, {3, 2}));       // as good, but infeasible
}

TEST_CASE("a residual counts as zero only within the one allowance") {
  Tiny lp = wedge();
  CHECK(lp.bound({1.5 + 1e-12, 0.5}, {1, 3}) == doctest::Approx(-7).epsilon(1e-11));
  CHECK(lp.bound({1.5 + 1e-12, 0.5}, {1, 3}) < -7 - 4e-12);  // and is charged over |x|
  CHECK(lp.bound({1.5 + 1e-11, 0.5}, {1, 3}) == -kInfinity);
  CHECK(lp.bound({1500, 0.5}, {1, 3}) == -kInfinity);
  CHECK(lp.bound({-1.5, 0.5}, {1, 3}) == -kInfinity);
}

TEST_CASE("any other residual is charged up to the boundary") {
  Tiny lp = wedge(make_box({0, 0}, {10, 10}));
  CHECK(lp.bound({1, 0.5}, {1, 3}) == doctest::Approx(-5 - 10 * 0.5 - 10 * 0.5));
  Tiny penalty(make_linear({-3, 1e14}), {1, -1}, {9}, make_box({0, 0}, {5, 5}));
  CHECK(penalty.bound({0}, {0, 0}) == doctest::Approx(-15));
}

TEST_CASE("a stored row is read from the problem, whatever the method's copy says") {
  Tiny lp = wedge();
  lp.cuts.info[0].upper = 0;
  rescale(lp.cuts.rows.values(1), 5);
  CHECK(lp.bound({1.5, 0.5}, {1, 3}) == doctest::Approx(-7));
}

TEST_CASE("huge duals on opposite rows do not hide the objective") {
  Tiny unbounded(make_linear({1, 0.5}), {1, 1, -1, -1}, {0, 0});
  CHECK(unbounded.bound({1e14, 1e14}, {0, 0}) == -kInfinity);
}

TEST_CASE("a tangent far along a ray does not hide its slope") {
  const Vector p{1, -1, -1, 1};
  Tiny unbounded(make_quadratic(Matrix::row_major(p.data(), 2, 2), {-1, -1}), {}, {});
  CHECK(unbounded.bound({}, {1e13, 1e13}) == -kInfinity);
  Tiny bounded(make_quadratic(Matrix::row_major(p.data(), 2, 2), {-1, 1}), {}, {});
  CHECK(bounded.bound({}, {3, 2}) == doctest::Approx(-0.5));
  CHECK(bounded.bound({}, {3, 2.001}) == -kInfinity);
}

TEST_CASE("certificates of infeasibility and rays meet the same test") {
  Tiny crossed(make_linear({1, 1}), {1, 2, -1, -2}, {1, -2});
  CHECK(crossed.is_infeasible({1, 1}));
  CHECK_FALSE(crossed.is_infeasible({1, 1 + 1e-10}));
  CHECK_FALSE(crossed.is_infeasible({0, 0}));
  CHECK_FALSE(Tiny(make_linear({1, 1}), {1, 2, -1, -2}, {1, -1 - 1e-7}).is_infeasible({1, 1}));

  Tiny open(make_linear({-1, 0}), {1, -1}, {1}, make_box({0, 0}, {kInfinity, kInfinity}));
  CHECK(open.is_ray({1, 1}));
  CHECK_FALSE(open.is_ray({1, 1 - 1e-10}));  // it crosses the row
  CHECK_FALSE(open.is_ray({0, 1}));          // it gains nothing
  CHECK_FALSE(wedge(make_box({0, 0}, {10, kInfinity})).is_ray({3, -1}));
}

TEST_CASE("the duals of a loss are held to its own prices and weights") {
  const Vector a{1, 1, 1};
  const Vector b{0, 1, 5};
  const LossRowsPtr rows =
      make_stored_loss_rows(Matrix::row_major(a.data(), 3, 1), {b.data()}, repeated(kWeightOfOne));
  const auto bound = [](const FunctionPtr& loss, Vector y) {
    const Problem problem{loss, make_box({-1}, {1})};
    Context context(1);
    const Cuts none;
    Duals duals{none, {}, {&loss, 1}};
    duals.losses = {{0, {.x = {}, .listed = {0, 1, 2}, .listed_duals = std::move(y)}}};
    const CertificatePtr certificate = certify(problem, std::move(duals), context);
    return certificate ? Checker(problem, kTol).bound(*certificate, Vector{1}).value : -kInfinity;
  };
  const FunctionPtr deviations = make_loss(rows, {-1, 1});
  CHECK(bound(deviations, {1, 0, -1}) == doctest::Approx(5));
  CHECK(bound(deviations, {1000, 0, -1000}) == doctest::Approx(5));
  const FunctionPtr mean = make_cvar(rows, 0);
  CHECK(bound(mean, {1, 1, 1}) == doctest::Approx(-3));
  CHECK(bound(mean, {3, 0, 0}) == -kInfinity);
}

TEST_CASE("a rotated cone's violation keeps the digits of its smaller head") {
  // (1e20 + v) (1 + v) = 4e20, so v is 3 but for the twentieth digit.
  Vector s{1e20, 1, 2e10};
  CHECK(RotatedCone().violation(s) == doctest::Approx(3));
  CHECK(s[0] * 1e20 == doctest::Approx(4));
  CHECK(s[1] == doctest::Approx(1));
  CHECK(s[2] * 1e10 == doctest::Approx(-4));

  Vector y{1e-20, 1, 6e-10, 8e-10};
  RotatedCone().move_into_dual(y);
  CHECK(norm(View(y).subspan(2)) * 1e10 == doctest::Approx(2));
}

TEST_CASE("the violations of exponential and power cones keep the digits of a tiny row") {
  Vector s{1e-20, 1, std::log(1e20 / 4)};  // p must rise to 4e-20
  CHECK(ExponentialCone().violation(s) * 1e20 == doctest::Approx(3));
  s = {1, -0.01, 1e7};  // only the sign of q is wrong
  CHECK(ExponentialCone().violation(s) == doctest::Approx(0.01));
  s = {1e-20, 1, -2e-5};  // p must rise to 16e-20
  CHECK(PowerCone(0.25).violation(s) * 1e20 == doctest::Approx(15));
}

TEST_CASE("the duals of exponential and power cones are moved into their cones") {
  Vector y{1e300, -1, 1e-300};  // the ratio underflows, and the least dual of q is nearly 0
  ExponentialCone().move_into_dual(y);
  CHECK(y[1] > -1e-290);
  y = {0, -1, 1};
  ExponentialCone().move_into_dual(y);
  CHECK(y == Vector{0, 0, 0});
  y = {0.25 * 16, 0.75, -5};
  PowerCone(0.25).move_into_dual(y);
  CHECK(y[2] == doctest::Approx(-2));
}

TEST_CASE("a cone's dual is moved into its cone") {
  const Vector identity{1, 0, 0, 1};
  const FunctionPtr length =
      make_norm(Matrix::row_major(identity.data(), 2, 2), repeated(kZero), 2);
  const Problem problem{
      make_linear({3, 4}), make_euclidean(2), {make_function_constraint(length, 1)}};
  Cuts cone;
  problem.describe_constraints(cone);
  Context context(1);
  const CertificatePtr certificate = certify(problem, {cone, {1, -3, -4}, {}, {0, 0}}, context);
  CHECK(Checker(problem, kTol).bound(*certificate, Vector{-0.6, -0.8}).value ==
        doctest::Approx(-5));
}

double repaired_bound(Tiny& lp, Vector& y, const Vector& x) {
  const Vector lower(2, -kInfinity);
  const Vector upper(2, kInfinity);
  const Vector resolution(2, kResolution);
  const DualRepair repair(lp.problem, {x, lower, upper, {}, resolution}, kTol, lp.context);
  const CertificatePtr failed = lp.with(y, x);
  REQUIRE(lp.checker().bound(*failed, x).value == -kInfinity);
  REQUIRE(repair.is_called_for(*failed, failed->residual(), false));
  Duals duals{lp.cuts, y, {}, x};
  repair.repair(duals, *failed);
  y = duals.y;
  return lp.bound(y, x);
}

TEST_CASE("repair corrects inexact duals, zeroes those of rounding, and finds faint ones") {
  Tiny lp = wedge();
  Vector y{1.5 + 1e-9, 0.5 - 3e-9};
  CHECK(repaired_bound(lp, y, {1, 3}) == doctest::Approx(-7).epsilon(1e-13));

  Tiny idle(make_linear({-1, 0}), {1, 0, 0, 1}, {4, 2});
  y = {1, 1e-17};
  CHECK(repaired_bound(idle, y, {4, 0}) == doctest::Approx(-4));
  CHECK(y[1] == 0);

  Tiny noisy(make_linear({-1, 0}), {1, -1e-17, 0, 1}, {4, 2});
  y = {1, 0};
  CHECK(repaired_bound(noisy, y, {4, 0}) == doctest::Approx(-4));
  CHECK(y[1] * 1e17 == doctest::Approx(1));
}

}  // namespace
}  // namespace subgrad::test
