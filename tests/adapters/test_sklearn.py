"""The estimator, against scikit-learn's own, HiGHS, and R's quantreg."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
import sklearn.linear_model
from scipy.optimize import linprog
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.datasets import engel, grunfeld

from subgrad.sklearn import QuantileRegressor

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")
X, Y = load_diabetes(return_X_y=True, scaled=False, as_frame=True)


@parametrize_with_checks([QuantileRegressor(), QuantileRegressor(0.3, alpha=0.01)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("stored", [lambda X: X, sp.csc_array, lambda X: X.to_numpy("float32")])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(("q", "alpha"), [(0.5, 0), (0.9, 0.01), (0.2, 0.3)])
def test_it_fits_as_scikit_learn_does(stored, fit_intercept, q, alpha):
    weights = np.random.default_rng(0).random(len(Y)) * (np.arange(len(Y)) % 5 > 0)
    ours, theirs = (
        kind(quantile=q, alpha=alpha, fit_intercept=fit_intercept).fit(stored(X), Y, weights)
        for kind in (QuantileRegressor, sklearn.linear_model.QuantileRegressor)
    )
    assert ours.coef_ == pytest.approx(theirs.coef_, rel=1e-5, abs=1e-6)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, rel=1e-5)
    assert np.array_equal(ours.coef_ == 0, theirs.coef_ == 0)
    assert ours.score(stored(X), Y) == pytest.approx(theirs.score(stored(X), Y), abs=1e-5)


def test_several_quantiles_are_the_single_fits_in_the_order_given():
    levels = [0.9, 0.1, 0.6, 0.1]
    model = QuantileRegressor(levels, alpha=0).fit(X, Y)
    alone = [sklearn.linear_model.QuantileRegressor(quantile=q, alpha=0).fit(X, Y) for q in levels]
    assert model.predict(X) == pytest.approx(
        np.column_stack([m.predict(X) for m in alone]), abs=1e-3
    )
    assert QuantileRegressor([0.5]).fit(X, Y).predict(X).shape == (len(Y), 1)
    search = GridSearchCV(QuantileRegressor([0.2, 0.8]), {"alpha": [0.01, 100]}, cv=2).fit(X, Y)
    assert search.best_params_ == {"alpha": 0.01}


def test_noncrossing_fits_are_the_best_ordered_ones():
    rows, y, levels = X[:80], Y[:80].to_numpy(), np.array([0.55, 0.45, 0.5])
    free, ordered = (
        QuantileRegressor(levels, alpha=0, noncrossing=flag).fit(rows, y).predict(rows)
        for flag in (False, True)
    )
    rising = np.argsort(levels)
    assert np.diff(free[:, rising]).min() < -1
    assert np.diff(ordered[:, rising]).min() > -1e-6

    A = sp.kron(sp.eye_array(3), np.c_[rows, np.ones(80)], format="csr")
    identity, q = sp.eye_array(240), np.repeat(levels[rising], 80)
    optimum = linprog(
        np.concatenate([np.zeros(33), q, 1 - q]),
        sp.hstack([A[:160] - A[80:], sp.csr_array((160, 480))]),
        np.zeros(160),
        sp.hstack([A, identity, -identity]),
        np.tile(y, 3),
        [(None, None)] * 33 + [(0, None)] * 480,
    ).fun
    r = y[:, np.newaxis] - ordered
    assert np.maximum(levels * r, (levels - 1) * r).sum() == pytest.approx(optimum, rel=1e-7)


def test_the_bootstrap_has_quantregs_spread():
    """quantreg 5.94 gives these for summary(rq(foodexp ~ income, tau), se="boot", R=20000)."""
    data = engel.load_pandas().data
    model = QuantileRegressor([0.25, 0.5, 0.9], alpha=0)
    draws = model.bootstrap(data[["income"]], data.foodexp, 600, random_state=0, progress=False)
    assert draws.shape == (600, 3, 1)
    assert draws.std(axis=0).ravel() == pytest.approx([0.0341, 0.0351, 0.0264], rel=0.1)
    assert not hasattr(model, "n_features_in_")


def test_a_draw_is_the_fit_to_some_whole_groups(capsys):
    data = grunfeld.load_pandas().data[:40]  # two firms
    rows, y, model = data[["value", "capital"]], data.invest, QuantileRegressor(0.33, alpha=0.1)
    draws = model.bootstrap(rows, y, 30, data.firm, np.random.default_rng(0))
    assert "30/30" in capsys.readouterr().err
    theirs = sklearn.linear_model.QuantileRegressor(quantile=0.33, alpha=0.1)
    possible = [theirs.fit(rows[part], y[part]).coef_ for part in np.s_[:20, 20:, :]]
    matches = np.isclose(draws[:, np.newaxis], possible, atol=1e-6).all(axis=2)
    assert matches.any(axis=0).all()
    assert matches.any(axis=1).all()


def test_a_seed_repeats_the_draws():
    model = QuantileRegressor(alpha=0)
    one, same, other = (model.bootstrap(X, Y, 3, random_state=seed) for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.allclose(one, other)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("quantile", value) for value in (0, [0.5, 1], [], "half", np.nan)],
        ("alpha", -1),
        ("fit_intercept", "no"),
        ("noncrossing", None),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        QuantileRegressor(**{name: value}).fit(X, Y)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_resamples", 0),
        *[("groups", value) for value in ([1, 2], np.ones(442), np.where(Y > 99, Y, np.nan))],
        *[("sample_weight", value) for value in (-Y, 0 * Y, [1, 2])],
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        QuantileRegressor().bootstrap(X, Y, **{name: value})


def test_a_fit_that_is_not_proved_warns():
    with pytest.warns(ConvergenceWarning, match="Stalled"):
        QuantileRegressor(alpha=0, tol=0).fit(X, Y)


@pytest.mark.parametrize("stored", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("constant", [1e-17, 0.1, 3e9])
@pytest.mark.parametrize("alpha", [0, 0.01])
def test_a_constant_feature_is_left_out(alpha, constant, stored):
    plain = sklearn.linear_model.QuantileRegressor(alpha=alpha).fit(X, Y)
    model = QuantileRegressor(alpha=alpha).fit(stored(np.c_[X, np.full(len(Y), constant)]), Y)
    assert model.coef_ == pytest.approx([*plain.coef_, 0], rel=1e-5, abs=1e-6)
    assert model.intercept_ == pytest.approx(plain.intercept_, rel=1e-5)


@pytest.mark.parametrize("stored", [np.asarray, sp.csr_array])
def test_a_trend_in_unix_times(stored):
    r = np.random.default_rng(0)
    seconds = r.integers(0, 86_400, 500) * 1.0
    y = np.cos(seconds / 3e4) + 0.1 * r.standard_normal(500)
    near, far = np.vander(seconds / 1e4, 3)[:, :2], np.vander(1.7e9 + seconds, 3)[:, :2]
    expected = sklearn.linear_model.QuantileRegressor(alpha=0).fit(near, y).predict(near)
    found = QuantileRegressor(alpha=0).fit(stored(far), y).predict(stored(far))
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("stored", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_the_fit_and_its_bootstrap_drop_the_same_levels(seed, fit_intercept, stored):
    r = np.random.default_rng(seed)
    first, second = r.choice(3, 500, p=[0.2, 0.6, 0.2]), r.choice(4, 500, p=[0.2, 0.2, 0.4, 0.2])
    A = stored(np.c_[r.integers(1990, 1995, 500), np.eye(3)[first], np.eye(4)[second]])
    y = 100 * first + 40 * second + r.standard_normal(500)
    model = QuantileRegressor(alpha=0, fit_intercept=fit_intercept).fit(A, y)
    draws, intercepts = model.bootstrap(
        A, y, 30, random_state=0, progress=False, return_intercept=True
    )
    dropped = [2, 6] if fit_intercept else [2]  # the most frequent
    assert np.flatnonzero(~draws.any(axis=0)).tolist() == dropped
    assert not model.coef_[dropped].any()
    assert (abs(model.coef_ - draws.mean(axis=0)) <= 3 * draws.std(axis=0)).all()
    assert abs(model.intercept_ - intercepts.mean()) <= 3 * intercepts.std()


@pytest.mark.parametrize(("fit_intercept", "copies"), [(True, 1), (False, 0)])
def test_it_copies_the_data_only_to_add_the_intercept(fit_intercept, copies):
    A = np.random.default_rng(0).standard_normal((40_000, 50))
    tracemalloc.start()
    QuantileRegressor([0.3, 0.6], alpha=0, fit_intercept=fit_intercept).fit(A, A[:, 0] ** 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert round(peak / A.nbytes) == copies


def test_scikit_learns_solver_arguments():
    options = {"alpha": 0, "solver": "highs-ipm", "solver_options": {"time_limit": 600}}
    ours = QuantileRegressor(**options).fit(X, Y)
    theirs = sklearn.linear_model.QuantileRegressor(**options).fit(X, Y)
    assert ours.coef_ == pytest.approx(theirs.coef_, rel=1e-4)
    with pytest.warns(ConvergenceWarning):
        QuantileRegressor(alpha=0, solver_options={"maxiter": 0}).fit(X, Y)
    with pytest.raises(ValueError, match="solver must be one of"):
        QuantileRegressor(solver="hihgs").fit(X, Y)
