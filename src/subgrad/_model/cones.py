"""Cone constraints."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._input import checks, labels
from .._input.matrix import Matrix
from . import brief
from .constraints import Block, Shaper, dense_multipliers
from .scope import Scope


class ConeConstraints(Block):
    """`norm(A[i] @ x - b[i]) <= c[i] @ x + d[i]`, for m cones of k rows each.

    A has shape (m, k, n), b (m, k), c (m, n) and d (m,). What all cones share may be given once,
    without the first axis. For cones of different sizes, or a sparse A, stack the rows of all
    cones in A and b, and give the number of rows of each in `sizes`.
    """

    def __init__(
        self,
        A: Any,
        b: ArrayLike = 0.0,
        c: Any = None,
        d: ArrayLike = 0.0,
        *,
        sizes: ArrayLike | None = None,
    ) -> None:
        a = A if checks.is_sparse(A) else checks.real_array(A, "A")
        offsets = checks.require_finite(checks.contiguous(checks.real_array(b, "b")), "b")
        self._shared = sizes is None and a.ndim != 3
        self._a = Matrix(a.reshape(a.shape[0] * a.shape[1], a.shape[2]) if a.ndim == 3 else a, "A")
        self._size = self._a.columns
        if sizes is None and offsets.ndim == 1:
            self._a.refuse_column(b=offsets)
        self._c = Matrix(np.zeros(self._size) if c is None else c, "c")
        self._d = checks.finite_numbers(d, "d")
        checks.common_size([("A", self._size), ("c", self._c.columns)])
        self._labels = labels.of_columns(A=A, c=c)
        b_by_row = labels.of_columns(b=b) if sizes is None else labels.of_rows(b=b)
        labels.agreed(labels.of_rows(A=A), b_by_row)
        labels.of_rows(c=c, d=d, **({"b": b} if sizes is None else {"sizes": sizes}))

        if sizes is None:
            counts = [
                len(a) if a.ndim == 3 else 1,
                len(offsets) if offsets.ndim == 2 else 1,
                self._c.rows,
                self._d.size,
            ]
            count = next((count for count in counts if count != 1), 1)
            lengths = np.full(count, a.shape[1] if a.ndim == 3 else self._a.rows)
            shape: tuple[int, ...] = (count, a.shape[1] if a.ndim == 3 else self._a.rows)
            self._shared = self._shared or len(a) == 1
        else:
            lengths = _checked_sizes(sizes, self._a.rows)
            count, shape = len(lengths), (self._a.rows,)
        for name, given in (("c", self._c.rows), ("d", self._d.size)):
            if given not in (1, count):
                raise ValueError(f"{name} is for {given} cones, but there are {count}")
        try:
            self._b = np.ascontiguousarray(np.broadcast_to(offsets, shape)).ravel()
        except ValueError:
            raise ValueError(f"b has shape {offsets.shape}, but needs {shape}") from None
        self._starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)

    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]:
        a, c = scope.view(self._a, f"{name}: the stacked A"), scope.view(self._c, f"{name}: c")
        if scope.is_kept:  # they may have been changed in place
            checks.require_finite(self._b, f"{name}: b")
            checks.require_finite(self._d, f"{name}: d")
        arguments = self._starts, a, self._shared, self._b, c, self._d
        block = scope.make(_core.cone_constraints, *arguments)
        return block, partial(dense_multipliers, len(self._starts) - 1)

    def __repr__(self) -> str:
        return brief.call(self, cones=len(self._starts) - 1, n=self._size)


class NonsymmetricCones(Block):
    """Each three entries (p, q, u) of `b - A @ x` lie in a cone. Only CVXPY makes these.

    For an alpha of 0 that is `q * log(q / p) <= u`, and otherwise `abs(u) <= p**alpha *
    q**(1 - alpha)`. The block's payload has the duals of the rows.
    """

    def __init__(self, A: Any, b: ArrayLike, alphas: ArrayLike) -> None:
        self._a = Matrix(A, "A")
        self._size = self._a.columns
        self._b = checks.finite_numbers(b, "b")
        self._alphas = checks.finite_numbers(alphas, "alphas")

    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]:
        a = scope.view(self._a, f"{name}: A")
        block = scope.make(_core.nonsymmetric_constraints, a, self._b, self._alphas)
        return block, partial(dense_multipliers, self._alphas.size)

    def __repr__(self) -> str:
        return brief.call(self, cones=self._alphas.size, n=self._size)


def _checked_sizes(sizes: ArrayLike, rows: int) -> NDArray[np.int64]:
    lengths = checks.finite_numbers(sizes, "sizes").ravel()
    bad = (lengths < 0) | (lengths != np.floor(lengths))
    if bad.any():
        raise ValueError(f"sizes[{bad.argmax()}] must be a whole number that is not negative")
    if lengths.sum() != rows:
        raise ValueError(f"sizes add up to {lengths.sum():g}, but A has {rows} rows")
    return lengths.astype(np.int64)
