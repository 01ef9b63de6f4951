"""A sum whose terms the user's function computes all at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from .. import _core
from .._input import answers, checks
from .._input.checks import Vector
from . import brief
from .algebra import Oracle, Shapes
from .scope import Scope


class OracleSum(Oracle):
    """A sum of `terms` functions of your own: ``fn(x) -> (values, subgradients)``.

    The subgradients are a `terms` by n matrix, dense or sparse. One call evaluates all terms, so it
    can do so in parallel. A third item has a row for each term, and `Result.recovered` averages
    each under its own term's weights. In place of all that, `fn` may return a `FeasibilityCut` or a
    list of them. `error` is that of each term. See [decomposition](decomposition.md).
    """

    def __init__(self, fn: Callable[..., Any], terms: int, *, error: float = 0) -> None:
        super().__init__(fn, error=error)
        if not callable(self._fn.for_core()):
            raise TypeError("fn of OracleSum cannot be compiled; add up Oracle(fn) for each term")
        self._terms = checks.integer(terms, "terms", 1)

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        options = factor < 0, self._error, shapes, self._terms, scope.size
        arguments = self._fn.original, f"the OracleSum of {name}", *options
        oracle = scope.make(_core.oracle_sum, *arguments, like=[self, factor < 0, shapes])
        return scope.scaled(scope.oracle(self, oracle), abs(factor))

    def _value(self, x: Vector) -> float:
        answer = self._fn.original(x.copy())
        if answers.feasibility_cuts(answer, x.size, repr(self)):
            return math.inf
        total = answers.term_values(answer, self._terms, repr(self)).sum()
        return checks.number(total, f"the value of {self!r}", finite=False)

    def __repr__(self) -> str:
        return brief.call(self, repr(self._fn), self._terms, error=self._error or None)
