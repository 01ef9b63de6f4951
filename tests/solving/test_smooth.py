"""Smooth oracles, which get quasi-Newton steps and the same proof as any other."""

import numpy as np
import pytest
import scipy.optimize
import scipy.special
import verifier

import subgrad as sg
from benchmarks.scripts import calls


@pytest.mark.parametrize("n", [10, 80, 200])
def test_a_smooth_oracle_takes_a_few_times_the_calls_of_lbfgs(n):
    oracle, start = calls.logistic(n, samples=1000, seed=1), np.zeros(n)
    usual = scipy.optimize.minimize(oracle, start, jac=True, method="L-BFGS-B")
    exact = scipy.optimize.minimize(oracle, usual.x, jac=True, method="L-BFGS-B", tol=1e-15)
    result = verifier.minimize(oracle, start, optimum=exact.fun)
    assert result.success
    assert result.nfev <= 4 * usual.nfev


@pytest.mark.parametrize("n", [6, 70])
@pytest.mark.parametrize("seed", range(3))
def test_least_squares_by_an_oracle_in_unequal_units(n, seed):
    r = np.random.default_rng(seed)
    X, y = r.standard_normal((5 * n, n)), r.standard_normal(5 * n)
    optimum = np.linalg.lstsq(X, y, rcond=None)[1][0]
    X *= 10 ** r.uniform(-5, 5, n)

    def oracle(w):
        residuals = X @ w - y
        return residuals @ residuals, 2 * X.T @ residuals

    assert verifier.minimize(oracle, np.zeros(n), optimum=optimum).success


def test_a_smooth_oracle_whose_minimum_lies_outside_the_box():
    target = np.linspace(-2, 2, 60)
    optimum = np.sum((target - target.clip(-1, 1)) ** 2)
    result = verifier.minimize(
        lambda x: (np.sum((x - target) ** 2), 2 * (x - target)),
        domain=sg.Box(np.full(60, -1.0), 1),
        optimum=optimum,
    )
    assert result.success


@pytest.mark.parametrize("n", [10, 40, 600])
@pytest.mark.parametrize("seed", range(2))
def test_poisson_with_a_ridge(n, seed):
    r = np.random.default_rng(seed)
    X = np.eye(n)[r.integers(n, size=5 * n)]
    X[:, 0] = 1
    y = r.poisson(1000 * np.exp(X @ r.normal(0, 0.5, n)))

    def poisson(b):
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(X @ b).sum() - y @ X @ b, (np.exp(X @ b) - y) @ X

    b = np.linalg.lstsq(X, np.log(y), rcond=None)[0]
    for _ in range(30):  # Newton's method
        b -= np.linalg.solve(X.T * np.exp(X @ b) @ X + np.eye(n), poisson(b)[1] + b)
    optimum = poisson(b)[0] + b @ b / 2
    assert verifier.minimize(poisson + sg.SquaredL2(1), np.zeros(n), optimum=optimum).success


@pytest.mark.parametrize("n", [3, 10, 40])
@pytest.mark.parametrize("seed", range(2))
def test_exponentials_far_from_their_minimum(n, seed):
    center = np.random.default_rng(seed).standard_normal(n)

    def log_sum_exp(x):
        z = np.append(x - 600 * center, 600 * center - x)
        return scipy.special.logsumexp(z), [1, -1] @ scipy.special.softmax(z).reshape(2, n)

    def cosh(x):
        with np.errstate(over="ignore"):
            return np.cosh(x - 15 * center).sum(), np.sinh(x - 15 * center)

    assert verifier.minimize(log_sum_exp, np.zeros(n), optimum=np.log(2 * n)).success
    assert verifier.minimize(cosh, np.zeros(n), optimum=n).success


@pytest.mark.parametrize("seed", range(4))
def test_rounding_within_an_oracle_is_not_called_nonconvexity(seed):
    X = np.random.default_rng(seed).standard_normal((500, 5))
    y = X.sum(axis=1) > 0  # separable, so the loss falls to 0 while its terms grow

    def loss(b):
        return np.logaddexp(0, X @ b).sum() - y @ (X @ b), (scipy.special.expit(X @ b) - y) @ X

    result = sg.minimize(loss, np.zeros(5))
    assert abs(result.fun) < 1e-6
    assert "not convex" not in result.message


def test_a_steep_objective_that_a_constraint_pushes_from_its_minimum():
    disc = sg.Constraint(lambda x: ((x - 2) @ (x - 2) - 2, 2 * (x - 2)))
    result = verifier.minimize(
        lambda x: ((x**12).sum(), 12 * x**11), np.zeros(2), constraints=disc, optimum=2
    )
    assert result.success


@pytest.mark.parametrize("seed", range(12))
def test_a_bound_beyond_the_value_is_withdrawn(seed):
    """Far out along a flat direction, this oracle's values are only rounding."""
    r = np.random.default_rng(seed)
    X = np.c_[r.integers(20, 80, 800), r.normal(4e4, 1e4, 800), np.ones(800)]
    y = X[:, 0] >= 60

    def loss(b):
        return np.logaddexp(0, X @ b).sum() - y @ (X @ b), (scipy.special.expit(X @ b) - y) @ X

    result = sg.minimize(loss, np.zeros(3))
    assert max(result.bound, result.local_bound) <= result.fun
    assert result.success or "contradicted itself" in result.message


@pytest.mark.parametrize("seed", range(20))
def test_no_proof_stands_where_a_short_step_gains(seed):
    def rosenbrock(x):
        return scipy.optimize.rosen(x), scipy.optimize.rosen_der(x)

    solver = sg.Solver(rosenbrock, np.random.default_rng(seed).uniform(-2, 2, 5))
    for result in (solver.solve(), solver.solve()):
        assert not result.success or np.linalg.norm(rosenbrock(result.x)[1]) < 0.5
        assert ("assumes" if result.success else "not convex") in result.message


@pytest.mark.parametrize("seed", range(10, 30))
def test_a_slope_that_has_underflowed_leads_to_no_endless_step(seed):
    """A logit on separated data, whose value is lost in rounding far out."""
    r = np.random.default_rng(seed)
    ages = r.integers(18, 90, 2000)
    X = np.c_[ages, r.normal(5e4, 1e4, 2000), r.integers(0, 2, 2000), np.ones(2000)]
    is_retired, sizes = ages >= 65, []

    def oracle(x):
        sizes.append(abs(x).max())
        z = X @ x
        return np.logaddexp(0, z).sum() - is_retired @ z, X.T @ (
            scipy.special.expit(z) - is_retired
        )

    assert sg.minimize(oracle, np.zeros(4)).bound <= 1e-4
    assert max(sizes) < 1e50
