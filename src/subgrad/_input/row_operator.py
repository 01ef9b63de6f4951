"""A `LinearOperator` as a matrix: its products and its rows, checked as they come."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import checks
from .checks import Vector
from .matrix import Matrix

_MOST_UNIT_ENTRIES = 2**22
"""Of the unit vectors that `rmatmat` gets at once."""


def is_operator(value: object) -> bool:
    return checks.is_instance(value, "scipy.sparse.linalg", "LinearOperator")


class RowOperator:
    def __init__(self, operator: Any) -> None:
        self.given = operator
        self.rows, self.columns = map(int, operator.shape)
        self.has_rows = callable(getattr(operator, "rows", None))
        if self.columns == 0:
            raise ValueError("A has no columns")

    def product(self, x: Vector, name: str) -> Vector:
        try:
            answer = self.given.matvec(x)
        except ValueError as error:  # as SciPy raises for a product of the wrong length
            raise ValueError(f"{name} @ x, which needs {self.rows} entries: {error}") from error
        products = np.ascontiguousarray(checks.real_array(answer, f"{name} @ x"), np.float64)
        if products.shape != (self.rows,):
            raise ValueError(f"{name} @ x has shape {products.shape}, but needs ({self.rows},)")
        if not (is_finite := np.isfinite(products)).all():
            row = is_finite.argmin()
            raise ValueError(f"{name} @ x is {checks.describe_fault(products[row])} in row {row}")
        return products

    def fetch(self, numbers: NDArray[np.int64], name: str) -> Matrix:
        import scipy.sparse as sp

        answer = self.given.rows(numbers.copy()) if self.has_rows else self._by_units(numbers, name)
        rows = Matrix(answer, f"{name}.rows(indices)").data
        if rows.shape != (numbers.size, self.columns):
            raise ValueError(
                f"{name}.rows(indices) has shape {rows.shape}, "
                f"but needs {(numbers.size, self.columns)}"
            )
        rows = sp.csr_array(rows)
        if not (is_finite := np.isfinite(rows.data)).all():
            row = numbers[np.searchsorted(rows.indptr, is_finite.argmin(), "right") - 1]
            raise ValueError(f"{name}: row {row} has an entry that is not finite")
        return Matrix(rows, name)

    def _by_units(self, numbers: NDArray[np.int64], name: str) -> Any:
        batch, parts = max(1, _MOST_UNIT_ENTRIES // self.rows), []
        for some in np.split(numbers, range(batch, numbers.size, batch)):
            units = np.zeros((self.rows, some.size), order="F")
            units[some, np.arange(some.size)] = 1
            try:
                parts.append(self.given.rmatmat(units).T)
            except (NotImplementedError, TypeError) as error:  # SciPy raises either for none
                raise TypeError(
                    f"{name} needs a method `rows(indices)`, or an `rmatvec` that works: {error}"
                ) from error
        return np.vstack(parts)
