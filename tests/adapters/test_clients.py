"""Packages that build their own programs get the answers that Clarabel and HiGHS give them."""

import numpy as np
import pytest
import scipy.sparse
import sklearn.datasets
from sklearn.linear_model import QuantileRegressor, _quantile

import subgrad as sg
from benchmarks.problems import loss_families
from benchmarks.scripts import hosts

NO_LIMIT = 600


@pytest.mark.data
@pytest.mark.parametrize("goal", hosts.GOALS)
@pytest.mark.parametrize("risk", hosts.RISKS)
def test_a_portfolio_is_clarabels_and_keeps_its_cap(risk, goal):
    frontier = hosts.Frontier(risk, goal)
    ours, theirs = (frontier.solve(name, NO_LIMIT) for name in ("subgrad", "Clarabel"))
    assert (ours.status, theirs.status) == ("optimal", "optimal")
    value, violation = frontier.check(ours.x)
    assert violation <= 1e-5
    assert value == pytest.approx(frontier.check(theirs.x)[0], rel=1e-5)
    assert ours.x == pytest.approx(theirs.x, abs=2e-3)


@pytest.mark.data
def test_the_least_cvar_is_the_one_that_pyportfolioopt_publishes():
    frontier = hosts.Frontier("CVaR", "minimum")
    weights = frontier.solve("subgrad", NO_LIMIT).x
    assert frontier.check(weights)[0] == pytest.approx(0.0170495021, rel=2e-6)


def diabetes():
    return *sklearn.datasets.load_diabetes(return_X_y=True, scaled=False), None


def collinear():
    """Thirty strongly correlated measurements, in units five powers of ten apart."""
    X = sklearn.datasets.load_breast_cancer().data
    return X[:, 1:], X[:, 0], None


def skewed_and_weighted():
    fit, r = loss_families.quantile(2500, 6), np.random.default_rng(0)
    return fit.A[:, 1:], fit.b, r.integers(0, 4, 2500).astype(float)


def sparse_pixels():
    """Whole numbers with many ties, and some columns of zeros."""
    X, y = sklearn.datasets.load_digits(return_X_y=True)
    return scipy.sparse.csc_array(X[:500]), y[:500].astype(float), None


@pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("q", "alpha"), [(0.5, 0), (0.9, 0.01)])
@pytest.mark.parametrize("load", [diabetes, collinear, skewed_and_weighted, sparse_pixels])
def test_quantile_regressor_fits_as_with_highs(monkeypatch, load, q, alpha):
    X, y, weights = load()

    def fit():
        model = QuantileRegressor(quantile=q, alpha=alpha).fit(X, y, weights)
        r = y - model.predict(X)
        loss = np.average(np.maximum(q * r, (q - 1) * r), weights=weights)
        return loss + alpha * np.abs(model.coef_).sum(), model.predict(X)

    least, predictions = fit()
    monkeypatch.setattr(_quantile, "linprog", sg.linprog)
    value, ours = fit()
    assert value == pytest.approx(least, rel=2e-6)
    if load is not sparse_pixels:  # whose ties leave more than one best fit
        assert ours == pytest.approx(predictions, abs=1e-2 * y.std())
