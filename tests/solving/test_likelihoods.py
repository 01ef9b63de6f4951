"""Smooth losses, against statsmodels, scikit-learn, Clarabel and closed forms."""

import os

import cvxpy as cp
import known_failures
import numpy as np
import plain_functions
import pytest
import scipy.sparse as sp
import verifier
from scipy import optimize, special

import subgrad as sg
from benchmarks.problems import smooth_families

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "150"))
STALLS = {560: "stalls: the solution lies on the edge of a logarithm's domain, to rounding"}


def with_ones(X):
    return np.column_stack([np.asarray(X, float), np.ones(len(X))])


def logit(X, y):
    return sg.Logistic(X * np.where(y, 1, -1)[:, np.newaxis])


def clarabel(cost, constraints):
    try:
        return cp.Problem(cp.Minimize(cost), constraints).solve("CLARABEL")
    except cp.SolverError:
        pytest.skip("the verifier accepts it, and Clarabel has no answer to compare")


def draw_loss(r, A):
    """Ours for A times some units, and CVXPY's for A."""
    m, kind = len(A), r.integers(4)
    w = r.choice([0, 0.5, 1, 3], m) if r.random() < 0.5 else np.ones(m)
    b, y = r.standard_normal(m), r.poisson(2, m)
    return [
        (lambda B: sg.Logistic(B, b, w), lambda x: w @ cp.logistic(b - A @ x)),
        (lambda B: sg.Poisson(B, y, b, w), lambda x: w @ cp.exp(A @ x + b) - (w * y) @ (A @ x + b)),
        (
            lambda B: sg.NegativeLog(B, -8 - b * b, w),
            lambda x: -w[w > 0] @ cp.log((A @ x + 8 + b * b)[w > 0]),
        ),
        (
            lambda B: sg.LogSumExp(B, b, w),
            lambda x: cp.log_sum_exp((A @ x + b)[w > 0] + np.log(w[w > 0])),
        ),
    ][kind]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(max(60, EXAMPLES // 3)))
def test_fuzz_smooth_losses(seed):
    r = np.random.default_rng([seed, 37])
    n = r.choice([1, 3, 8])
    A, G = r.standard_normal((r.choice([150, 600]), n)), r.standard_normal((2 * n, n))
    is_dependent = n > 1 and r.random() < 0.3
    A[:, 0] = A[:, 1] if is_dependent else A[:, 0]
    units = 10 ** r.uniform(-4, 4, n) if r.random() < 0.5 else np.ones(n)
    store = [np.asarray, np.asfortranarray, sp.csr_array][r.integers(3)]
    x, factor = cp.Variable(n), 10 ** r.uniform(-2, 2)
    ours, theirs = draw_loss(r, A)
    objective, cost = ours(store(A * units)), theirs(x)
    other = draw_loss(r, A[:100])
    extra, extra_cost = [
        (0, 0),
        (sg.L1(5 * units), 5 * cp.norm1(x)),
        (sg.Quadratic(np.diag(units**2), units), cp.sum_squares(x) / 2 + cp.sum(x)),
        (sg.Huber(G * units, 1), cp.sum(cp.huber(G @ x - 1)) / 2),
        (other[0](A[:100] * units), other[1](x)),
    ][r.integers(5)]
    arguments, constraints = [
        ({}, []),
        ({"domain": sg.Box(0.01 / units, 0.2 / units)}, [x >= 0.01, x <= 0.2]),
        ({"constraints": sg.LinearConstraints(G * units, ub=0.05)}, [G @ x <= 0.05]),
        ({"constraints": sg.LinearConstraints([units], 1, 1)}, [cp.sum(x) == 1]),
        (
            {"constraints": sg.Constraint(sg.Hinge(G * units, 0.1), ub=0.21 * n)},
            [cp.sum(cp.pos(0.1 - G @ x)) <= 0.21 * n],
        ),
    ][r.integers(5)]
    result = verifier.minimize(factor * (objective + extra), **arguments)
    assert result.success
    assert "newton" in result.stats["drivers"]
    optimum = clarabel(cost + extra_cost, constraints)
    assert result.fun / factor == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("size", [1e-3, 1, 30, 700])
def test_values_to_the_last_digits(size):
    z = size * np.random.default_rng(0).uniform(-1, 1, 200)
    for one in z:
        assert sg.Logistic([[1.0]])([one]) == pytest.approx(np.logaddexp(0, -one), rel=2e-15, abs=0)
        power = np.exp(one / 3)
        assert sg.NegativeLog([[1.0]])([power]) == pytest.approx(-np.log(power), rel=2e-15)
        assert sg.Poisson([[1.0]], 0)([one / 3]) == pytest.approx(power, rel=2e-15, abs=0)
    assert sg.LogSumExp(np.eye(200))(9 * z) == pytest.approx(special.logsumexp(9 * z), rel=1e-14)
    x = np.maximum(z, 0)
    assert sg.RelativeEntropy(2)(x) == pytest.approx(special.rel_entr(x, 2).sum(), rel=1e-13)
    assert sg.RelativeEntropy()(z) == sg.NegativeLog(np.eye(200))(z) == np.inf


@pytest.mark.parametrize("name", ["fair", "spector"])
def test_a_logit_in_raw_units_agrees_with_statsmodels(name):
    sm = pytest.importorskip("statsmodels.api")
    data = getattr(sm.datasets, name).load_pandas()
    X, y = with_ones(data.exog), data.endog.to_numpy() > 0
    fit = sm.Logit(y, X).fit(disp=0)
    result = verifier.minimize(logit(X, y), optimum=-fit.llf)
    assert result.success
    assert result.x == pytest.approx(fit.params, rel=1e-5)


@pytest.mark.parametrize("name", ["randhie", "cpunish"])
def test_a_poisson_model_with_an_offset_agrees_with_statsmodels(name):
    sm = pytest.importorskip("statsmodels.api")
    data = getattr(sm.datasets, name).load_pandas()
    X, y = with_ones(data.exog), data.endog.to_numpy()
    offset = np.linspace(0, 1, y.size)
    fit = sm.GLM(y, X, sm.families.Poisson(), offset).fit(tol=1e-12)
    result = verifier.minimize(sg.Poisson(X, y, offset))
    assert result.success
    assert result.x == pytest.approx(fit.params, rel=1e-4)
    assert result.loss_multipliers[0] == pytest.approx(fit.mu - y, abs=1e-4)


def test_a_ridge_on_part_of_x_agrees_with_scikit_learn():
    pytest.importorskip("sklearn")
    from sklearn.datasets import load_breast_cancer
    from sklearn.linear_model import LogisticRegression

    X, y = load_breast_cancer(return_X_y=True)
    fit = LogisticRegression(solver="newton-cholesky", tol=1e-10).fit(X, y)
    result = verifier.minimize(logit(with_ones(X), y) + sg.SquaredL2(np.r_[np.ones(30), 0]))
    assert result.success
    assert result.x == pytest.approx(np.r_[fit.coef_[0], fit.intercept_], rel=1e-4, abs=1e-6)


def test_unix_times_and_a_full_set_of_dummies():
    r = np.random.default_rng(0)
    hours, dummies = r.random(5000), np.eye(4)[r.integers(4, size=5000)]
    y = hours + dummies[:, 0] > r.logistic(size=5000)
    plain = verifier.minimize(logit(np.c_[hours, dummies], y))
    raw = verifier.minimize(logit(with_ones(np.c_[1.7e9 + 3600 * hours, dummies]), y))
    assert raw.success
    assert raw.fun == pytest.approx(plain.fun, rel=1e-7)


@pytest.mark.parametrize("kind", ["logit", "counts"])
def test_a_tall_model_is_read_a_few_times(kind):
    X, y = getattr(smooth_families, kind)(200_000, 20)
    result = verifier.minimize(logit(X, y > 0) if kind == "logit" else sg.Poisson(X, y))
    assert result.success
    assert result.passes <= 8


def test_a_wide_logit_with_a_penalty():
    A, x = np.random.default_rng(0).standard_normal((40, 1100)), cp.Variable(1100)
    optimum = cp.Problem(cp.Minimize(cp.sum(cp.logistic(-A @ x)) + 2 * cp.norm1(x))).solve(
        "CLARABEL"
    )
    assert verifier.minimize(sg.Logistic(A) + sg.L1(2), optimum=optimum).success


def test_separated_data_are_named_with_their_direction():
    A = np.abs(np.random.default_rng(0).standard_normal((200, 3))) * [1, 1, -1]
    result = sg.minimize(sg.Logistic(A))
    assert not result.success
    assert "separated" in result.message
    assert (A @ result.certificate).min() > 0


def test_a_group_with_no_counts_is_named():
    A, y = smooth_families.fixed_effects(2000, 10)
    is_empty = A[:, [4]].toarray()[:, 0] > 0
    y[is_empty] = 0
    with pytest.warns(UserWarning, match="separated"):
        result = verifier.minimize(sg.Poisson(A, y))
    others = verifier.minimize(sg.Poisson(A[~is_empty], y[~is_empty]))
    assert result.fun == pytest.approx(others.fun, rel=2e-6)
    assert result.certificate == pytest.approx(-np.eye(14)[4], abs=1e-4)


@pytest.mark.parametrize(
    ("objective", "x0", "solution"),
    [
        (sg.Poisson(np.ones((2, 1)), 1, 300), [0], -300),
        (sg.Poisson([[1.0]], 1e9), [-50], np.log(1e9)),
        (sg.NegativeLog([[1.0], [-1.0]], [0, -2]), [1e-12], 1),
        (sg.NegativeLog([[1.0], [-1.0]], [0, -4]), None, 2),
        (sg.Logistic([[1.0], [-1.0]]), [1e4], 0),
    ],
)
def test_a_far_start_is_not_taken_for_separation(objective, x0, solution):
    result = verifier.minimize(objective, x0=x0)
    assert result.success
    assert result.x == pytest.approx(solution, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: sg.Poisson(np.eye(2), [1, -1]), r"y\[1\] must be at least 0"),
        (lambda: sg.Poisson(np.eye(2), 1, [0, np.nan]), "offset"),
        (lambda: sg.RelativeEntropy([1, 0]), r"prior\[1\]"),
        (lambda: sg.minimize(sg.NegativeLog(np.eye(2), 5)), "logarithm is not positive"),
        (lambda: sg.minimize(sg.Logistic([[1, np.nan]])), "A"),
        (lambda: sg.minimize(sg.LogSumExp(np.eye(2), weights=0)), "all zero"),
        (lambda: sg.minimize(-sg.Logistic(np.eye(2))), "convex"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize("route", ["simplex", "rows", "callback"])
@pytest.mark.parametrize("store", [np.asarray, sp.csr_array])
def test_entropy_balancing(route, store):
    """A callback is owed the problem's own iterates, so it does not go through the dual."""
    M, means = smooth_families.balancing(500, 4)
    M[abs(M) < 1.3] = 0
    centered = M.T - means

    def dual(u):
        return special.logsumexp(centered @ u, b=1 / 500), centered.T @ special.softmax(
            centered @ u
        )

    optimum = -optimize.minimize(dual, np.zeros(4), jac=True, tol=1e-12).fun
    moments = sg.LinearConstraints(store(M), means, means)
    arguments = {"domain": sg.Simplex(), "constraints": moments}
    if route == "rows":
        arguments = {"constraints": [moments, sg.LinearConstraints(np.ones((1, 500)), 1, 1)]}
    callback = (lambda state: None) if route == "callback" else None
    objective = 3 * sg.RelativeEntropy(1 / 500)
    result = verifier.minimize(objective, **arguments, callback=callback, optimum=3 * optimum)
    assert result.success


@pytest.mark.parametrize("cap", [np.inf, 0.004])
def test_entropy_under_ranges_a_cost_and_bounds(cap):
    (M, means), x = smooth_families.balancing(400, 5), cp.Variable(400)
    cost = np.random.default_rng(1).standard_normal(400)
    rows = np.vstack([M, np.ones(400)])
    lower, upper = np.r_[means - 0.02, 1], np.r_[means + 0.02, 1]
    constraints = [rows @ x >= lower, rows @ x <= upper, x <= min(cap, 1)]
    optimum = cp.Problem(cp.Minimize(cost @ x - cp.sum(cp.entr(x))), constraints).solve("CLARABEL")
    result = verifier.minimize(
        sg.RelativeEntropy() + sg.Linear(cost),
        domain=sg.Box(0, cap),
        constraints=sg.LinearConstraints(rows, lower, upper),
    )
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=2e-6)


def test_moments_that_no_weights_can_meet():
    moments = sg.LinearConstraints([np.arange(50.0)], 60, 60)
    result = verifier.minimize(sg.RelativeEntropy(), domain=sg.Simplex(), constraints=moments)
    assert result.status == "infeasible"


def test_kelly_on_two_horses():
    """Bet in proportion to the chances, whatever the odds."""
    objective = sg.NegativeLog(np.diag([1.5, 5.0]), weights=[0.7, 0.3])
    assert verifier.minimize(objective, domain=sg.Simplex()).x == pytest.approx([0.7, 0.3], 1e-4)


def test_a_cost_that_outweighs_the_loss_is_unbounded():
    X, y = smooth_families.logit(200, 3)
    assert sg.minimize(logit(X, y > 0) + sg.Linear([0, 0, 500])).status == "unbounded"


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", known_failures.cases(range(max(30, EXAMPLES // 10)), STALLS))
def test_fuzz_caps_on_smooth_losses(seed):
    r, n = np.random.default_rng([seed, 38]), 4
    A, c, x = r.standard_normal((r.choice([200, 9000]), n)), r.standard_normal(n), cp.Variable(n)
    units = 10 ** r.uniform(-3, 3, n) if r.random() < 0.5 else np.ones(n)
    (ours, theirs), other = draw_loss(r, A), draw_loss(r, A[:100])
    loss = ours(A * units) + sg.Linear(units / 100)
    least = sg.minimize(loss).fun
    limit = least + 10 ** r.uniform(-3, -1) * abs(least)
    objective, cost = [
        (sg.Linear(c * units), c @ x),
        (sg.L1(np.r_[0, units[1:]]) + 1, cp.norm1(x[1:]) + 1),
        (other[0](A[:100] * units), other[1](x)),
    ][r.integers(3)]
    blocks, constraints = [sg.Constraint(loss, ub=limit)], [theirs(x) + cp.sum(x) / 100 <= limit]
    if r.random() < 0.5:
        blocks.append(sg.Constraint(sg.Hinge(np.diag(units)), ub=20))
        constraints.append(cp.sum(cp.neg(x)) <= 20)
    result = verifier.minimize(objective, constraints=blocks)
    assert result.success
    if len(A) < 1000:
        assert result.fun == pytest.approx(clarabel(cost, constraints), rel=1e-4, abs=1e-5)


def test_the_worst_mean_within_a_relative_entropy():
    """Its dual has one variable."""
    losses = np.random.default_rng(0).standard_normal(3000)
    worst = optimize.minimize_scalar(
        lambda t: t * (0.1 + special.logsumexp(losses / t, b=1 / 3000)), (1, 3), tol=1e-10
    ).fun
    ball = sg.Constraint(sg.RelativeEntropy(1 / 3000), ub=0.1)
    result = verifier.minimize(sg.Linear(-losses), domain=sg.Simplex(), constraints=ball)
    assert result.success
    assert -result.fun == pytest.approx(worst, rel=1e-5)


@pytest.mark.parametrize(("share", "status"), [(0.99, "infeasible"), (1.001, "optimal")])
def test_a_cap_near_the_least_loss(share, status):
    X, y = smooth_families.logit(500, 5)
    cap = sg.Constraint(logit(X, y > 0), ub=share * sg.minimize(logit(X, y > 0)).fun)
    assert sg.minimize(sg.SquaredL2(), domain=sg.Box(-50, 50), constraints=cap).status == status


def test_a_solver_follows_a_path_of_penalties():
    X, y = smooth_families.logit(3000, 10)
    solver = sg.Solver(logit(X, y > 0))
    for weight in (300, 100, 10, 1):
        solver.update(regularizer=sg.L1(weight))
        cold = verifier.minimize(logit(X, y > 0), regularizer=sg.L1(weight))
        assert solver.solve().fun == pytest.approx(cold.fun, rel=2e-6)


@pytest.mark.parametrize("kind", [sg.Poisson, sg.LogSumExp])
def test_dask_and_mapped_matrices(kind, tmp_path):
    da = pytest.importorskip("dask.array")
    X, y = smooth_families.counts(20_000, 5)
    X[:, -1] -= 1
    np.save(tmp_path / "X.npy", X)
    optimum = optimize.minimize(plain_functions.function(kind(X, y)), np.zeros(5), jac=True).fun
    chunked = kind(da.from_array(X, chunks=(3000, 5)), da.from_array(y, chunks=5000))
    for loss in chunked, kind(np.load(tmp_path / "X.npy", mmap_mode="r"), y):
        result = sg.minimize(loss)
        assert result.success
        assert result.fun == pytest.approx(optimum, rel=1e-6)


def test_the_papers_methods_take_them():
    X, y = smooth_families.logit(300, 4)
    optimum = sg.minimize(logit(X, y > 0)).fun
    method = sg.Subgradient(sg.RestartedSteps())
    result = verifier.minimize(logit(X, y > 0), method=method, max_iter=5000, optimum=optimum)
    assert result.fun == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize("steps", range(6))
def test_a_run_that_is_cut_short_claims_no_more_than_it_has(steps):
    X, y = smooth_families.counts(9000, 5)
    optimum = sg.minimize(sg.Poisson(X, y)).fun
    result = verifier.minimize(sg.Poisson(X, y), x0=np.zeros(5), max_iter=steps, optimum=optimum)
    assert result.nit <= steps


@pytest.mark.parametrize("seed", range(3))
def test_mixture_weights_on_a_fine_grid(seed):
    """The columns are dependent to rounding. At the optimum no mean likelihood ratio exceeds 1."""
    r = np.random.default_rng(seed)
    points = np.append(r.normal(size=3000), r.normal(3, 1, 2000))
    L = np.exp(-((points[:, np.newaxis] - np.linspace(-4, 7, 200)) ** 2) / 2)
    result = verifier.minimize(sg.NegativeLog(L), domain=sg.Simplex())
    assert result.success
    assert (L.T @ (1 / (L @ result.x))).max() / points.size < 1 + 1e-3
