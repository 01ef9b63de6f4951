"""A `Solver`'s own copies of its data, so that it answers for them as they were when passed."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Hashable
from typing import Any, TypeVar

import numpy as np

from .._input.matrix import Matrix
from .._model.parts import is_oracle, mapped, replaced

_T = TypeVar("_T")

_SAMPLED = 64
"""Entries of a matrix by which its copy is looked up, before the two are compared in full."""


class Copies:
    """Knows the matrices that are still in use. An equal one gets the same copy, and so keeps all
    that is known of it. An oracle becomes another object each time, and so loses its cuts.
    """

    def __init__(self) -> None:
        self._matrices: weakref.WeakValueDictionary[Hashable, Matrix]
        self._matrices = weakref.WeakValueDictionary()

    def of(self, items: list[_T]) -> list[_T]:
        """Of functions or blocks. Data that several of them share are read only once."""
        taken: dict[Hashable, Any] = {}

        def own(data: Matrix | np.ndarray) -> Any:
            place = _place(data)
            if place not in taken:
                taken[place] = self._matrix(data) if isinstance(data, Matrix) else data.copy()
            return taken[place]

        def copy(part: Any) -> Any:
            if not part._views_data and not is_oracle(part):
                return part
            kinds = Matrix, np.ndarray
            return replaced(part, {k: own(v) for k, v in vars(part).items() if type(v) in kinds})

        done: dict[int, Any] = {}
        return [mapped(item, copy, done) for item in items]

    def _matrix(self, given: Matrix) -> Matrix:
        if given.is_frozen:
            return given
        if not given.is_private and (given.is_mapped() or given.is_read_only()):
            return self._shared(given)
        key = _sample(given)
        for slot in itertools.count():
            if (known := self._matrices.get((key, slot))) is None:
                break
            if all(map(np.array_equal, known.arrays(), given.arrays())):
                return known
        data = given.data
        if not given.is_private:
            data = data.copy() if given.sparse else data.copy(order="K")
        self._matrices[key, slot] = new = given.frozen(data)
        return new

    def _shared(self, given: Matrix) -> Matrix:
        """There is no copy to compare it with, so it is unchanged only if it cannot change."""
        key = id(given.source()), _place(given)
        if not given.is_read_only():
            return given.frozen()
        if (known := self._matrices.get(key)) is None:
            self._matrices[key] = known = given.frozen()
            known.derived("source", given.source)  # so that no other object gets its id
        return known


def _place(data: Matrix | np.ndarray) -> Hashable:
    """The same for all views of the same entries."""
    if isinstance(data, Matrix):
        return data.columns, *map(_place, data.arrays())
    return data.__array_interface__["data"][0], data.shape, data.strides, data.dtype


def _sample(matrix: Matrix) -> Hashable:
    sampled = (array.flat[:: 1 + array.size // _SAMPLED].tobytes() for array in matrix.arrays())
    return matrix.data.shape, *sampled
