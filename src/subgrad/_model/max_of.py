"""The largest of several functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from .. import _core
from .._input import checks
from .._input.checks import Vector
from . import brief
from .algebra import Atom, Function, Shapes
from .scope import Scope
from .terms import Terms, as_convex_function


class MaxOf(Atom):
    """The largest of several convex functions. Methods see every piece, not only the largest."""

    def __init__(self, functions: Iterable[Function | Callable[..., Any]]) -> None:
        if not isinstance(functions, Iterable):
            raise TypeError(f"functions must be a sequence, not {type(functions).__name__}")
        named = {f"functions[{i}]": function for i, function in enumerate(functions)}
        self._pieces = [as_convex_function(function, name) for name, function in named.items()]
        if not self._pieces:
            raise ValueError("functions is empty")
        self._size = checks.common_size(
            [(name, p._size) for name, p in zip(named, self._pieces, strict=True)]
        )
        pieces = self._terms("MaxOf")
        self._has_oracle = any(piece.has_oracle for piece in pieces)
        self._recovers = all(piece.recovers for piece in pieces)

    def _terms(self, name: str) -> list[Terms]:
        return [Terms(piece, f"{name}, piece {i}") for i, piece in enumerate(self._pieces)]

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        shared = shapes if self._recovers else None
        pieces = [piece.build(scope, shared) for piece in self._terms(name)]
        return scope.scaled(scope.make(_core.max_of, pieces, like=[_core.max_of, *pieces]), factor)

    def _value(self, x: Vector) -> float:
        return max(piece._value(x) for piece in self._pieces)

    def __repr__(self) -> str:
        return brief.call(self, brief.several(self._pieces))
