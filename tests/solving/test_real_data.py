"""Data as people have them: rounding noise, dummies, splines, penalties and optima of zero."""

import time

import cvxpy as cp
import cvxpy_peer
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import verifier
from scipy.interpolate import BSpline
from scipy.optimize import linprog

import subgrad as sg

FORMS = [np.asarray, scipy.sparse.csr_array]


def least_quantile(X, y, q):
    """By HiGHS, on the dual."""
    rows = scipy.sparse.csr_array(X.T)
    return -linprog(
        -y, A_eq=rows, b_eq=np.zeros(X.shape[1]), bounds=(q - 1, q), method="highs-ipm"
    ).fun


def least_squares(X, y):
    lengths = np.maximum(np.linalg.norm(X, axis=0), 1e-300)
    return np.sum((X / lengths @ np.linalg.lstsq(X / lengths, y, rcond=1e-12)[0] - y) ** 2)


@pytest.mark.parametrize("domain", [sg.Box(0, 1), sg.Box(0), sg.Simplex()])
@pytest.mark.parametrize("days", [120, 4000])
def test_a_cash_asset_whose_demeaned_column_is_noise(days, domain):
    returns = np.c_[np.random.default_rng(days).normal(1e-3, 0.01, (days, 4)), np.full(days, 3e-5)]
    mean = returns.mean(axis=0)
    arguments = {
        "objective": 0.1 / days * sg.Norm(returns - mean, 0, 1) - sg.Linear(mean),
        "domain": domain,
        "constraints": [sg.LinearConstraints(np.ones((1, 5)), 1, 1)],
    }
    optimum = cvxpy_peer.solve(5, **arguments)[1]
    assert verifier.minimize(**arguments, optimum=optimum, slack=1e-8).success


def test_the_real_entries_of_a_noise_column_may_lie_outside_the_first_sample():
    returns = np.c_[np.random.default_rng(1).normal(1e-3, 0.01, (20_000, 4)), np.full(20_000, 3e-5)]
    losses = returns.mean(axis=0) - returns
    A = np.r_[np.c_[losses, -np.ones(len(losses))], -np.eye(6)[:5], [[1, 1, 1, 1, 1, 0]]]
    b, c = np.r_[np.zeros(len(A) - 1), 1], np.r_[-returns.mean(axis=0), 0.01]
    rows = sg.LinearConstraints(A, ub=b)
    optimum = linprog(c, A, b, bounds=(None, None)).fun
    assert verifier.minimize(sg.Linear(c), constraints=rows, optimum=optimum, slack=1e-10).success


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("rows", [400, 9000])
def test_full_sets_of_dummies_with_rare_levels(rows, form):
    r = np.random.default_rng(rows)
    codes = [r.choice(k, rows, p=r.dirichlet(np.full(k, 0.5))) for k in (4, 9, 15)]
    codes[2][0], codes[2][1:] = 14, codes[2][1:] % 14  # a level with one observation
    X = np.hstack([np.ones((rows, 1)), *(np.eye(code.max() + 1)[code] for code in codes)])
    y = np.round(r.exponential(5, rows) + codes[0])
    for f, optimum in (
        (sg.Quantile(form(X), y, 0.3), least_quantile(X, y, 0.3)),
        (sg.SumSquares(form(X), y), least_squares(X, y)),
    ):
        result = verifier.minimize(f, optimum=optimum)
        assert result.success
        assert np.abs(result.x).max() < 1e3


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(4))
def test_a_spline_with_knots_where_there_are_hardly_any_data(seed, form):
    r = np.random.default_rng(seed)
    t = r.lognormal(0, 0.7, 1500)
    y = np.sqrt(t) + 0.1 * r.standard_normal(t.size)
    knots = np.r_[[t.min()] * 3, np.linspace(t.min(), t.max(), 22), [t.max()] * 3]
    B = BSpline.design_matrix(t, knots, 3).toarray()
    assert verifier.minimize(sg.SumSquares(form(B), y), optimum=least_squares(B, y)).success
    # HiGHS's tolerance would pass over the faintest directions of B itself.
    basis = scipy.linalg.orth(B / np.maximum(np.linalg.norm(B, axis=0), 1e-300), rcond=1e-12)
    optimum = least_quantile(basis, y, 0.5)
    assert verifier.minimize(sg.Quantile(form(B), y), optimum=optimum).success


@pytest.mark.parametrize("seed", range(4))
def test_the_mean_as_a_cvar_of_repeated_rows(seed):
    r = np.random.default_rng(seed)
    A = r.integers(0, 3, (5, 7))[r.integers(5, size=20_000)] * 1.0
    optimum = -np.abs(A.mean(axis=0)).sum()
    assert verifier.minimize(sg.CVaR(A, alpha=0), domain=sg.Box(-1, 1), optimum=optimum).success


@pytest.mark.parametrize("penalty", [1e8, 1e14, 1e18])
@pytest.mark.parametrize("needed", [False, True])
def test_a_large_penalty(penalty, needed):
    rows = sg.LinearConstraints([[-1, 1, -1]], ub=-6 if needed else 0)
    optimum = penalty + 5 if needed else -10
    f = sg.Linear([1, -3, penalty])
    assert verifier.minimize(f, domain=sg.Box(0, 5), constraints=rows, optimum=optimum).success


def test_rows_of_noise_in_a_loss_take_no_more_passes():
    A = np.random.default_rng(3).standard_normal((30_000, 30))
    results = []
    for noise in (0, 1e-17):
        rows = A * np.where(np.arange(len(A)) % 5 == 0, noise, 1)[:, np.newaxis]
        results.append(verifier.minimize(sg.Linear(np.ones(30)) + 500 * sg.Hinge(rows, -1)))
    assert results[1].fun == pytest.approx(results[0].fun, rel=2e-6)
    assert results[1].passes <= results[0].passes + 1


@pytest.mark.parametrize("n", [3, 70])
def test_a_faint_slope_that_goes_on_far_away_is_not_optimal(n):
    def f(x):
        near, far = x < 1, x > 1e8
        return np.sum((1 - x) * near + (x - 1e8) * far - 1e-7 * x) + 50, far * 1.0 - near - 1e-7

    result = verifier.minimize(f, np.zeros(n), max_iter=3000, optimum=50 - 10 * n)
    assert result.bound <= 50 - 10 * n + 1e-6


def test_a_smooth_minimum_in_many_variables_is_optimal_within_a_radius():
    center, weights = np.linspace(-1, 2, 200), np.geomspace(1, 100, 200)

    def f(x):
        return weights @ np.cosh(x - center), weights * np.sinh(x - center)

    result = verifier.minimize(f, np.zeros(200), optimum=weights.sum(), solution=center)
    assert result.success
    assert np.linalg.norm(result.x - center) < result.bound_radius < np.inf
    assert (result.bound, result.gap) == (-np.inf, np.inf)
    assert result.local_bound == pytest.approx(weights.sum(), rel=1e-6)
    assert "bound_radius" in result.message


@pytest.mark.parametrize("measure", [cp.norm1, cp.norm2, cp.norm_inf, cp.sum_squares])
def test_an_optimum_of_zero_from_an_infeasible_start(measure):
    r = np.random.default_rng(4)
    A, b, x = r.standard_normal((60, 8)), r.standard_normal(60), cp.Variable(8)
    limits = [cp.norm1(A @ x - b) <= 3 * np.abs(b).sum(), cp.norm2(x) <= 2]
    problem = cp.Problem(cp.Minimize(measure(x)), limits)
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert (problem.status, problem.value) == ("optimal", pytest.approx(0, abs=1e-9))


def test_a_bound_that_was_shown_survives_a_time_limit_in_a_presolved_model():
    r = np.random.default_rng(5)
    A, b, shown = r.standard_normal((300, 4)), 3 + r.standard_normal(300), []
    limit = np.r_[np.full(4, 0.01), np.full(300, np.inf)]

    def outlast_the_limit(state):
        if state.bound > 1:
            shown.append(state.bound)
            time.sleep(0.5)

    result = verifier.minimize(
        sg.SquaredL2(np.r_[np.zeros(4), np.ones(300)]),
        domain=sg.Box(-limit, limit),
        constraints=sg.LinearConstraints(np.c_[A, -np.eye(300)], b, b),
        callback=outlast_the_limit,
        time_limit=0.5,
    )
    assert result.stats["presolved_solves"] == 1
    assert result.bound >= max(shown) * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_an_unbounded_sum_of_one_sided_squares(seed):
    r = np.random.default_rng(seed)
    A, b, x = (r.random((500, 4)) < 0.3) * 1.0, r.standard_normal(500), cp.Variable(4)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(cp.pos(A @ x - b)) + 5 * (x[0] - x[1])))
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert problem.status == "unbounded"
