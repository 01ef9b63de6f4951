"""Balances the cones by which CVXPY bounds a sum of squares.

It writes |u|^2 <= s as |(1 - s, 2u)| <= 1 + s, which loses the 1 to rounding when s is large. The
cone |(k - s/k, 2u)| <= k + s/k is the same set, and with k^2 near the cap on s nothing is lost.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import NO_LIMIT, Vector


class BalancedSquares:
    """`A` and `b` are those of the program `b - A @ x` in cones, with such cones balanced.

    `caps` are the inequalities' rows, and `heads` the first rows of cones that have a tail.
    """

    def __init__(self, A: Any, b: Vector, caps: slice, heads: NDArray[np.intp]) -> None:
        lengths = np.diff(A.indptr)
        heads = heads[(lengths[heads] == 1) & (lengths[heads + 1] == 1)]
        own, partner = A.indptr[heads], A.indptr[heads + 1]
        is_square = (A.indices[own] == A.indices[partner]) & (A.data[own] == -A.data[partner])
        is_square &= (A.data[own] < 0) & (b[heads] == b[heads + 1]) & (b[heads] > 0)
        heads, own = heads[is_square], own[is_square]
        self.A, self.b, self._heads, self._k = A, b, heads[:0], np.ones(0)
        if not heads.size:
            return
        ratios = -A.data[own] * _upper_bounds(A[caps], b[caps])[A.indices[own]] / b[heads]
        is_large = np.isfinite(ratios) & (ratios >= 4)
        if not is_large.any():
            return
        self._heads = heads[is_large]
        self._k = 2.0 ** np.floor(np.log2(ratios[is_large]) / 2)  # so that scaling is exact
        self.A, self.b = A.copy(), b.copy()
        for rows in self._heads, self._heads + 1:
            self.A.data[A.indptr[rows]] /= self._k
            self.b[rows] *= self._k

    def restore(self, duals: Vector) -> None:
        """Turn the duals of the balanced cones into those of CVXPY's."""
        first, second = duals[self._heads], duals[self._heads + 1]
        total, difference = (first + second) * self._k, (first - second) / self._k
        duals[self._heads] = (total + difference) / 2
        duals[self._heads + 1] = (total - difference) / 2


def _upper_bounds(A: Any, b: Vector) -> Vector:
    """For each variable, the least limit that a row puts on it while the others are zero."""
    entries, bounds = A.tocoo(), np.full(A.shape[1], np.inf)
    limits = b[entries.row]
    is_cap = (entries.data > 0) & (limits > 0) & (limits < NO_LIMIT)
    np.minimum.at(bounds, entries.col[is_cap], limits[is_cap] / entries.data[is_cap])
    return bounds
