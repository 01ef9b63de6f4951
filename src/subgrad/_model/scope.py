"""Builds the core's objects, and for a `Solver` knows those again whose data have not changed."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _core
from .._input.matrix import Matrix

_T = TypeVar("_T")
_Built = TypeVar("_Built", _core.Function, _core.Constraints)


class WrittenLoss(NamedTuple):
    """A loss that is written twice is built once, and each mention has its share of the duals."""

    rows: _core.LossRows
    share: float = 1.0


class _Made(NamedTuple):
    value: Any
    arrays: list[np.ndarray]
    sources: object
    """Kept alive, so that no other object gets the ids in the key."""


class Scope:
    """Part of a problem: its number of variables, and the arrays that the core only views.

    With `last`, it serves many solves, and its data must be copies that stay as they are. It then
    gives the core the same object as one of those scopes did wherever the matrices and oracles are
    the same objects and the vectors are equal. That is how the core knows what it may keep.
    """

    def __init__(self, size: int, last: Iterable[Scope] | None = None) -> None:
        self.size = size
        self.is_kept = last is not None
        self.losses: list[WrittenLoss] = []
        """Those of the functions built so far, in the order in which they were written."""
        self.oracles: list[tuple[object, _core.Function | _core.Constraints]] = []
        """Each function or block that calls the user's code, with what was built of it."""
        self._arrays: list[object] = []
        self._made: dict[Hashable, list[_Made]] = {}
        self._last: dict[Hashable, list[_Made]] = {}
        for scope in last or ():
            for key, made in scope._made.items():
                self._last.setdefault(key, []).extend(made)

    def close(self) -> None:
        """Let go of all that the last scopes had and this one has not."""
        self._last = {}

    def keep(self, data: _T) -> _T:
        self._arrays.append(data)
        return data

    def view(self, matrix: Matrix, name: str) -> _core.Matrix:
        return self.keep(matrix).derived("view", lambda: matrix.view(name))

    def oracle(self, part: object, built: _Built) -> _Built:
        self.oracles.append((part, built))
        return built

    def make(
        self, factory: Callable[..., _T], *arguments: Any, like: Iterable[Any] | None = None
    ) -> _T:
        """`factory(*arguments)`, or what that gave the last time. Each is used in one place only.

        Names do not count. If `like` is given, it is compared in place of the call.
        """
        if not self.is_kept:
            return factory(*arguments)
        sources = (factory, *arguments) if like is None else tuple(like)
        key = tuple(map(_key_of, sources))
        arrays = [item for item in arguments if isinstance(item, np.ndarray)]
        earlier = self._last.get(key, [])
        for place, made in enumerate(earlier):
            if all(map(np.array_equal, made.arrays, arrays)):
                self._made.setdefault(key, []).append(earlier.pop(place))
                return made.value  # type: ignore[no-any-return]
        value = factory(*arguments)
        if earlier and isinstance(value, _core.Constraints):
            value.inherit(earlier[0].value)
        others = [item for item in sources if not isinstance(item, np.ndarray)]
        self._made.setdefault(key, []).append(_Made(value, arrays, others))
        return value

    def scaled(self, function: _core.Function, factor: float) -> _core.Function:
        return function if factor == 1 else self.make(_core.scaled, function, factor)


def _key_of(item: object) -> Hashable:
    if isinstance(item, (np.ndarray, str)):
        return None
    return item if isinstance(item, (int, float)) else (id(item),)
