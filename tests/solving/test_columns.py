"""Column generation: wide problems whose solutions are sparse, against HiGHS and scikit-learn."""

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
import verifier
from sklearn import linear_model

import subgrad as sg
from subgrad._solving.internals import forced


def regression(m, n, seed=0):
    r = np.random.default_rng(seed)
    X = r.standard_normal((m, n)) + r.standard_normal((m, 1))
    return X, X[:, :5].sum(axis=1) + r.standard_normal(m)


def lasso(X, y, weight):
    fit = linear_model.Lasso(weight / 2 / len(y), fit_intercept=False, tol=1e-12, max_iter=10**6)
    w = fit.fit(X, y).coef_
    return w, ((X @ w - y) ** 2).sum() + weight * abs(w).sum()


@pytest.mark.parametrize("share", [1.1, 0.1, 0.01])
@pytest.mark.parametrize("shape", [(200, 20), (300, 150), (60, 800)])
def test_a_lasso_has_exact_zeros(shape, share):
    X, y = regression(*shape)
    weight = share * abs(2 * y @ X).max()
    w, optimum = lasso(X, y, weight)
    result = verifier.minimize(sg.SumSquares(X, y) + sg.L1(weight), optimum=optimum)
    assert result.success
    assert np.array_equal(result.x != 0, w != 0)
    assert result.stats["columns_kept"] <= max(100, 3 * np.count_nonzero(w))
    with forced(driver="generation"):
        result = verifier.minimize(sg.SumSquares(X, y) + sg.L1(weight), optimum=optimum)
    assert np.array_equal(result.x != 0, w != 0)
    assert result.stats["columns_kept"] <= 100


def test_a_solver_keeps_its_columns_along_a_path_and_follows_the_domain():
    X, y = regression(100, 400)
    solver = sg.Solver(sg.SumSquares(X, y))
    for weight in 500, 100, 10, 300:
        solver.update(regularizer=sg.L1(weight))
        result = solver.solve()
        assert result.fun == pytest.approx(lasso(X, y, weight)[1], rel=2e-6)
        assert result.stats["columns_kept"] < 200
    solver.update(domain=sg.Box(0.001), regularizer=None)
    norm = scipy.optimize.nnls(X, y - 0.001 * X.sum(axis=1))[1]
    assert solver.solve().fun == pytest.approx(norm**2, rel=2e-6)


@pytest.mark.parametrize(("lower", "upper"), [(0, 1), (0, 0.05), (0.001, 0.1)])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_portfolio(form, lower, upper):
    r, (m, n) = np.random.default_rng(1), (400, 300)
    losses = 0.01 * (r.standard_normal((m, 1)) + r.uniform(1, 3, n) * r.standard_normal((m, n)))
    gains = r.random(n)
    rows = sp.block_array([[losses, -np.ones((m, 1)), -sp.eye_array(m)], [[-gains], None, None]])
    optimum = scipy.optimize.linprog(
        np.r_[np.zeros(n), 1, np.full(m, 20 / m)],
        rows,
        np.append(np.zeros(m), -0.75),
        [np.arange(n + 1 + m) < n],
        [1],
        [(lower, upper)] * n + [(None, None)] + [(0, None)] * m,
    ).fun
    blocks = sg.LinearConstraints([np.ones(n), gains], [1, 0.75], [1, np.inf])
    result = verifier.minimize(
        sg.CVaR(form(losses)), domain=sg.Box(lower, upper), constraints=blocks, optimum=optimum
    )
    assert result.success
    assert result.stats["columns_kept"] < n


@pytest.mark.parametrize("seed", range(40))
def test_a_wide_program_of_any_status(seed):
    """With rows of one entry, rows that the first columns cannot meet, and bounds of each kind."""
    r, n = np.random.default_rng(seed), 400
    A = np.vstack([r.standard_normal((8, n)) * (r.random((8, n)) < 0.05), np.eye(n)[:3]])
    b = r.standard_normal(len(A))
    b[-3:], c = abs(b[-3:]), r.standard_normal(n) + seed % 5
    side = r.choice([-1, 1], n)
    near, far = side * r.choice([0, 0.1], n), side * (np.inf if seed % 2 else r.uniform(1, 3, n))
    near[:3], far[:3], c = 0, 2, side * c
    lower, upper = np.minimum(near, far), np.maximum(near, far)
    peer = scipy.optimize.linprog(c, A_eq=A, b_eq=b, bounds=np.c_[lower, upper])
    problem = {"domain": sg.Box(lower, upper), "constraints": sg.LinearConstraints(A, b, b)}
    result = verifier.minimize(sg.Linear(c), optimum=peer.fun, **problem)
    assert result.status == {0: "optimal", 2: "infeasible", 3: "unbounded"}[peer.status]


@pytest.mark.parametrize("steps", range(4))
def test_a_stop_between_rounds_claims_nothing_false(steps):
    X, y = regression(60, 800)
    optimum = lasso(X, y, 20)[1]
    verifier.minimize(sg.SumSquares(X, y) + sg.L1(20), max_iter=4 * steps, optimum=optimum)


@pytest.mark.parametrize("as_rows", [False, True])
def test_bounded_columns_that_differ_only_by_rounding_cost_no_more_steps(as_rows):
    """As those of generators behind one line do, in a matrix of flows."""
    r = np.random.default_rng(0)
    A, cost = np.repeat(r.standard_normal((20_000, 20)), 2, axis=1), -r.random(40)
    limits = [sg.LinearConstraints(sp.eye_array(40), 0, 1)] if as_rows else []

    def solve(A):
        blocks = [sg.LinearConstraints(A, -8, 8), *limits]
        return sg.minimize(
            sg.Linear(cost), domain=None if as_rows else sg.Box(0, 1), constraints=blocks
        )

    exact, rounded = solve(A), solve(A + 3e-14 * r.standard_normal(A.shape))
    assert rounded.fun == pytest.approx(exact.fun)
    assert rounded.success
    assert rounded.nit <= exact.nit + 2


def test_a_run_that_stops_while_columns_are_held_has_a_bound():
    rng = np.random.default_rng(3)
    covers, prices = sp.csr_array(1.0 * (rng.random((80, 6000)) < 0.08)), rng.uniform(1, 3, 6000)
    optimum = scipy.optimize.linprog(prices, -covers, -np.ones(80), bounds=(0, 1)).fun
    parts = {"domain": sg.Box(0, 1), "constraints": sg.LinearConstraints(covers, lb=1)}
    steps = sg.minimize(sg.Linear(prices), **parts).nit
    bounds = [
        verifier.minimize(sg.Linear(prices), max_iter=limit, **parts).bound
        for limit in (steps // 2, 3 * steps // 4)
    ]
    assert max(bounds) <= optimum * (1 + 1e-9)
    assert bounds[-1] > optimum / 2
