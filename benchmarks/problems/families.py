"""The benchmark problems, as plain arrays. The tests use them too."""

from __future__ import annotations

import itertools
import os
import runpy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

DATA = Path(os.environ.get("SUBGRAD_TEST_DATA", Path(__file__).parents[3] / "shared" / "data"))


@dataclass
class LinearProgram:
    """Minimise c @ x subject to A @ x <= b and lower <= x <= upper."""

    c: np.ndarray
    A: Any
    b: np.ndarray
    lower: float
    upper: float

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {
            "objective": sg.Linear(self.c),
            "domain": sg.Box(self.lower, self.upper),
            "constraints": sg.LinearConstraints(self.A, ub=self.b),
        }

    def check(self, x: np.ndarray) -> tuple[float, float]:
        """The objective and the worst violation."""
        outside = max((self.lower - x).max(), (x - self.upper).max())
        return float(self.c @ x), float(max(0, outside, (self.A @ x - self.b).max()))


@dataclass
class EnclosingBall:
    """The smallest ball around the points. Its variables are the center and then the radius."""

    points: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        n = self.points.shape[1]
        radius = np.eye(n + 1)[n]
        cones = sg.ConeConstraints(np.eye(n, n + 1), self.points, radius)
        return {"objective": sg.Linear(radius), "constraints": cones}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        needed = np.linalg.norm(self.points - x[:-1], axis=1).max()
        return float(x[-1]), float(max(0, needed - x[-1]))


@dataclass
class LeastDeviations:
    """Minimise the l1 norm of A @ x - b."""

    A: np.ndarray
    b: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {"objective": sg.Norm(self.A, self.b, 1)}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return float(np.abs(self.A @ x - self.b).sum()), 0.0


@dataclass
class MetricNearness:
    """The distances nearest to `target` that meet every triangle inequality A @ x <= 0."""

    target: np.ndarray
    A: Any

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        objective = sg.Quadratic(scipy.sparse.identity(self.target.size), -self.target)
        return {"objective": objective, "constraints": sg.LinearConstraints(self.A, ub=0)}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return float(x @ x / 2 - self.target @ x), float(max(0, (self.A @ x).max()))


@dataclass
class MinimaxFit:
    """Minimise the largest entry of abs(A @ x - b). Neighbouring rows are alike."""

    A: np.ndarray
    b: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {"objective": sg.Norm(self.A, self.b, np.inf)}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return float(np.abs(self.A @ x - self.b).max()), 0.0


@dataclass
class BoxQuadratic:
    """Minimise x @ P @ x / 2 + q @ x subject to -1 <= x <= 1."""

    P: Any
    q: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {"objective": sg.Quadratic(self.P, self.q), "domain": sg.Box(-1, 1)}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return float(x @ (self.P @ x) / 2 + self.q @ x), float(max(0, np.abs(x).max() - 1))


class TransportDual(LinearProgram):
    """Its variables are the potentials u and then v, its rows u_i + v_j <= b, and -c the masses."""


def tangent(m: int, n: int, seed: int = 0) -> LinearProgram:
    r = np.random.default_rng(seed)
    A = r.standard_normal((m, n))
    A /= np.sqrt(np.einsum("ij,ij->i", A, A))[:, np.newaxis]
    c = r.standard_normal(n)
    return LinearProgram(c, A, 1 + 0.1 * r.random(m), -10, 10)


def chebyshev(m: int, n: int, seed: int = 0) -> LinearProgram:
    r = np.random.default_rng(seed)
    X = r.standard_normal((m // 2, n - 1))
    y = X @ r.standard_normal(n - 1) + r.standard_normal(m // 2)
    A = np.full((2 * len(X), n), -1.0)
    A[: len(X), :-1], A[len(X) :, :-1] = X, -X
    return LinearProgram(np.eye(n)[-1], A, np.concatenate([y, -y]), -10, 10)


def cover(m: int, n: int, seed: int = 0) -> LinearProgram:
    r = np.random.default_rng(seed)
    values, columns = r.random(10 * m) + 0.1, r.integers(0, n, 10 * m)
    A = scipy.sparse.csr_array((-values, columns, np.arange(0, 10 * m + 1, 10)), shape=(m, n))
    A.sum_duplicates()
    return LinearProgram(1 + r.random(n), A, np.full(m, -1.0), 0, 1)


def square(n: int, seed: int = 0) -> LinearProgram:
    """As many rows as variables, each of which couples three neighbours."""
    r = np.random.default_rng(seed)
    A = scipy.sparse.diags_array(
        [-1 - r.random(n), 1 + r.random(n - 1), r.standard_normal(n - 2) / 4],
        offsets=[0, -1, -2],
        format="csr",
    )
    return LinearProgram(r.standard_normal(n), A, r.random(n), -100, 100)


def wide(m: int, n: int, seed: int = 0) -> LinearProgram:
    """A knapsack with m resources and far more items."""
    r = np.random.default_rng(seed)
    return LinearProgram(-r.random(n), r.random((m, n)), np.full(m, n / 100), 0, 1)


def ball(m: int, n: int, seed: int = 0) -> EnclosingBall:
    r = np.random.default_rng(seed)
    return EnclosingBall(r.standard_normal((m, n)) * (1 + r.random(n)))


def lad(m: int, n: int, seed: int = 0) -> LeastDeviations:
    r = np.random.default_rng(seed)
    X = r.standard_normal((m, n))
    return LeastDeviations(X, X @ r.standard_normal(n) + r.standard_t(2, m))


def metric_nearness(points: int, seed: int = 0) -> MetricNearness:
    pairs = points * (points - 1) // 2
    edge = np.zeros((points, points), np.int32)
    edge[np.triu_indices(points, 1)] = np.arange(pairs)
    triples = itertools.chain.from_iterable(itertools.combinations(range(points), 3))
    i, j, k = np.fromiter(triples, np.int32).reshape(-1, 3).T
    columns = np.tile(np.column_stack([edge[i, j], edge[i, k], edge[j, k]]), 3).ravel()
    values = np.tile((2 * np.eye(3) - 1).ravel(), len(i))
    starts = np.arange(0, len(values) + 1, 3, dtype=np.int32)
    A = scipy.sparse.csr_array((values, columns, starts), shape=(3 * len(i), pairs))
    return MetricNearness(np.random.default_rng(seed).random(pairs), A)


def filter(taps: int) -> MinimaxFit:
    """A low-pass filter, whose transition band narrows as it grows."""
    n = (taps + 1) // 2
    stop = 0.2 + 1.5 / n
    spread = np.linspace(0, 0.7 - stop, 100 * n)
    passed = spread <= 0.2
    frequencies = np.where(passed, spread, spread + stop - 0.2)
    return MinimaxFit(np.cos(2 * np.pi * np.outer(frequencies, np.arange(n))), passed.astype(float))


def mdp(states: int, actions: int, seed: int = 0) -> LinearProgram:
    """The values of a discounted decision process on a ring. An action has four outcomes."""
    r = np.random.default_rng(seed)
    m = states * actions
    state = np.repeat(np.arange(states), actions)[:, np.newaxis]
    columns = np.hstack([state, (state + r.integers(-15, 16, (m, 4))) % states])
    values = np.column_stack([np.full(m, -1.0), 0.99 * r.dirichlet(np.ones(4), m)])
    starts = np.arange(0, 5 * m + 1, 5)
    A = scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(m, states))
    A.sum_duplicates()
    return LinearProgram(np.full(states, 1 / states), A, -r.random(m), -np.inf, np.inf)


def tridiagonal(n: int, seed: int = 0) -> BoxQuadratic:
    """A string that is loaded at random and held between two walls."""
    P = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return BoxQuadratic(P, np.random.default_rng(seed).standard_normal(n) / 10)


def transport(k: int, seed: int = 0) -> TransportDual:
    """Between two sets of k points in the unit square, at the cost of the squared distance."""
    sources, sinks = np.random.default_rng(seed).random((2, k, 2))
    costs = ((sources[:, np.newaxis] - sinks) ** 2).sum(axis=2).ravel()
    columns = (np.indices((k, k)).reshape(2, -1).T + np.array([0, k])).ravel()
    starts = np.arange(0, columns.size + 1, 2)
    A = scipy.sparse.csr_array((np.ones(columns.size), columns, starts), shape=(k * k, 2 * k))
    return TransportDual(np.full(2 * k, -1 / k), A, costs, -np.inf, np.inf)


def read_set_cover(name: str) -> tuple[np.ndarray, Any]:
    reader = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "or_library.py"))
    return reader["read_set_cover"](DATA / "setcover" / f"{name}.txt")


def tall_dual(name: str, upper: float = np.inf) -> LinearProgram:
    """Its optimum is minus the value of the covering problem's linear relaxation."""
    costs, A = read_set_cover(name)
    return LinearProgram(-np.ones(A.shape[0]), A.T.tocsr().sorted_indices(), costs, 0, upper)


def rail507() -> LinearProgram:
    return tall_dual("rail507", 2)
