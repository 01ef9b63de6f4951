"""What all functions share: their arithmetic, the sums that it makes, and callables as terms."""

from __future__ import annotations

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import answers, c_functions, checks, labels
from .._input.checks import Vector
from . import brief
from .scope import Scope

Shapes = list[tuple[int, ...] | None]
"""Receives the shape of an oracle's third items during a solve."""

_TERMS_SHOWN = 4
_MOST_REPEATS = 32
"""How often a sum's parts may be listed, on average."""


class Function(ABC):
    """A function of x. It holds no state of a solve, so threads can share it.

    `f + g`, `f - g`, `-f`, `c * f`, `f / c`, `f + c` and `sum(functions)` are functions, for a
    finite number c. A bare callable may be a term beside a function. `f(x)` is the value, as a
    float, whether or not f is convex.

    `minimize`, `maximize`, `Constraint` and `MaxOf` refuse a function of the wrong curvature and
    name the term, counting from 0:

    - `Linear`, `Quadratic`, `SquaredL2` and numbers merge into one term, whose P is tested when a
      solve starts.
    - `L1` terms merge into one, none of whose weights may have the wrong sign.
    - Losses, `Norm`, `MaxAffine` and `MaxOf` are convex, so the factor decides.
    - Oracles are trusted: `f - oracle` is convex if the oracle is concave. A quasi-convex one
      cannot be a term.
    """

    _size: int | None = None
    _labels: labels.Labels = ()
    """Of the variables, where pandas has given any."""
    _quasiconvex = False
    _views_data = False
    """Whether it may hold the caller's arrays, or a matrix."""
    __array_ufunc__ = None  # makes NumPy's numbers leave the arithmetic to us

    def __call__(self, x: ArrayLike) -> float:
        """Return the value at x."""
        labels.agreed(self._labels, labels.of_rows(x=x))
        return float(self._value(checks.finite_vector(x, "x", self._size)))

    @abstractmethod
    def _value(self, x: Vector) -> float: ...

    def __add__(self, other: Function | Callable[..., Any] | float) -> Function:
        return self._combined(1.0, 1.0, other)

    def __radd__(self, other: Callable[..., Any] | float) -> Function:
        return self._combined(1.0, 1.0, other, reflected=True)

    def __sub__(self, other: Function | Callable[..., Any] | float) -> Function:
        return self._combined(1.0, -1.0, other)

    def __rsub__(self, other: Callable[..., Any] | float) -> Function:
        return self._combined(-1.0, 1.0, other, reflected=True)

    def __mul__(self, factor: float) -> Function:
        return Sum([(_operand(factor, "the factor of a function"), self)])

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Function:
        return self * (1 / _operand(divisor, "the divisor of a function"))

    def __neg__(self) -> Function:
        return Sum([(-1.0, self)])

    def __pos__(self) -> Function:
        return self

    def _combined(self, own: float, others: float, other: Any, reflected: bool = False) -> Function:
        if not c_functions.could_be_function(other):
            return Sum([(own, self)], others * _operand(other, "what is added to a function"))
        parts = [(own, self), (others, as_function(other, "a term"))]
        return Sum(parts[::-1] if reflected else parts)


def _operand(value: Any, name: str) -> float:
    if not isinstance(value, (numbers.Real, np.generic, np.ndarray)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return checks.number(value, name)


class Sum(Function):
    """Functions times numbers, and a constant.

    A part may be a sum itself, so adding one more term costs the same however many there are.
    Nothing here recurses, as `sum` nests as deep as it has terms.
    """

    def __init__(self, parts: Sequence[tuple[float, Function]], constant: float = 0.0) -> None:
        self._parts, self._constant = tuple(parts), constant
        for _, part in parts:
            if part._quasiconvex:
                raise ValueError(
                    f"{part!r} cannot be a term: only a whole objective may be quasi-convex"
                )
        sizes = {part._size for _, part in parts} - {None}
        if len(sizes) > 1:
            checks.common_size([(repr(part), part._size) for _, part in parts])
        self._size = sizes.pop() if sizes else None
        self._labels = labels.agreed(*(part._labels for _, part in parts))

    def _value(self, x: Vector) -> float:
        terms, constant = flattened(self)
        return constant + sum(factor * term._value(x) for factor, term in terms if factor)

    def __reduce__(self) -> tuple[Any, ...]:
        return Sum, flattened(self)

    def __repr__(self) -> str:
        terms, constant = flattened(self)
        words = [shown(*term) for term in terms[:_TERMS_SHOWN]]
        if len(terms) > _TERMS_SHOWN:
            words[-1] = f"<{len(terms) - _TERMS_SHOWN + 1} more terms>"
        if constant:
            words.append(f"{constant:g}")
        return words[0] + "".join(f" - {w[1:]}" if w[0] == "-" else f" + {w}" for w in words[1:])


def flattened(function: Function) -> tuple[list[tuple[float, Function]], float]:
    """The terms in the order in which they were written, each with its factor, and the constant.

    A sum that is used twice is listed twice, unless that makes the list grow exponentially.
    """
    terms, constant, waiting = [], 0.0, [(1.0, function)]
    seen: set[int] = set()
    room = 0
    while waiting:
        factor, part = waiting.pop()
        if not isinstance(part, Sum):
            terms.append((factor, part))
            continue
        if id(part) not in seen:
            seen.add(id(part))
            room += _MOST_REPEATS * len(part._parts)
        room -= len(part._parts)
        if room < 0:
            return _merged(function)
        constant += factor * part._constant
        waiting += [(factor * inner, term) for inner, term in reversed(part._parts)]
    return terms, constant


def _merged(function: Function) -> tuple[list[tuple[float, Function]], float]:
    """Lists each sum once, with the total of its factors."""
    sums: list[Sum] = []  # each after those that it holds
    terms: list[tuple[Sum, float, Function]] = []
    factors: dict[int, float] = {}
    whole = Sum([(1.0, function)])
    path = [(whole, iter(whole._parts))]
    while path:
        owner, parts = path[-1]
        factor, part = next(parts, (0.0, None))
        if part is None:
            sums.append(path.pop()[0])
        elif not isinstance(part, Sum):
            terms.append((owner, factor, part))
        elif id(part) not in factors:
            factors[id(part)] = 0.0
            path.append((part, iter(part._parts)))
    factors[id(whole)] = 1.0
    for owner in reversed(sums):
        for factor, part in owner._parts:
            if isinstance(part, Sum):
                factors[id(part)] += factors[id(owner)] * factor
    constant = sum(factors[id(owner)] * owner._constant for owner in sums)
    return [(factors[id(owner)] * factor, term) for owner, factor, term in terms], constant


def shown(factor: float, term: Function) -> str:
    return {1.0: "", -1.0: "-"}.get(factor, f"{factor:g} * ") + repr(term)


class Atom(Function):
    """A function that stays a term of its own in a sum, where quadratics and the like merge."""

    _has_oracle = False
    _remote = False
    _recovers = True
    """Whether what comes with its cuts is its oracles' third items and nothing else."""

    @abstractmethod
    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        """`factor` is positive, except that an oracle's may be negative."""

    def _shapes(self, scope: Scope) -> Shapes:
        """The core's oracle fills the list, so the two are kept together."""
        return scope.make(list, like=[self]) if self._has_oracle else []

    def _value(self, x: Vector) -> float:
        scope = Scope(x.size)
        return self._build(type(self).__name__, 1.0, scope, []).evaluate(x)[0]


class Oracle(Atom):
    """A function of your own: ``fn(x) -> (value, subgradient)``, or a C function.

    A bare callable means `Oracle(fn)`. See [oracles](oracles.md).

    A Python oracle may return an array as a third item; `Result.recovered` is then the average of
    those under the certificate's weights. Outside its domain it may return a `FeasibilityCut`, or
    an infinite value. With `error`, the value may fall short of the true one by that much, as from
    a subproblem that is solved to a gap; the cut must still be valid.
    With `quasiconvex`, the second item need only be an outer normal of the level set, (2.3).
    """

    _has_oracle = True

    def __init__(self, fn: Any, quasiconvex: bool = False, *, error: float = 0) -> None:
        self._fn = c_functions.UserFunction(fn, "fn", c_functions.ORACLE)
        self._quasiconvex = bool(quasiconvex)
        self._error = checks.number(error, "error", 0)
        if self._error and self._quasiconvex:
            raise ValueError("error must be 0 for a quasi-convex oracle")

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        arguments = self._fn.for_core(), f"the oracle of {name}", factor < 0, self._error, shapes
        oracle = scope.make(_core.oracle, *arguments, like=[self, factor < 0, shapes])
        return scope.scaled(scope.oracle(self, oracle), abs(factor))

    def _value(self, x: Vector) -> float:
        fn = self._fn.for_core()
        if not callable(fn):
            return super()._value(x)
        # Not through the core, which takes it for convex and so refuses a value of -inf.
        answer = fn(x.copy())
        if answers.feasibility_cuts(answer, x.size, repr(self)):
            return math.inf
        if not isinstance(answer, (tuple, list)) or len(answer) not in (2, 3):
            raise TypeError(f"{self!r} must return (value, subgradient), not {answer!r:.80}")
        return checks.number(answer[0], f"the value of {self!r}", finite=False)

    def __repr__(self) -> str:
        options = {"quasiconvex": self._quasiconvex or None, "error": self._error or None}
        return brief.call(self, repr(self._fn), **options)


def as_function(function: Any, name: str) -> Function:
    if isinstance(function, Function):
        return function
    if not c_functions.could_be_function(function):
        raise TypeError(
            f"{name} must be a function such as Linear(c), or a callable, "
            f"not {type(function).__name__}"
        )
    return Oracle(function)
