"""A loss is a sum over the rows of a matrix A that is dense, sparse, memory-mapped or a Dask array.

The `weights` are a number or one for each row, not negative, and 1 by default. Where A is a Dask
array, b and `weights` may be Dask vectors. See [fitting and risk](losses.md).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import checks, labels
from .._input.matrix import Matrix
from . import brief
from .algebra import Atom, Shapes
from .scope import Scope, WrittenLoss


class OfRows(Atom):
    """A function of A @ x and b, with a weight for each row."""

    _views_data = True
    _b_name = "b"

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        may_be_remote: bool = True,
        counts: ArrayLike = 0.0,
    ) -> None:
        weights = 1.0 if weights is None else weights
        self._remote = may_be_remote and checks.is_dask(A)
        if self._remote:
            from .._dask.losses import ChunkedLoss

            self._chunks = ChunkedLoss(A, b, weights, counts, self._b_name)
            rows, self._size = self._chunks.rows, self._chunks.columns
        else:
            self._a = Matrix(A, "A")
            rows, self._size = self._a.rows, self._a.columns
            self._a.refuse_column(**{self._b_name: b}, weights=weights, y=counts)
            self._b = checks.finite_numbers(b, self._b_name, rows)
            self._row_weights = checks.weights(weights, "weights", rows)
            self._counts = checks.weights(counts, "y", rows)
        if rows == 0:
            raise ValueError("A has no rows")
        labels.of_rows(A=A, **{self._b_name: b}, weights=weights, y=counts)
        self._labels = labels.of_columns(A=A)

    def _a_and_b(self, name: str, scope: Scope) -> tuple[_core.Matrix, checks.Vector]:
        if scope.is_kept:  # it may have been changed in place
            checks.require_finite(self._b, f"{name}: {self._b_name}")
        return scope.view(self._a, f"{name}: A"), self._b

    def _loss_rows(self, name: str, b_sign: float, scope: Scope) -> _core.LossRows:
        if self._remote:
            rows = scope.make(
                self._chunks.build, name, b_sign, like=[*self._chunks.sources, b_sign]
            )
        else:
            weights = self._row_weights
            if scope.is_kept:
                checks.weights(weights, f"{name}: weights")
                checks.weights(self._counts, f"{name}: y")
            data = *self._a_and_b(name, scope), weights, self._counts
            rows = scope.make(_core.stored_loss_rows, *data, b_sign)
        scope.losses.append(WrittenLoss(rows))
        return rows

    def _described(self, **parameters: float) -> str:
        return brief.call(self, self._chunks.a if self._remote else self._a.data, **parameters)

    def __repr__(self) -> str:
        return self._described()


class _Loss(OfRows):
    """Each row costs max { y * r - inverse_curvature * y**2 / 2 } over y within the dual bounds.

    So the dual bounds are the loss's slopes far below and far above r = 0.
    """

    _dual_bounds: tuple[float, float]
    _inverse_curvature = 0.0

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        rows = self._loss_rows(name, -1.0, scope)
        return scope.make(_core.loss, rows, *self._dual_bounds, self._inverse_curvature, factor)


class Quantile(_Loss):
    """The sum of `weights * max(-q * r, (1 - q) * r)`, where `r = A @ x - b` and 0 < q < 1.

    Its minimiser fits the q-quantile of b.
    """

    def __init__(
        self, A: Any, b: ArrayLike, q: float = 0.5, weights: ArrayLike | None = None
    ) -> None:
        self._q = checks.number(q, "q")
        if not 0 < self._q < 1:
            raise ValueError(f"q must be above 0 and below 1, not {self._q}")
        self._dual_bounds = (-self._q, 1 - self._q)
        super().__init__(A, b, weights)

    def __repr__(self) -> str:
        return self._described(q=self._q)


class Hinge(_Loss):
    """The sum of `weights * max(0, b - A @ x)`: the shortfalls of `A @ x >= b`."""

    _dual_bounds = (-1.0, 0.0)

    def __init__(self, A: Any, b: ArrayLike = 0.0, weights: ArrayLike | None = None) -> None:
        super().__init__(A, b, weights)


class Huber(_Loss):
    """The sum of `weights * h(A @ x - b)`, for `delta` > 0.

    `h(r)` is `r**2 / 2` up to `abs(r) = delta`, and `delta * (abs(r) - delta / 2)` beyond.
    """

    _inverse_curvature = 1.0

    def __init__(
        self, A: Any, b: ArrayLike = 0.0, delta: float = 1.0, weights: ArrayLike | None = None
    ) -> None:
        self._delta = checks.number(delta, "delta", 0, strict=True)
        self._dual_bounds = (-self._delta, self._delta)
        super().__init__(A, b, weights)

    def __repr__(self) -> str:
        return self._described(delta=self._delta)


class SumSquares(_Loss):
    """The sum of `weights * (A @ x - b)**2`."""

    _dual_bounds = (-math.inf, math.inf)
    _inverse_curvature = 0.5

    def __init__(self, A: Any, b: ArrayLike = 0.0, weights: ArrayLike | None = None) -> None:
        super().__init__(A, b, weights)


class CVaR(OfRows):
    """The mean of the largest share 1 - alpha of the entries of `A @ x + b`, for 0 <= alpha < 1.

    `weights` are the rows' probabilities, and are normalised to add up to 1.
    """

    def __init__(
        self, A: Any, b: ArrayLike = 0.0, alpha: float = 0.95, weights: ArrayLike | None = None
    ) -> None:
        self._alpha = checks.number(alpha, "alpha")
        if not 0 <= self._alpha < 1:
            raise ValueError(f"alpha must be at least 0 and below 1, not {self._alpha}")
        super().__init__(A, b, weights)
        if not self._remote and not np.any(self._row_weights):
            raise ValueError("weights are all zero, so they cannot be made probabilities")

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        return scope.make(_core.cvar, self._loss_rows(name, 1.0, scope), self._alpha, factor)

    def __repr__(self) -> str:
        return self._described(alpha=self._alpha)
