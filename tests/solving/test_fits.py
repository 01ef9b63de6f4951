"""Sparse and bounded fits, against scikit-learn, SciPy and Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
import verifier
from sklearn import datasets, linear_model, preprocessing

import subgrad as sg


def regression(m=300, n=80, seed=0):
    r = np.random.default_rng(seed)
    X = (r.standard_normal((m, n)) + 0.5 * r.standard_normal((m, 1))) * (r.random((m, n)) < 0.5)
    return X, X[:, :6] @ r.uniform(1, 2, 6) + r.standard_normal(m)


def scikit_lasso(X, y, l1, **options):
    options = {"fit_intercept": False, "tol": 1e-13, "max_iter": 10**6, **options}
    return linear_model.Lasso(l1 / 2 / len(y), **options).fit(X, y)


def clarabel(objective, constraints=()):
    return cp.Problem(cp.Minimize(objective), constraints).solve(solver="CLARABEL")


FORMS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "single": lambda X: X.astype(np.float32),
    "csr": sp.csr_array,
    "csc": sp.csc_array,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(300, 80), (60, 900)])
def test_a_lasso_in_any_storage(form, shape):
    X, y = regression(*shape)
    X = X.astype(np.float32).astype(float)
    l1 = 0.1 * abs(2 * y @ X).max()
    w = scikit_lasso(X, y, l1).coef_
    objective = sg.SumSquares(FORMS[form](X), y) + sg.L1(l1)
    result = verifier.minimize(objective, optimum=((X @ w - y) ** 2).sum() + l1 * abs(w).sum())
    assert result.success
    assert result.stats["drivers"] == {"fit": 1}
    assert np.array_equal(result.x != 0, w != 0)


@pytest.mark.parametrize("shape", [(300, 20), (300, 80), (50, 3000)])
def test_an_intercept_has_no_penalty(shape):
    X, y = regression(*shape)
    X, y = X + 3, y + 100
    fit = scikit_lasso(X, y, 30.0, fit_intercept=True)
    optimum = ((fit.predict(X) - y) ** 2).sum() + 30 * abs(fit.coef_).sum()
    weights = np.r_[0, np.full(shape[1], 30.0)]
    objective = sg.SumSquares(np.c_[np.ones(len(y)), X], y) + sg.L1(weights)
    result = verifier.minimize(objective, optimum=optimum)
    assert result.success
    assert np.array_equal(result.x[1:] != 0, fit.coef_ != 0)


def losses(X, y, x):
    signed, counts = X * np.sign(y)[:, None], np.round(np.exp(y / 5))
    return {
        "logistic": (sg.Logistic(signed), cp.sum(cp.logistic(-signed @ x))),
        "poisson": (sg.Poisson(X, counts), cp.sum(cp.exp(X @ x)) - counts @ X @ x),
        "huber": (sg.Huber(X, y, 0.5), cp.sum(cp.huber(X @ x - y, 0.5)) / 2),
        "median": (sg.Norm(X, y, 1), cp.norm1(X @ x - y)),
        "squares": (sg.SumSquares(X, y), cp.sum_squares(X @ x - y)),
    }


@pytest.mark.parametrize("loss", ["logistic", "poisson", "huber", "median", "squares"])
@pytest.mark.parametrize("ridge", [0, 3])
@pytest.mark.parametrize("low", [-np.inf, -0.05])
def test_each_loss_under_weights_of_its_own(loss, ridge, low):
    X, y = regression()
    x, weights = cp.Variable(80), np.r_[0, 0, np.linspace(2, 20, 78)]
    ours, theirs = losses(X, y, x)[loss]
    penalty = weights @ cp.abs(x) + ridge * cp.sum_squares(x) / 2
    optimum = clarabel(theirs + penalty, [x >= low] if low > -np.inf else [])
    objective = ours + sg.L1(weights) + sg.SquaredL2(ridge)
    result = verifier.minimize(objective, domain=sg.Box(low), optimum=optimum)
    assert result.success
    assert (abs(x.value) < 1e-9).any()
    assert not result.x[abs(x.value) < 1e-9].any()


@pytest.mark.parametrize("shape", [(300, 80), (70, 60)])
def test_nonnegative_least_squares(shape):
    X, y = regression(*shape)
    w, norm = scipy.optimize.nnls(X, y)
    result = verifier.minimize(sg.SumSquares(X, y), domain=sg.Box(0), optimum=norm**2)
    assert result.success
    assert np.array_equal(result.x != 0, w != 0)


@pytest.mark.parametrize("load", [datasets.load_diabetes, datasets.load_wine, datasets.load_digits])
@pytest.mark.parametrize("share", [0.1, 1e-4])
def test_real_data_in_raw_units(load, share):
    X, y = load(return_X_y=True)
    if X.shape[1] < 50:
        X = preprocessing.PolynomialFeatures(2, include_bias=False).fit_transform(X)
    X = np.c_[X, 1.7e9 + 60 * np.arange(len(y))]
    scales = np.where(X.std(axis=0) > 0, X.std(axis=0), 1)
    Z = (X - X.mean(axis=0)) / scales
    l1, x = share * abs(2 * y @ Z).max(), cp.Variable(X.shape[1])
    optimum = clarabel(cp.sum_squares(Z @ x - (y - y.mean())) + l1 * cp.norm1(x))
    objective = sg.SumSquares(np.c_[np.ones(len(y)), X], y) + sg.L1(np.r_[0, l1 * scales])
    assert verifier.minimize(objective, optimum=optimum).success


@pytest.mark.parametrize("steps", [0, 1, 2])
def test_a_fit_that_is_cut_short_has_a_true_bound(steps):
    X, y = regression(60, 900)
    w = scikit_lasso(X, y, 5.0).coef_
    optimum = ((X @ w - y) ** 2).sum() + 5 * abs(w).sum()
    result = verifier.minimize(sg.SumSquares(X, y) + sg.L1(5), max_iter=steps, optimum=optimum)
    assert result.status == "iteration_limit"
    assert -np.inf < result.bound <= optimum <= result.fun


def test_a_path_with_other_data_in_between():
    solver = sg.Solver(sg.SumSquares(*regression()))
    for seed, l1 in (0, 300), (0, 30), (1, 30), (1, 3), (0, 100):
        X, y = regression(seed=seed)
        solver.update(objective=sg.SumSquares(X, y) + sg.L1(l1))
        assert solver.solve().x == pytest.approx(scikit_lasso(X, y, l1).coef_, abs=1e-4)


@pytest.mark.parametrize("n", [30, 700])
def test_exact_zeros_beside_an_oracle(n):
    X, y = regression(400, n)
    w = scikit_lasso(X, y, 100.0).coef_

    def oracle(x):
        return ((X @ x - y) ** 2).sum(), 2 * (X @ x - y) @ X

    result = sg.minimize(oracle, np.ones(n), regularizer=sg.L1(100))
    assert result.success
    assert np.array_equal(result.x != 0, w != 0)


def test_a_group_is_exactly_zero():
    X, y = regression(200, 30)
    groups, x = np.arange(30).reshape(10, 3), cp.Variable(30)
    optimum = clarabel(cp.sum_squares(X @ x - y) + 100 * sum(cp.norm(x[g]) for g in groups))
    objective = sg.SumSquares(X, y) + 100 * sum(sg.Norm(np.eye(30)[g]) for g in groups)
    result = verifier.minimize(objective, optimum=optimum)
    assert result.success
    is_zero = abs(x.value[groups]).max(axis=1) < 1e-6
    assert is_zero.any()
    assert np.array_equal(~result.x[groups].any(axis=1), is_zero)


@pytest.mark.parametrize("n", [50, 1000])
def test_a_smooth_oracle_on_a_box_takes_few_calls(n):
    X, y = regression(2 * n, n)

    def oracle(x):
        r = X @ x - y
        return np.sqrt(1 + r**2).sum(), r / np.sqrt(1 + r**2) @ X

    tight = {"ftol": 1e-15, "gtol": 1e-9}
    peer = scipy.optimize.minimize(
        oracle, np.zeros(n), jac=True, bounds=[(0, 1)] * n, options=tight
    )
    result = sg.minimize(oracle, np.zeros(n), domain=sg.Box(0, 1))
    assert result.success
    assert result.fun == pytest.approx(peer.fun, rel=2e-6)
    assert result.nfev <= 5 * peer.nfev
