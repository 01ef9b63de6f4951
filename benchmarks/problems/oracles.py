"""Nonsmooth test functions with published optima. The tests use them too.

From Lukšan and Vlček, "Test problems for nonsmooth unconstrained and linearly constrained
optimization" (2000), and Haarala, Miettinen and Mäkelä (2004).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from .families import DATA, read_set_cover

Oracle = Callable[[np.ndarray], tuple]


class Nonsmooth(NamedTuple):
    oracle: Oracle
    start: np.ndarray
    optimum: float


def _largest(values, gradients):
    i = np.argmax(values)
    return values[i], np.asarray(gradients[i], float)


def _cb_pieces(a, b, powers):
    """The three pieces of CB2 and CB3, and their derivatives by a and by b."""
    p, q = powers
    with np.errstate(over="ignore"):
        wall = 2 * np.exp(b - a)
    values = np.array([a**p + b**q, (2 - a) ** 2 + (2 - b) ** 2, wall])
    return (
        values,
        np.array([p * a ** (p - 1), 2 * a - 4, -wall]),
        np.array([q * b ** (q - 1), 2 * b - 4, wall]),
    )


def _chained(powers):
    def oracle(x):
        values, by_a, by_b = _cb_pieces(x[:-1], x[1:], powers)
        top = values.argmax(axis=0), np.arange(len(x) - 1)
        with np.errstate(invalid="ignore", over="ignore"):
            return values[top].sum(), np.append(by_a[top], 0) + np.append(0, by_b[top])

    return oracle


def cb2() -> Nonsmooth:
    return Nonsmooth(_chained((2, 4)), np.array([1, -0.1]), 1.9522245)


def cb3() -> Nonsmooth:
    return chained_cb3(2)


def chained_cb3(n: int = 10) -> Nonsmooth:
    return Nonsmooth(_chained((4, 2)), np.full(n, 2.0), 2 * (n - 1))


def dem() -> Nonsmooth:
    def oracle(x):
        a, b = x
        return _largest(
            [5 * a + b, b - 5 * a, x @ x + 4 * b], [(5, 1), (-5, 1), (2 * a, 2 * b + 4)]
        )

    return Nonsmooth(oracle, np.ones(2), -3)


def mifflin1() -> Nonsmooth:
    def oracle(x):
        return _largest([-x[0], 20 * (x @ x - 1) - x[0]], [(-1, 0), 40 * x - (1, 0)])

    return Nonsmooth(oracle, np.array([0.8, 0.6]), -1)


def shor() -> Nonsmooth:
    a, b = (np.loadtxt(DATA / "nonsmooth" / f"shor_{part}.txt") for part in "ab")

    def oracle(x):
        return _largest(b * ((x - a) ** 2).sum(axis=1), 2 * b[:, np.newaxis] * (x - a))

    return Nonsmooth(oracle, np.eye(5)[4], 22.600162)


def maxquad() -> Nonsmooth:
    i = np.arange(1, 11)
    above = np.triu(np.exp(np.divide.outer(i, i)) * np.cos(np.outer(i, i)), 1)
    outside = above + above.T
    A = np.array(
        [
            outside * np.sin(k) + abs(np.sin(k)) * np.diag(i / 10 + abs(outside).sum(axis=1))
            for k in range(1, 6)
        ]
    )
    b = np.array([np.exp(i / k) * np.sin(i * k) for k in range(1, 6)])
    return Nonsmooth(lambda x: _largest((A @ x - b) @ x, 2 * A @ x - b), np.ones(10), -0.8414083346)


def tr48() -> Nonsmooth:
    a, d, s = (np.loadtxt(DATA / "nonsmooth" / f"tr48_{part}.txt") for part in "ads")

    def oracle(x):
        margins = x[:, np.newaxis] - a
        return d @ margins.max(axis=0) - s @ x, np.bincount(margins.argmax(axis=0), d, 48) - s

    return Nonsmooth(oracle, np.zeros(48), -638565)


def goffin() -> Nonsmooth:
    def oracle(x):
        return 50 * x.max() - x.sum(), 50.0 * (np.arange(50) == x.argmax()) - 1

    return Nonsmooth(oracle, np.arange(1, 51) - 25.5, 0)


def mxhilb() -> Nonsmooth:
    rows = np.vstack([scipy.linalg.hilbert(50), -scipy.linalg.hilbert(50)])
    return Nonsmooth(lambda x: _largest(rows @ x, rows), np.ones(50), 0)


ALL = (cb2, cb3, dem, mifflin1, shor, maxquad, tr48, goffin, mxhilb, chained_cb3)
BOXES = ((maxquad, 10), (shor, 10), (tr48, 5000), (goffin, 100))
"""Those whose calls are counted, each with the largest size of a variable."""


def covering_oracle(costs: np.ndarray, A: Any) -> Oracle:
    """The concave Lagrangian bound of a set-covering problem."""
    by_column, by_row = A.T.tocsr(), A.tocsr()

    def oracle(u):
        reduced = costs - by_column @ u
        chosen = (reduced < 0).astype(float)
        return u.sum() + reduced @ chosen, 1 - by_row @ chosen, chosen

    return oracle


def covering_lagrangian(name: str) -> tuple[Oracle, int]:
    """That of an OR-Library file, and its number of variables."""
    costs, A = read_set_cover(name)
    return covering_oracle(costs, A), A.shape[0]


def tsp_distances(name: str) -> np.ndarray:
    text = (DATA / "tsplib" / f"{name}.tsp").read_text()
    cities = np.array(text.split("NODE_COORD_SECTION")[1].replace("EOF", "").split(), float)
    places = cities.reshape(-1, 3)[:, 1:]
    return np.floor(np.linalg.norm(places[:, np.newaxis] - places, axis=2) + 0.5)


def held_karp(name: str) -> tuple[Oracle, int]:
    """The concave 1-tree Lagrangian of a TSPLIB problem, and its number of variables."""
    distances = tsp_distances(name)
    n = len(distances)

    def oracle(penalties):
        from scipy.sparse.csgraph import minimum_spanning_tree

        costs = distances + penalties + penalties[:, np.newaxis]
        tree = minimum_spanning_tree(np.triu(costs[1:, 1:] - costs.min() + 1, 1)).tocoo()
        tails = np.append(tree.row + 1, [0, 0])
        heads = np.append(tree.col + 1, np.argsort(costs[0, 1:])[:2] + 1)
        degrees = np.bincount(np.append(tails, heads), minlength=n)
        return costs[tails, heads].sum() - 2 * penalties.sum(), degrees - 2.0

    return oracle, n
