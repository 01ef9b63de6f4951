"""Linear and quadratic functions, norms, and the largest of affine functions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import checks, labels
from .._input.checks import Vector
from .._input.matrix import Matrix
from .._input.semidefinite import Concavity
from . import brief
from .algebra import Function, Shapes
from .losses import OfRows
from .scope import Scope


class Linear(Function):
    """`c @ x + offset`."""

    def __init__(self, c: ArrayLike, offset: float = 0.0) -> None:
        self._c = checks.finite_vector(c, "c").copy()
        self._offset = checks.number(offset, "offset")
        self._size, self._labels = self._c.size, labels.of_rows(c=c)

    def _value(self, x: Vector) -> float:
        return float(self._c @ x + self._offset)

    def __repr__(self) -> str:
        return brief.call(self, self._c, offset=self._offset or None)


class Quadratic(Function):
    """`x @ P @ x / 2 + q @ x`, for a dense or sparse P that is positive semidefinite."""

    _views_data = True

    def __init__(self, P: Any, q: ArrayLike = 0.0) -> None:
        given = Matrix(P, "P")
        if given.rows != given.columns:
            raise ValueError(f"P must be square, but has shape {given.data.shape}")
        self._size = given.rows
        self._labels = labels.agreed(labels.of_rows(P=P, q=q), labels.of_columns(P=P))
        self._q = checks.finite_vector(q, "q", given.rows).copy()
        _core.max_affine(given.view("P"), np.zeros(1)).evaluate(self._q)  # a pass finds any NaN
        entries = given.data.astype(np.float64)
        self._p = Matrix((entries + entries.T) / 2, "P")  # the same function, whatever P is
        self._p.is_private = True
        self._concavity: Concavity | None = None  # found by the first solve

    def _value(self, x: Vector) -> float:
        return _core.quadratic(self._p.view("P"), self._q, *Concavity(), 0).evaluate(x)[0]

    def __repr__(self) -> str:
        return brief.call(self, self._p.data)


class Norm(OfRows):
    """The norm of `A @ x - b`, for `ord` 1, 2 or inf.

    With `ord=1` it is a loss, so A may also be memory-mapped or a Dask array, and b a Dask vector.
    """

    def __init__(self, A: Any, b: ArrayLike = 0.0, ord: float = 2) -> None:
        if ord not in (1, 2, math.inf, "inf"):
            raise ValueError(f"ord must be 1, 2 or inf, not {ord!r:.80}")
        self._order = float(ord)
        super().__init__(A, b, may_be_remote=self._order == 1)

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        if self._order == 1:
            return scope.make(
                _core.loss, self._loss_rows(name, -1.0, scope), -1.0, 1.0, 0.0, factor
            )
        return scope.scaled(
            scope.make(_core.norm, *self._a_and_b(name, scope), self._order), factor
        )

    def __repr__(self) -> str:
        return self._described(ord=self._order)


class MaxAffine(OfRows):
    """The largest entry of `A @ x + b`."""

    def __init__(self, A: Any, b: ArrayLike = 0.0) -> None:
        super().__init__(A, b, may_be_remote=False)

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        return scope.scaled(scope.make(_core.max_affine, *self._a_and_b(name, scope)), factor)
