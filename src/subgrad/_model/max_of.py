"""The largest of several functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from .. import _core
from .._input import checks, labels
from .._input.checks import Vector
from . import brief
from .algebra import Atom, Function, Shapes, Sum, flattened
from .scope import Scope
from .terms import Terms, as_convex_function

_MOST_DEPTH = 200
"""Of maxima within sums within maxima. Each level takes four of Python's thousand frames."""
_MOST_INNER = 100_000
"""Such maxima, counted for each sum that holds them, since each such copy is evaluated."""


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
        self._labels = labels.agreed(*(piece._labels for piece in self._pieces))
        pieces = [Terms(piece, "MaxOf") for piece in self._pieces]
        self._has_oracle = any(piece.has_oracle for piece in pieces)
        self._recovers = all(piece.recovers for piece in pieces)
        self._depth: int
        self._inner: int
        self._depth, self._inner = _nesting(self._pieces)

    def _leaves(self) -> list[Function]:
        """A piece that is a maximum gives its own, once."""
        pieces, seen, waiting = [], set(), self._pieces[::-1]
        while waiting:
            piece = waiting.pop()
            if not isinstance(piece, MaxOf):
                pieces.append(piece)
            elif id(piece) not in seen:
                seen.add(id(piece))
                waiting += piece._pieces[::-1]
        return pieces

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        shared = shapes if self._recovers else None
        pieces = [
            Terms(piece, f"{name}, piece {i}").build(scope, shared)
            for i, piece in enumerate(self._leaves())
        ]
        return scope.scaled(scope.make(_core.max_of, pieces, like=[_core.max_of, *pieces]), factor)

    def _value(self, x: Vector) -> float:
        values = []
        for piece in self._leaves():  # a comprehension would take more frames
            values.append(piece._value(x))
        return max(values)

    def __reduce__(self) -> tuple[Any, ...]:
        return MaxOf, (self._leaves(),)

    def __repr__(self) -> str:
        pieces = self._leaves()
        return brief.call(
            self, f"<{len(pieces)} pieces>" if self._depth > 1 else brief.several(pieces)
        )


def _nesting(pieces: list[Function]) -> tuple[int, int]:
    """The depth of a maximum of these, and the number of maxima within its sums."""
    depth, inner = 1, 0
    for piece in {id(piece): piece for piece in pieces}.values():
        level = 1 if isinstance(piece, Sum) else 0
        for term in {id(term): term for _, term in flattened(piece)[0]}.values():
            if isinstance(term, MaxOf):
                depth, inner = max(depth, term._depth + level), inner + term._inner + level
    if depth > _MOST_DEPTH:
        raise ValueError(f"functions nest sums and maxima more than {_MOST_DEPTH} deep")
    if inner > _MOST_INNER:
        raise ValueError(
            f"functions hold more than {_MOST_INNER:,} maxima within sums; if they share one, "
            "write MaxOf([f + a, f + b]) as f + MaxOf([a, b])"
        )
    return depth, inner
