"""Very many sparse rows in thousands of variables, as plain arrays. The tests use them too."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, splu


@dataclass
class ConcaveFit:
    """Fitted outputs, and then each unit's slopes. No unit lies above another's tangent."""

    A: Any
    y: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        units, n = self.y.size, self.A.shape[1]
        return {
            "objective": sg.SumSquares(sp.eye_array(units, n), self.y),
            "domain": sg.Box(np.where(np.arange(n) < units, -np.inf, 0)),
            "constraints": sg.LinearConstraints(self.A, ub=0),
        }


def concave(units: int, inputs: int = 2, seed: int = 0) -> ConcaveFit:
    """A Cobb-Douglas technology with noise, on inputs in unequal units."""
    r = np.random.default_rng(seed)
    X = (
        r.lognormal(size=(units, 1))
        * r.lognormal(0, 0.6, (units, inputs))
        * 8.0 ** np.arange(inputs)
    )
    y = (X ** (0.85 / inputs)).prod(axis=1) * r.lognormal(0, 0.25, units)
    at, other = np.divmod(np.flatnonzero(1 - np.eye(units)), units)
    entries = np.column_stack([np.ones(at.size), -np.ones(at.size), X[at] - X[other]])
    slopes = units + inputs * at[:, np.newaxis] + np.arange(inputs)
    columns = np.column_stack([other, at, slopes])
    starts = (2 + inputs) * np.arange(at.size + 1)
    return ConcaveFit(sp.csr_array((entries.ravel(), columns.ravel(), starts)), y)


def crossing_quantiles(m: int, n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """X and y, with noise that grows along a column. Fits of close quantiles cross on them."""
    r = np.random.default_rng(seed)
    X = r.standard_normal((m, n))
    return X, X @ r.standard_normal(n) + (1 + abs(X[:, 0]) / 2) * r.standard_t(4, m)


class OutageFlows(LinearOperator):
    """Row L k + l is the flow on line l once line outages[k] has failed. x starts with flows."""

    def __init__(self, factors: np.ndarray, outages: np.ndarray, size: int) -> None:
        super().__init__(float, (factors.size, size))
        self.factors, self.outages, self.products = factors, outages, 0

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        self.products += 1
        flows = x[: self.factors.shape[1]]
        after = self.factors * flows[self.outages, np.newaxis]
        after += flows
        return after.ravel()

    def rows(self, numbers: np.ndarray) -> Any:
        k, line = np.divmod(numbers, self.factors.shape[1])
        entries = np.append(np.ones(k.size), self.factors[k, line])
        places = np.tile(np.arange(k.size), 2), np.append(line, self.outages[k])
        return sp.csr_array((entries, places), shape=(k.size, self.shape[1]))


@dataclass
class SecureDispatch:
    """Flows, generation and angles, under the network's equations and every outage's limits."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    equations: Any
    loads: np.ndarray
    after_outages: Any
    limits: np.ndarray

    def stored(self) -> SecureDispatch:
        A = self.after_outages.rows(np.arange(self.limits.size))
        return SecureDispatch(**vars(self) | {"after_outages": A})

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {
            "objective": sg.Linear(self.cost),
            "domain": sg.Box(self.lower, self.upper),
            "constraints": [
                sg.LinearConstraints(self.equations, self.loads, self.loads),
                sg.LinearConstraints(self.after_outages, -self.limits, self.limits),
            ],
        }


def _secure(ends: np.ndarray, susceptances: np.ndarray, outages: int, seed: int) -> SecureDispatch:
    """Every bus can shed its load, at a high price, and one in six has a cheap plant."""
    r = np.random.default_rng(seed)
    lines, buses = len(ends), ends.max() + 1
    incidence = sp.csr_array((np.tile([1.0, -1.0], lines), ends.ravel(), 2 * np.arange(lines + 1)))
    incidence = incidence[:, 1:]  # the first angle is 0
    to_flows = sp.diags_array(susceptances) @ incidence
    transfers = (to_flows @ splu((incidence.T @ to_flows).tocsc()).solve(incidence.T.toarray())).T
    own = 1 - transfers.diagonal()
    failing = r.permutation(np.flatnonzero(own > 1e-6))[:outages]  # none that cuts the grid
    factors = transfers[failing] / own[failing, np.newaxis]
    factors[np.arange(failing.size), failing] = -1

    full = sp.hstack([-incidence.sum(axis=1)[:, np.newaxis], incidence])
    equations = sp.block_array(
        [[-full.T, sp.eye_array(buses), None], [sp.eye_array(lines), None, -to_flows]], format="csr"
    )
    load, ratings, has_plant = (
        r.uniform(5, 60, buses),
        r.uniform(80, 350, lines),
        r.random(buses) < 1 / 6,
    )
    free = np.full(buses - 1, np.inf)
    return SecureDispatch(
        np.r_[
            np.zeros(lines), np.where(has_plant, r.uniform(15, 70, buses), 900), np.zeros(buses - 1)
        ],
        np.r_[-ratings, np.zeros(buses), -free],
        np.r_[ratings, np.where(has_plant, 350, load), free],
        equations,
        np.append(load, np.zeros(lines)),
        OutageFlows(factors, failing, equations.shape[1]),
        np.tile(ratings, failing.size),
    )


def ring_grid(buses: int, outages: int, seed: int = 0) -> SecureDispatch:
    """A ring with short chords, whose outage factors fall off to rounding noise."""
    r = np.random.default_rng([seed, 1])
    starts = np.append(np.arange(buses), r.integers(buses, size=buses // 2))
    spans = np.append(np.ones(buses, int), r.integers(2, 10, buses // 2))
    ends = np.column_stack([starts, (starts + spans) % buses])
    return _secure(ends, 10 ** r.uniform(2, 5, len(ends)), outages, seed)


def public_grid(name: str, outages: int, seed: int = 0) -> SecureDispatch:
    """The lines and reactances of a case that pandapower ships, with drawn loads and ratings."""
    from pandapower import networks
    from pandapower.converter.pypower import to_ppc

    branches = to_ppc(getattr(networks, name)(), init="flat")["branch"].real
    return _secure(branches[:, :2].astype(int), 1 / branches[:, 3], outages, seed)
