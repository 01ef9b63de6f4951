"""Lagrangian relaxations, a two-stage program and families of cuts. The tests use them too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .families import read_set_cover
from .oracles import Oracle, covering_oracle, tsp_distances

Recourse = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Lagrangian(NamedTuple):
    """A concave function of `size` multipliers, which are at least `lower`."""

    oracle: Oracle
    size: int
    lower: float


def design(nodes: int, arcs: int, commodities: int, seed: int = 0) -> Lagrangian:
    """Fixed-charge network design on a ring with chords, with flow conservation relaxed."""
    r = np.random.default_rng(seed)
    ring, chords = np.arange(nodes), r.integers(nodes, size=arcs - nodes)
    tails = np.append(ring, chords)
    heads = np.append(ring + 1, chords + r.integers(1, nodes, chords.size)) % nodes
    unit, fixed = r.uniform(1, 10, (arcs, 1)), r.uniform(100, 600, arcs)
    demand, sources = r.uniform(5, 25, commodities), r.integers(nodes, size=commodities)
    sinks = (sources + r.integers(1, nodes, commodities)) % nodes
    identity = np.eye(nodes)
    supply = (identity[sources] - identity[sinks]).T * demand
    incidence = sp.csr_array(identity[tails] - identity[heads])
    by_node = incidence.T.tocsr()

    def oracle(u: np.ndarray) -> tuple[float, np.ndarray]:
        reduced = unit - incidence @ u.reshape(nodes, commodities)
        flow = (reduced < 0) * demand
        gains = fixed + (reduced * flow).sum(axis=1)
        flow[gains >= 0] = 0
        return u @ supply.ravel() + gains[gains < 0].sum(), (supply - by_node @ flow).ravel()

    return Lagrangian(oracle, nodes * commodities, -np.inf)


def covering(rows: int, columns: int, seed: int = 0) -> Lagrangian:
    """Set covering, with 8 random rows in each column and costs from 1 to 100."""
    r = np.random.default_rng(seed)
    places = r.integers(rows, size=8 * columns), np.arange(8 * columns) // 8
    A = sp.csr_array((np.ones(8 * columns), places), (rows, columns)).sign()
    return Lagrangian(covering_oracle(r.integers(1, 101, columns) * 1.0, A), rows, 0)


def rail507() -> Lagrangian:
    costs, A = read_set_cover("rail507")
    return Lagrangian(covering_oracle(costs, A), A.shape[0], 0)


@dataclass
class Benders:
    """Capacities for plants, and then for each scenario the cheapest transport to customers."""

    cost: np.ndarray
    transport: np.ndarray
    demands: np.ndarray
    shortage: float | None
    """The price of demand that is not met, if that is allowed."""
    most: float
    """Of a capacity."""

    def recourse(self) -> Recourse:
        """The scenarios' shares of the mean cost and their subgradients, by one warm HiGHS model.

        A scenario that is infeasible has the value NaN.
        """
        import highspy

        plants, customers = self.transport.shape
        cost, A = self.second_stage()
        model, rows = highspy.Highs(), np.arange(plants + customers, dtype=np.int32)
        model.silent()
        model.addVars(cost.size, np.zeros(cost.size), np.full(cost.size, np.inf))
        model.changeColsCost(cost.size, np.arange(cost.size, dtype=np.int32), cost)
        free = np.full(rows.size, -np.inf)
        model.addRows(rows.size, free, -free, A.nnz, A.indptr[:-1], A.indices, A.data)

        def solve(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            values, slopes = (
                np.full(len(self.demands), np.nan),
                np.zeros((len(self.demands), plants)),
            )
            for s, demand in enumerate(self.demands):
                model.changeRowsBounds(rows.size, rows, free, np.append(x, -demand))
                model.run()
                if model.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                    values[s] = model.getObjectiveValue()
                    slopes[s] = model.getSolution().row_dual[:plants]
            return values, slopes

        return solve

    def second_stage(self) -> tuple[np.ndarray, Any]:
        """A scenario's costs, and the matrix of A y <= (x, -demand)."""
        plants, customers = self.transport.shape
        shipped = sp.kron(sp.eye(plants), np.ones((1, customers)))
        received = -sp.kron(np.ones((1, plants)), sp.eye(customers))
        cost, blocks = self.transport.ravel(), [[shipped], [received]]
        if self.shortage is not None:
            cost = np.append(cost, np.full(customers, self.shortage))
            blocks = [[shipped, None], [received, -sp.eye(customers)]]
        return cost / len(self.demands), sp.csr_array(sp.bmat(blocks))

    def shortfalls(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The capacity that each infeasible scenario lacks in all."""
        return self.demands[np.isnan(values)].sum(axis=1) - x.sum()


def benders(scenarios: int, has_shortage: bool, seed: int = 0) -> Benders:
    r = np.random.default_rng(seed)
    plants, customers = r.random((20, 1, 2)), r.random((30, 2))
    demands = r.uniform(10, 30, 30) * r.lognormal(0, 0.4, (scenarios, 30))
    transport = 20 * np.linalg.norm(plants - customers, axis=2)
    return Benders(r.uniform(2, 6, 20), transport, demands, 50 if has_shortage else None, 500)


class Subtour(NamedTuple):
    """The subtour LP: `degrees @ x == 2`, and `cuts(x) @ x >= 2` for the cuts that x violates."""

    cost: np.ndarray
    degrees: Any
    cuts: Callable[[np.ndarray], tuple[list[bytes], Any]]


def _phase_cuts(weights: np.ndarray) -> list[np.ndarray]:
    """Those of Stoer and Wagner's cuts that weigh less than 2. The minimum cut is among them."""
    members, found = np.eye(len(weights), dtype=bool), []
    while len(weights) > 1:
        ties, last = weights[0].copy(), 0
        for _ in range(len(weights) - 1):
            ties[last] = -np.inf
            before, last = last, ties.argmax()
            weight = ties[last]
            ties += weights[last]
        if weight < 2 - 1e-7:
            found.append(members[last].copy())
        members[before] |= members[last]
        weights[before] += weights[last]
        weights[:, before] += weights[:, last]
        rest = np.arange(len(weights)) != last
        weights, members = weights[rest][:, rest], members[rest]
    return found


def subtour(name: str) -> Subtour:
    distances = tsp_distances(name)
    tails, heads = np.triu_indices(len(distances), 1)
    identity = sp.eye_array(len(distances), format="csc")

    def cuts(x: np.ndarray) -> tuple[list[bytes], Any]:
        weights = np.zeros(distances.shape)
        weights[tails, heads] = weights[heads, tails] = x
        count, labels = connected_components(sp.csr_array(weights > 1e-9))
        sides = [labels == k for k in range(count)] if count > 1 else _phase_cuts(weights)
        crossing = np.reshape([side[tails] != side[heads] for side in sides], (-1, x.size))
        return [side.tobytes() for side in sides], sp.csr_array(crossing, dtype=float)

    degrees = (identity[:, tails] + identity[:, heads]).tocsr()
    return Subtour(distances[tails, heads], degrees, cuts)


def cutting_stock(items: int, seed: int = 0) -> tuple[np.ndarray, Callable[..., list]]:
    """The demands, and the pattern that is worth most at given prices, as a cut of the dual."""
    r, roll = np.random.default_rng(seed), 1000
    widths, demands = r.integers(50, 600, items), r.integers(1, 100, items) * 1.0

    def best_pattern(prices: np.ndarray) -> list:
        worth, last = np.zeros(roll + 1), np.full(roll + 1, -1)
        for start in range(widths.min(), roll + 1, widths.min()):
            rooms = np.arange(start, min(start + widths.min(), roll + 1))[:, np.newaxis]
            options = np.where(rooms >= widths, worth[np.maximum(rooms - widths, 0)] + prices, 0)
            worth[rooms[:, 0]] = options.max(axis=1)
            last[rooms[:, 0]] = np.where(options.max(axis=1) > 0, options.argmax(axis=1), -1)
        pattern, room = np.zeros(items), roll
        while last[room] >= 0:
            pattern[last[room]] += 1
            room -= widths[last[room]]
        return [(tuple(pattern), pattern @ prices - 1, pattern)]

    return demands, best_pattern
