"""What people write by hand for decomposition: a subgradient loop, and cutting planes on HiGHS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problems.decomposition_families import Benders, Lagrangian, Recourse, Subtour


def textbook_loop(problem: Lagrangian, optimum: float, calls: int) -> np.ndarray:
    """The values of steps mu (target - f) / |g|^2, where 30 calls without a record halve mu."""
    u, mu, idle, values, best = np.zeros(problem.size), 2.0, 0, [], -np.inf
    for _ in range(calls):
        value, g = problem.oracle(u)[:2]
        values.append(value)
        best, idle = (value, 0) if value > best else (best, idle + 1)
        if idle == 30:
            mu, idle = mu / 2, 0
        u = np.maximum(problem.lower, u + mu * (1.05 * optimum - value) / (g @ g) * g)
    return np.array(values)


def _cutting_planes(
    cost: np.ndarray, upper: np.ndarray, first: tuple, separate: Callable[[np.ndarray], tuple]
) -> tuple[float, int]:
    """One warm HiGHS model, which takes `(lower, A, upper)` until none come. Counts the calls."""
    import highspy

    model = highspy.Highs()
    model.silent()
    model.addVars(cost.size, np.zeros(cost.size), upper)
    model.changeColsCost(cost.size, np.arange(cost.size, dtype=np.int32), cost)
    (lower, A, upper), calls = first, 0
    while calls == 0 or A.shape[0]:
        model.addRows(A.shape[0], lower, upper, A.nnz, A.indptr[:-1], A.indices, A.data)
        model.run()
        lower, A, upper = separate(np.array(model.getSolution().col_value))
        calls += 1
    return model.getObjectiveValue(), calls


def _at_least(A: Any, lower: np.ndarray) -> tuple:
    return lower, sp.csr_array(A), np.full(lower.size, np.inf)


def subtour(problem: Subtour) -> tuple[float, int]:
    def separate(x: np.ndarray) -> tuple:
        crossing = problem.cuts(x)[1]
        return _at_least(crossing, np.full(crossing.shape[0], 2.0))

    two = np.full(problem.degrees.shape[0], 2.0)
    first = two, problem.degrees, two
    return _cutting_planes(problem.cost, np.ones(problem.cost.size), first, separate)


def cutting_stock(demands: np.ndarray, best_pattern: Callable[..., list]) -> tuple[float, int]:
    """Gilmore and Gomory's column generation, as cuts of the dual."""

    def separate(prices: np.ndarray) -> tuple:
        [(_, excess, pattern)] = best_pattern(prices)
        count = int(excess > 1e-6)
        return _at_least(-pattern[np.newaxis][:count], -np.ones(count))

    none = _at_least((0, demands.size), np.zeros(0))
    value, calls = _cutting_planes(-demands, np.ones(demands.size), none, separate)
    return -value, calls


def l_shaped(problem: Benders, recourse: Recourse) -> tuple[float, int]:
    """The multi-cut L-shaped method, to a gap of 1e-6."""
    plants, scenarios = problem.cost.size, len(problem.demands)

    def separate(point: np.ndarray) -> tuple:
        x, heights = point[:plants], point[plants:]
        values, slopes = recourse(x)
        if np.isnan(values).any():
            needed = x.sum() + problem.shortfalls(x, values).max(keepdims=True)
            return _at_least([1.0 * (np.arange(point.size) < plants)], needed)
        is_open = (values - heights).sum() > 1e-6 * (problem.cost @ x + values.sum())
        low = is_open & (values > heights)
        rows = sp.hstack([sp.csr_array(-slopes), sp.eye_array(scenarios)], format="csr")
        return _at_least(rows[low], (values - slopes @ x)[low])

    cost = np.append(problem.cost, np.ones(scenarios))
    upper = np.append(np.full(plants, problem.most), np.full(scenarios, np.inf))
    return _cutting_planes(cost, upper, _at_least((0, cost.size), np.zeros(0)), separate)
