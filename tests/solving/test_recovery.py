"""Ordinary problems on which a first attempt gets nowhere."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
import verifier
from numpy.polynomial import chebyshev
from scipy.optimize import linprog

import subgrad as sg
from subgrad._solving.internals import forced


@pytest.mark.parametrize("miss", [4e-32, 1e-17])
def test_rows_that_miss_each_other_by_the_rounding_of_zero(miss):
    """The half-width of an interval is fixed just below 0."""
    rows = sg.LinearConstraints(
        [[0, 1], [1, -1], [-1, -1]], [-miss, -np.inf, -np.inf], [-miss, 0, 0]
    )
    result = verifier.minimize(sg.Linear([0, 1]), constraints=rows)
    assert result.success
    assert abs(result.x).max() < 1e-12


def test_a_feasible_set_that_shrinks_to_the_origin():
    r = np.random.default_rng(3)
    x, size = cp.Variable(5), cp.Parameter(nonneg=True)
    cost = cp.sum_squares(0.02 * r.standard_normal((40, 5)) @ x) - 0.01 * r.random(5) @ x
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(x) == 0, cp.norm1(x) <= size])
    for size.value in (3, 0.3, 0):
        problem.solve(solver=sg.cvxpy.Subgrad())
        assert problem.status == "optimal"
    assert problem.value == pytest.approx(0, abs=1e-12)


def test_a_constant_objective_of_zero_takes_no_more_steps_than_one_of_one():
    r, n = np.random.default_rng(0), 3000
    links = sp.csr_array((np.full(4 * n, 0.2), (r.integers(n, size=4 * n), np.arange(4 * n) // 4)))
    rows = sg.LinearConstraints(sp.eye_array(n) - links, lb=0.2)
    zero, one = (
        sg.minimize(sg.Linear(np.zeros(n), constant), domain=sg.Box(0), constraints=rows)
        for constant in (0, 1)
    )
    assert zero.success
    assert zero.stats["iterations"] == one.stats["iterations"]


@pytest.mark.parametrize("function", [lambda t: np.log(3 + t), lambda t: np.exp(1.3 * t)])
def test_a_minimax_fit_to_nine_digits(function):
    t = np.cos(np.linspace(0, np.pi, 2000))
    V, y, ones = chebyshev.chebvander(t, 9), function(t), np.ones((t.size, 1))
    rows = sg.LinearConstraints(np.block([[V, -ones], [-V, -ones]]), ub=np.append(y, -y))
    result = sg.minimize(sg.Linear(np.eye(11)[10]), constraints=rows)
    assert result.success
    assert result.fun < abs(V @ chebyshev.chebinterpolate(function, 9) - y).max()


@pytest.mark.parametrize("seed", range(4))
def test_a_separation_that_returns_the_first_violated_of_many_cuts(seed):
    """The last variable to be bounded has hundreds of steps in which to run off."""
    r = np.random.default_rng(seed)
    sizes, demands = r.integers(15, 60, 5), r.integers(100, 500, 5)
    A = np.array([a for a in np.ndindex(*(100 // sizes + 1)) if sizes @ a <= 100], float)

    def first(x):
        return [(int(i), A[i] @ x - 1, A[i]) for i in np.flatnonzero(A @ x > 1 + 1e-9)[:1]]

    result = sg.maximize(sg.Linear(demands), domain=sg.Box(0), constraints=sg.Separation(first))
    assert result.success
    assert result.fun == pytest.approx(-linprog(-demands, A, np.ones(len(A))).fun, rel=1e-5)


def test_a_convex_fit_on_knots_that_are_nearly_tied():
    def fit(t):
        knots, places = np.unique(t, return_inverse=True)
        values = sp.eye_array(knots.size, format="csr")
        slopes = sp.diags_array(1 / np.diff(knots)) @ (values[1:] - values[:-1])
        convex = sg.LinearConstraints(slopes[1:] - slopes[:-1], lb=0)
        return sg.minimize(sg.SumSquares(values[places], y), constraints=convex)

    r = np.random.default_rng(1)
    t = r.uniform(0, 200, 600).round(1)
    y = 0.03 * t + r.standard_normal(t.size)
    tied, nearly = fit(t), fit(t + 1e-5 * r.integers(-1, 2, t.size))
    assert nearly.success
    assert nearly.fun == pytest.approx(tied.fun, rel=1e-4)


def test_a_large_violation_does_not_advise_a_looser_tolerance():
    """The oracle's cuts are all met at the start, whatever its value says."""
    lying = sg.Separation(lambda x: [(0, 1.0, 1e-300 * np.ones(2))])
    result = sg.minimize(sg.Linear([1, 1]), constraints=lying)
    assert result.status == "stalled"
    assert "violation found is 1," in result.message
    assert "Loosen" not in result.message


def test_a_hundred_caps_are_not_left_to_the_barrier():
    r = np.random.default_rng(1)
    caps = [sg.Constraint(sg.CVaR(r.standard_normal((400, 15))), 1) for _ in range(100)]
    cost = sg.Linear(r.standard_normal(15))
    result = verifier.minimize(cost, constraints=caps)
    with forced(driver="bundle"):
        assert result.fun == pytest.approx(sg.minimize(cost, constraints=caps).fun, rel=2e-6)
    assert result.success
    assert "interior_point" not in result.stats["iterations"]


@pytest.mark.parametrize("rows", [500, 20_000])
def test_a_cap_on_huber_is_not_left_to_the_barrier(rows):
    r = np.random.default_rng(rows)
    A, c = r.standard_normal((rows, 12)), r.standard_normal(12)
    y = A @ r.standard_normal(12) + r.standard_t(3, rows)
    cap = sg.Constraint(sg.Huber(A, y), 1.5 * sg.Huber(A, y)(np.linalg.lstsq(A, y, rcond=None)[0]))
    result = verifier.minimize(sg.Linear(c), constraints=cap)
    with forced(solver="interior_point"):
        assert result.fun == pytest.approx(sg.minimize(sg.Linear(c), constraints=cap).fun, rel=2e-6)
    assert result.success
    assert "interior_point" not in result.stats["iterations"]
