"""Series of near problems, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


def costs(count: int, n: int, drift: float | None = None, seed: int = 1) -> np.ndarray:
    """Unrelated normal vectors, or a random walk with steps of `drift` times one."""
    steps = np.random.default_rng(seed).standard_normal((count, n))
    if drift is None:
        return steps
    steps[1:] *= drift
    return np.cumsum(steps, axis=0)


@dataclass
class Dispatch:
    """Minimise cost @ x on 0 <= x <= capacity, with |A @ x - s * flows| <= limits and a sum of
    s * demand, for each share s of the peak."""

    cost: np.ndarray
    capacity: np.ndarray
    A: np.ndarray
    flows: np.ndarray
    limits: np.ndarray
    demand: float
    shares: np.ndarray

    def sides(self, share: float) -> tuple[np.ndarray, np.ndarray]:
        middle = share * self.flows
        return middle - self.limits, middle + self.limits


def dispatch(name: str = "case300", hours: int = 24) -> Dispatch:
    """A grid of PYPOWER's, with every line's limit after every outage that leaves it connected.

    Its lines have no real ratings. So each gets 1.15 times the most that it carries when all
    generators run at the same share of their capacity, and 20 MW more.
    """
    from pypower import api

    case = api.ext2int(getattr(api, name)())
    bus, branch, gen = case["bus"], case["branch"], case["gen"]
    ptdf = api.makePTDF(case["baseMVA"], bus, branch)
    ends = branch[:, :2].astype(int)
    transfer = ptdf[:, ends[:, 0]] - ptdf[:, ends[:, 1]]
    outages = np.flatnonzero(np.abs(1 - np.diag(transfer)) > 1e-6)
    load, capacity = bus[:, 2], gen[:, 8]
    base = np.column_stack([ptdf[:, gen[:, 0].astype(int)], ptdf @ load])
    after = [base + np.outer(transfer[:, k] / (1 - transfer[k, k]), base[k]) for k in outages]
    for k, rows in zip(outages, after, strict=True):
        rows[k] = 0
    both = np.vstack([base, *after])
    A, flows = np.ascontiguousarray(both[:, :-1]), both[:, -1].copy()
    even = np.abs(A @ capacity * (load.sum() / capacity.sum()) - flows).reshape(-1, len(branch))
    limits = np.tile(1.15 * even.max(axis=0) + 20, len(even))
    cost = case["gencost"][:, 5] + case["gencost"][:, 4] * capacity
    shares = 0.8 - 0.2 * np.cos(2 * np.pi * np.arange(hours) / hours)
    return Dispatch(cost, capacity, A, flows, limits, load.sum(), shares)


def lasso(m: int, n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and 20 weights of the 1-norm beside |X b - y|^2, from where b = 0 down a hundredfold."""
    r = np.random.default_rng(seed)
    X = r.standard_normal((m, n)) + r.standard_normal((m, 1))
    y = X[:, :10] @ r.standard_normal(10) + r.standard_normal(m)
    return X, y, 2 * np.abs(X.T @ y).max() * np.logspace(0, -2, 20)


@dataclass
class Control:
    """Minimise x @ P @ x / 2 + c @ x subject to A @ x <= b, for each pair of c and b."""

    P: np.ndarray
    A: np.ndarray
    steps: list[tuple[np.ndarray, np.ndarray]]


def control(m: int, n: int, count: int, seed: int = 0) -> Control:
    """The cost and the limits are linear in a state that wanders, as in predictive control."""
    r = np.random.default_rng(seed)
    root, A = r.standard_normal((n, n)), r.standard_normal((m, n))
    to_cost, to_limits, b = r.standard_normal((n, 6)), r.uniform(-1, 1, (m, 6)), 1 + r.random(m)
    steps = [(to_cost @ s, b + 0.05 * to_limits @ np.tanh(s)) for s in costs(count, 6, 0.02)]
    return Control(root @ root.T / n + np.eye(n), A, steps)
