"""Portfolios and fits as users pose them, as plain arrays. The tests use them too.

As in `families`, `check` gives an answer's objective and worst violation without the solver.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.interpolate import BSpline

from .families import MinimaxFit, TransportDual, transport
from .loss_families import QuantileFit, cvar


def tail_mean(losses: np.ndarray, alpha: float = 0.95) -> float:
    level = np.quantile(losses, alpha, method="inverted_cdf")
    return float(level + np.maximum(losses - level, 0).mean() / (1 - alpha))


@dataclass
class Allocation:
    """Minimise cost @ x + x @ P @ x / 2 + price * CVaR(A @ x) on the simplex."""

    A: np.ndarray
    cost: np.ndarray
    P: Any = None
    price: float = 0.0
    caps: dict[float, float] = field(default_factory=dict)
    """The most that the CVaR at each level may be."""
    turnover: float | None = None
    """The largest 1-norm of the change from equal weights."""

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        n = self.cost.size
        objective = sg.Linear(self.cost) if self.P is None else sg.Quadratic(self.P, self.cost)
        if self.price:
            objective += self.price * sg.CVaR(self.A)
        caps = [sg.Constraint(sg.CVaR(self.A, alpha=a), ub) for a, ub in self.caps.items()]
        if self.turnover is not None:
            caps.append(sg.Constraint(sg.Norm(sp.eye_array(n), 1 / n, 1), self.turnover))
        return {"objective": objective, "domain": sg.Simplex(), "constraints": caps}

    def model(self) -> tuple[Any, Any]:
        """The CVXPY problem and its variable."""
        import cvxpy as cp

        x = cp.Variable(self.cost.size)
        goal = self.cost @ x
        if self.P is not None:
            goal += cp.quad_form(x, self.P, assume_PSD=True) / 2
        if self.price:
            goal += self.price * cp.cvar(self.A @ x, 0.95)
        rules = [cp.cvar(self.A @ x, alpha) <= ub for alpha, ub in self.caps.items()]
        if self.turnover is not None:
            rules.append(cp.norm1(x - 1 / x.size) <= self.turnover)
        return cp.Problem(cp.Minimize(goal), [x >= 0, cp.sum(x) == 1, *rules]), x

    def check(self, x: np.ndarray) -> tuple[float, float]:
        """The violation of a cap is relative to it."""
        losses = self.A @ x
        value = self.cost @ x + self.price * tail_mean(losses)
        if self.P is not None:
            value += x @ (self.P @ x) / 2
        excess = [tail_mean(losses, alpha) / ub - 1 for alpha, ub in self.caps.items()]
        if self.turnover is not None:
            excess.append(abs(x - 1 / x.size).sum() / self.turnover - 1)
        return float(value), float(max(-x.min(), abs(x.sum() - 1), *excess))


@dataclass
class Curves:
    """A quantile fit of y on the basis for each level, ordered at the rows of `grid`."""

    basis: Any
    y: np.ndarray
    levels: np.ndarray
    grid: Any

    def ordering(self) -> Any:
        """No entry of its product with the coefficients may be negative."""
        count = self.levels.size
        steps = sp.eye_array(count - 1, count, k=1) - sp.eye_array(count - 1, count)
        return sp.kron(steps, self.grid, format="csr")

    def fits(self) -> list[QuantileFit]:
        picks = sp.eye_array(self.levels.size, format="csr")
        return [
            QuantileFit(sp.kron(picks[[k]], self.basis, format="csr"), self.y, q)
            for k, q in enumerate(self.levels)
        ]

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {
            "objective": sum(fit.arguments()["objective"] for fit in self.fits()),
            "constraints": sg.LinearConstraints(self.ordering(), lb=0),
        }

    def check(self, x: np.ndarray) -> tuple[float, float]:
        crossing = max(0, -(self.ordering() @ x).min())
        return sum(fit.check(x)[0] for fit in self.fits()), float(crossing)


def mean_cvar(m: int, n: int, seed: int = 0) -> Allocation:
    A = cvar(m, n, seed).A
    return Allocation(A, A.mean(axis=0), price=0.05)


def capped_return(m: int, n: int, caps: int, seed: int = 0) -> Allocation:
    """The best mean, with each CVaR a fifth below that of equal weights."""
    A = cvar(m, n, seed).A
    levels = {alpha: 0.8 * tail_mean(A.mean(axis=1), alpha) for alpha in (0.95, 0.99, 0.8)[:caps]}
    return Allocation(A, A.mean(axis=0), caps=levels)


def capped_quadratic(m: int, n: int, seed: int = 0) -> Allocation:
    """Mean and variance, with the CVaR at most half of that of equal weights."""
    A = cvar(m, n, seed).A
    cap = {0.95: tail_mean(A.mean(axis=1)) / 2}
    return Allocation(A, A.mean(axis=0), np.cov(A, rowvar=False), caps=cap)


def turnover(m: int, n: int, seed: int = 0) -> Allocation:
    return Allocation(cvar(m, n, seed).A, np.zeros(n), price=1.0, turnover=0.3)


def curves(m: int, count: int, seed: int = 0) -> Curves:
    """On 12 cubic B-splines, ordered at 500 points. The noise all but vanishes at one end."""
    r = np.random.default_rng(seed)
    t = r.random(m)
    y = np.sin(6 * t) + (0.02 + t) * r.standard_t(3, m) / 2
    knots = np.concatenate([np.zeros(3), np.linspace(0, 1, 10), np.ones(3)])
    basis, grid = (BSpline.design_matrix(at, knots, 3) for at in (t, np.linspace(0, 1, 500)))
    return Curves(basis, y, np.arange(1, count + 1) / (count + 1), grid)


def effects(m: int, groups: int, q: float = 0.5, seed: int = 0) -> QuantileFit:
    """Four numeric columns, and a dummy for each of the groups, whose sizes are uneven."""
    r = np.random.default_rng(seed)
    group = np.append(np.arange(groups), r.choice(groups, m - groups, p=r.dirichlet([2] * groups)))
    numeric = r.lognormal(size=(m, 4)) * [1, 10, 100, 0.1]
    dummies = sp.csr_array((np.ones(m), (np.arange(m), group)))
    y = numeric @ [1, 0.1, 0.01, 10] + r.standard_normal(groups)[group] + r.standard_t(3, m)
    return QuantileFit(sp.hstack([sp.csr_array(numeric), dummies], format="csr"), y, q)


def uneven_transport(k: int, seed: int = 0) -> TransportDual:
    problem = transport(k, seed)
    problem.c = -np.random.default_rng(seed).dirichlet(np.full(k, 5), 2).ravel()
    return problem


def band_pass(taps: int) -> MinimaxFit:
    """A filter with a pass band between two stop bands, the second of ten times the weight."""
    n = (taps + 1) // 2
    gap = 1.5 / n
    frequencies = np.linspace(0, 0.5, 100 * n)
    band = np.digitize(frequencies, [0.12 - gap, 0.12, 0.31, 0.31 + gap])
    frequencies, band = frequencies[band % 2 == 0], band[band % 2 == 0]
    weights = np.where(band == 4, 10.0, 1.0)
    A = weights[:, np.newaxis] * np.cos(2 * np.pi * np.outer(frequencies, np.arange(n)))
    return MinimaxFit(A, (band == 2).astype(float))


def minimax(degree: int) -> MinimaxFit:
    """The best polynomial for a function with a kink, on 300 points for each coefficient."""
    t = np.linspace(-1, 1, 300 * degree + 1)
    return MinimaxFit(np.polynomial.chebyshev.chebvander(t, degree), abs(t - 0.3))
