"""The one linear or quadratic term into which all such terms of a sum merge."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .._input.clock import OutOfTime
from .._input.matrix import Matrix
from .._input.semidefinite import Concavity, concavity
from .functions import Linear, Quadratic
from .scope import Scope

_SUM_ROUNDING = 4 * np.finfo(float).eps


def is_nonzero(weights: float | Vector) -> bool:
    """`np.any` takes a twentieth of a small solve to say so of a float."""
    return bool(weights if isinstance(weights, float) else weights.any())


def _concavity_in_time(p: Matrix, requirement: str) -> Concavity | None:
    """None if the time has run out. The call's result then claims nothing."""
    try:
        return p.derived("concavity", lambda: concavity(p, requirement))
    except OutOfTime:
        return None


def _tested(term: Quadratic, requirement: str) -> Concavity | None:
    """What the diagonal of P lacks of being semidefinite."""
    if term._concavity is None:
        term._concavity = _concavity_in_time(term._p, requirement)
    return term._concavity


class Polynomial:
    """x @ (P + diag(diagonal)) @ x / 2 + slope @ x + offset, where P sums the `quadratics`."""

    def __init__(self, offset: float) -> None:
        self.offset = offset
        self.slope: float | Vector = 0.0
        self._slope_size: float | Vector = 0.0
        self.diagonal: float | Vector = 0.0
        self.quadratics: list[tuple[float, Quadratic]] = []
        self.with_slope: Callable[[Vector], _core.Function] | None = None
        """Once it is built, this builds it again with another slope."""

    def add(self, factor: float, term: Linear | Quadratic) -> None:
        if isinstance(term, Linear):
            self._add_slope(factor * term._c)
            self.offset += factor * term._offset
        else:
            self._add_slope(factor * term._q)
            self.quadratics.append((factor, term))

    def _add_slope(self, slope: Vector) -> None:
        """What is left of entries that cancel is zero, or its sign would make up a ray."""
        self._slope_size = self._slope_size + np.abs(slope)
        if not isinstance(self.slope, float):
            slope = self.slope + slope
            slope[np.abs(slope) < _SUM_ROUNDING * self._slope_size] = 0
        self.slope = slope

    def is_zero(self) -> bool:
        return not (
            self.quadratics or self.offset or is_nonzero(self.slope) or is_nonzero(self.diagonal)
        )

    def build(self, name: str, requirement: str, scope: Scope) -> _core.Function:
        """`requirement` begins the error for a matrix that is not semidefinite."""
        slope = checks.finite_vector(self.slope, f"{name}: the slope", scope.size)
        offset = checks.number(self.offset, f"{name}: the constant")
        has_diagonal = is_nonzero(self.diagonal)
        if not self.quadratics and not has_diagonal:
            self.with_slope = lambda other: _core.linear(other, offset)
            return scope.make(_core.linear, slope, offset)
        if not has_diagonal and [factor for factor, _ in self.quadratics] == [1]:
            only = self.quadratics[0][1]
            view, defect = scope.view(only._p, f"{name}: P"), _tested(only, requirement)
        else:
            p = scope.keep(Matrix(self._matrix(scope.size), "P"))
            checks.require_finite(np.array(abs(p.data).max()), f"{name}: an entry of P")
            view, defect = p.view(f"{name}: P"), _concavity_in_time(p, requirement)
        rest = *(defect or Concavity()), offset
        self.with_slope = lambda other: _core.quadratic(view, other, *rest)
        return scope.make(_core.quadratic, view, slope, *rest)

    def _matrix(self, size: int) -> Any:
        diagonal, places = np.full(size, self.diagonal), np.arange(size)
        if not all(term._p.sparse for _, term in self.quadratics):
            total = np.diag(diagonal)
            for factor, term in self.quadratics:
                total += factor * (term._p.data.toarray() if term._p.sparse else term._p.data)
            return total
        import scipy.sparse

        # All entries at once, since adding matrices in turn would copy the early ones every time.
        parts = [(diagonal, places, places)]
        for factor, term in self.quadratics:
            entries = term._p.data.tocoo()
            parts.append((factor * entries.data, entries.row, entries.col))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        merged = scipy.sparse.csr_array((values, (rows, columns)), shape=(size, size))
        merged.eliminate_zeros()
        return merged
