"""CVXPY models with cones, whose data can be scaled by u. The optimum grows as a power of u."""

import cvxpy as cp
import numpy as np

MODELS = {}
"""By name: a function of a generator and u, and that power."""


def model(power):
    def enter(function):
        MODELS[function.__name__] = function, power
        return function

    return enter


def _fit(r, u, rows=30, matrix_unit=1.0):
    """x, the residuals of a noisy fit, and their least sum of squares."""
    X, x = r.standard_normal((rows, 5)), cp.Variable(5)
    y = X @ r.standard_normal(5) + r.standard_normal(rows)
    least = np.sum((X @ np.linalg.lstsq(X, y, rcond=None)[0] - y) ** 2)
    return x, matrix_unit * X @ x - u * y, u * u * least


def _worse_half(e):
    return cp.maximum(cp.sum_squares(e[: e.size // 2]), cp.sum_squares(e[e.size // 2 :]))


def _shares(r, u):
    x = cp.Variable(5)
    return x, [r.uniform(0.1, 1, (6, 5)) @ x <= u]


@model(2)
def two_groups(r, u):
    return cp.Minimize(_worse_half(_fit(r, u)[1])), []


@model(2)
def two_groups_with_a_scaled_matrix(r, u):
    return cp.Minimize(_worse_half(_fit(r, u, 200, u)[1])), []


@model(2)
def two_groups_with_a_light_penalty_and_loose_bounds(r, u):
    x, e, _ = _fit(r, u)
    return cp.Minimize(_worse_half(e) + 1e-6 * u * cp.norm1(x)), [cp.abs(x) <= 1e6 * u]


@model(2)
def two_groups_that_are_fitted_exactly(r, u):
    return cp.Minimize(u * u + _worse_half(_fit(r, u, 4)[1])), []


@model(0)
def two_groups_about_a_far_origin(r, u):
    X, y = r.standard_normal((30, 5)), r.standard_normal(30)
    return cp.Minimize(_worse_half(X @ (cp.Variable(5) - min(u, 1e7)) - y)), []


@model(4)
def fourth_powers(r, u):
    return cp.Minimize(cp.sum(cp.power(_fit(r, u)[1], 4))), []


@model(1.5)
def powers_of_three_halves(r, u):
    return cp.Minimize(cp.sum(cp.power(cp.abs(_fit(r, u)[1]), 1.5))), []


@model(1)
def three_norm(r, u):
    return cp.Minimize(cp.pnorm(_fit(r, u)[1], 3)), []


@model(1)
def quad_over_lin(r, u):
    scale = cp.Variable()
    return cp.Minimize(cp.quad_over_lin(_fit(r, u)[1], scale) + scale), []


@model(-1)
def delays(r, u):
    x, limits = _shares(r, u)
    return cp.Minimize(r.uniform(1, 3, 5) @ cp.inv_pos(x)), limits


@model(0.5)
def order_quantities(r, u):
    x = cp.Variable(5)
    return cp.Minimize(u * r.uniform(1, 3, 5) @ cp.inv_pos(x) + r.uniform(1, 3, 5) @ x), []


@model(0.5)
def roots(r, u):
    x, limits = _shares(r, u)
    return cp.Maximize(r.uniform(1, 2, 5) @ cp.sqrt(x)), limits


@model(1)
def harmonic_mean(r, u):
    x, limits = _shares(r, u)
    return cp.Maximize(cp.harmonic_mean(x)), limits


@model(1)
def geometric_mean(r, u):
    x, limits = _shares(r, u)
    return cp.Maximize(cp.geo_mean(x)), limits


@model(0.25)
def geometric_mean_in_unequal_units(r, u):
    x = cp.Variable(4)
    return cp.Maximize(cp.geo_mean(x)), [r.uniform(0.1, 1, (8, 4)) / [u, 1, 1, 1] @ x <= 1]


@model(1)
def cap_on_a_sum_of_squares(r, u):
    x, e, least = _fit(r, u)
    return cp.Minimize(cp.norm1(x)), [cp.sum_squares(e) <= 1.5 * least]


@model(0)
def cap_on_many_squares(r, u):
    x, e, least = _fit(r, u, 400, u)
    return cp.Minimize(cp.norm2(x)), [cp.sum_squares(e) <= 1.5 * least]


@model(1)
def cap_on_squares_one_by_one(r, u):
    x, e, least = _fit(r, u)
    return cp.Minimize(cp.sum(x)), [cp.sum(cp.square(e)) <= 1.5 * least]


@model(1)
def cap_on_squared_shortfalls(r, u):
    x, e, least = _fit(r, u)
    return cp.Minimize(cp.norm2(x)), [cp.sum(cp.square(cp.pos(e))) <= least]


@model(1)
def cap_on_huber(r, u):
    x, e, least = _fit(r, u)
    return cp.Minimize(cp.norm1(x)), [cp.sum(cp.huber(e, u)) <= least]


@model(0)
def cap_on_a_norm(r, u):
    x, e, least = _fit(r, u, matrix_unit=u)
    return cp.Minimize(cp.norm1(x)), [cp.norm2(e) <= 1.2 * np.sqrt(least)]


@model(1)
def cap_that_cannot_be_met(r, u):
    x, e, least = _fit(r, u)
    return cp.Minimize(cp.sum(x)), [cp.sum_squares(e) <= 0.8 * least]


def cap_that_leaves_a_ray(r, u):
    """Unbounded: three rows leave five variables a plane."""
    x, e, _ = _fit(r, u, 3)
    return cp.Minimize(cp.sum(x)), [cp.sum_squares(e) <= u * u]


@model(1)
def cap_that_does_not_bind(r, u):
    x, e, _ = _fit(r, u)
    return cp.Minimize(cp.norm1(e)), [cp.sum_squares(x) <= 1e4 * u * u]


@model(2)
def squares_under_a_cap(r, u):
    x, e, _ = _fit(r, u)
    return cp.Minimize(cp.sum_squares(e)), [cp.sum_squares(x) <= 0.5 * u * u]


@model(1)
def portfolio(r, u):
    returns, w = r.normal(0.01, 0.05, (60, 8)), cp.Variable(8, nonneg=True)
    P = np.cov(returns.T)
    limits = [cp.sum(w) == u, cp.quad_form(w, P) <= u * u * P.sum() / 50]
    return cp.Maximize(returns.mean(axis=0) @ w), limits
