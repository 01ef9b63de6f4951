"""L1 and SquaredL2: terms of a sum, or the psi of (3.1), which steps take exactly."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import checks, labels
from .._input.checks import Vector
from . import brief
from .algebra import Function, Sum, flattened, shown


class _Penalty(Function):
    def __init__(self, weight: ArrayLike = 1.0) -> None:
        given = checks.numbers(weight, "weight")
        if given.size == 0:
            raise ValueError("weight is empty")
        self._labels = labels.of_rows(weight=weight)
        self._weight: float | Vector
        if given.size == 1:
            self._weight = checks.number(given, "weight", 0)
        else:
            self._weight, self._size = checks.weights(given, "weight").copy(), given.size

    def __repr__(self) -> str:
        return brief.call(self, self._weight)


class L1(_Penalty):
    """`sum(weight * abs(x))`, where `weight` is a number or a vector, and not negative.

    It can be a term of any sum. `regularizer=` takes it, `SquaredL2`, or a sum of them.
    """

    @property
    def _weights(self) -> tuple[float | Vector, float]:
        return self._weight, 0.0

    def _value(self, x: Vector) -> float:
        return float(np.sum(self._weight * np.abs(x)))


class SquaredL2(_Penalty):
    """`sum(weight * x**2) / 2`. Its `weight` and its uses are as for `L1`."""

    @property
    def _weights(self) -> tuple[float, float | Vector]:
        return 0.0, self._weight

    def _value(self, x: Vector) -> float:
        return float((self._weight * x) @ x / 2)


def split_regularizer(regularizer: Any) -> tuple[tuple[float, float], Function | None]:
    """The scalar weights of L1 and SquaredL2, and the rest, which has to become terms."""
    if regularizer is None:
        return (0.0, 0.0), None
    wanted = "regularizer must be L1, SquaredL2, a sum of them or None"
    if not isinstance(regularizer, Function):
        raise TypeError(f"{wanted}, not {type(regularizer).__name__}")
    terms, constant = flattened(regularizer)
    weights, rest = [0.0, 0.0], []
    for factor, term in terms:
        if not isinstance(term, _Penalty):
            raise TypeError(f"{wanted}, not {term!r}; add that to the function instead")
        if factor < 0:
            raise ValueError(f"regularizer must be convex, but has the term {shown(factor, term)}")
        if isinstance(term._weight, float):
            weights[isinstance(term, SquaredL2)] += factor * term._weight
        else:
            rest.append((factor, term))
    l1, l2 = (checks.number(weight, "the weight of regularizer") for weight in weights)
    return (l1, l2), Sum(rest, constant) if rest or constant else None
