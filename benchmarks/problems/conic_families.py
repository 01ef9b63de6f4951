"""CVXPY models with exponential or power cones, as their users write them."""

from __future__ import annotations

import cvxpy as cp
import numpy as np

from . import smooth_families


def _returns(days: int, assets: int) -> np.ndarray:
    r = np.random.default_rng(0)
    return r.uniform(0, 1e-3, assets) + 0.01 * r.standard_t(5, (days, assets + 1)) @ np.vstack(
        [np.eye(assets), r.uniform(0.3, 1, assets)]
    )


def logit(m: int, n: int) -> cp.Problem:
    (X, y), beta = smooth_families.logit(m, n), cp.Variable(n)
    return cp.Problem(cp.Maximize(cp.sum(cp.multiply(y > 0, X @ beta) - cp.logistic(X @ beta))))


def poisson(m: int, n: int) -> cp.Problem:
    (X, y), beta = smooth_families.counts(m, n), cp.Variable(n)
    return cp.Problem(cp.Minimize(cp.sum(cp.exp(X @ beta) - cp.multiply(y, X @ beta))))


def kelly(days: int, assets: int) -> cp.Problem:
    w = cp.Variable(assets, nonneg=True)
    growth = cp.sum(cp.log(1 + _returns(days, assets) @ w))
    return cp.Problem(cp.Maximize(growth), [cp.sum(w) == 1])


def entropic_value_at_risk(days: int, assets: int) -> cp.Problem:
    w, u = cp.Variable(assets, nonneg=True), cp.Variable(days)
    level, scale = cp.Variable(), cp.Variable(nonneg=True)
    tail = cp.ExpCone(-_returns(days, assets) @ w - level, scale * np.ones(days), u)
    risk = level - scale * np.log(0.05 * days)
    return cp.Problem(cp.Minimize(risk), [cp.sum(w) == 1, cp.sum(u) <= scale, tail])


def geometric(posynomials: int, n: int) -> cp.Problem:
    """In logarithms, with five sparse monomials in each constraint."""
    r, x = np.random.default_rng(0), cp.Variable(n)

    def exponents(count: int) -> cp.Expression:
        powers = r.standard_normal((count, n)) * (r.random((count, n)) < 5 / n)
        return powers @ x + r.normal(-3, 0.5, count)

    monomials = cp.reshape(exponents(5 * posynomials), (posynomials, 5), "C")
    rules = [cp.log_sum_exp(monomials, axis=1) <= 0, x >= -5, x <= 5]
    return cp.Problem(cp.Minimize(cp.log_sum_exp(exponents(30))), rules)


def multinomial(m: int, n: int, classes: int = 4) -> cp.Problem:
    r, B = np.random.default_rng(0), cp.Variable((n, classes))
    X = r.standard_normal((m, n))
    chosen = (X @ r.standard_normal(B.shape) + 2 * r.gumbel(size=(m, classes))).argmax(axis=1)
    fit = cp.sum(cp.multiply(np.eye(classes)[chosen], X @ B))
    return cp.Problem(cp.Minimize(cp.sum(cp.log_sum_exp(X @ B, axis=1)) - fit + cp.sum_squares(B)))


def power_norm(m: int, n: int) -> cp.Problem:
    r, x = np.random.default_rng(0), cp.Variable(n)
    X = r.standard_normal((m, n))
    y = X @ r.standard_normal(n) + r.standard_t(3, m)
    return cp.Problem(cp.Minimize(cp.pnorm(X @ x - y, 1.7, approx=False)))
