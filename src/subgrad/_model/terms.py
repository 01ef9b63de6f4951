"""A function as the core takes it: like terms merged, and each checked for its curvature."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .algebra import (
    Atom,
    Function,
    Oracle,
    Shapes,
    Sum,
    as_function,
    flattened,
    shown,
)
from .functions import Linear, Quadratic
from .polynomial import Polynomial, is_nonzero
from .regularizers import L1, SquaredL2
from .scope import Scope, WrittenLoss

_NAMES_SHOWN = 4


@dataclass
class _Term:
    number: int
    factor: float
    atom: Atom
    shapes: Shapes = field(default_factory=list)
    place: int | None = None
    """Among the core's terms, unless it was dropped."""
    losses: list[WrittenLoss] = field(default_factory=list)
    """Itself if it is a loss, or those that it holds."""


class Terms:
    """sign * function, which must be convex. It is built once.

    Raises:
        ValueError: Naming a term that has the wrong sign. Quadratics are checked by `build`.
    """

    def __init__(self, function: Function, name: str, sign: float = 1.0) -> None:
        self._name, self._sign, self._is_sum = name, sign, isinstance(function, Sum)
        self._written, constant = flattened(function)
        self._polynomial = Polynomial(sign * constant)
        self._l1: float | Vector = 0.0
        self._atoms: list[_Term] = []
        self._mentions: list[tuple[float, _Term]] = []
        self._count = 0
        self._collect()
        self._check_signs()

    def _collect(self) -> None:
        seen: dict[int, _Term] = {}
        for number, (written, term) in enumerate(self._written):
            if not math.isfinite(written):
                raise ValueError(f"the factor of {self._label(number)} has overflowed")
            factor = self._sign * written
            if isinstance(term, (Linear, Quadratic)):
                if factor:
                    self._polynomial.add(factor, term)
            elif isinstance(term, Atom):
                # Each oracle that was written has its own entry in `recovered`.
                if term._has_oracle or id(term) not in seen:
                    seen[id(term)] = _Term(number, 0.0, term)
                    self._atoms.append(seen[id(term)])
                seen[id(term)].factor += factor
                self._mentions.append((factor, seen[id(term)]))
            elif isinstance(term, L1):
                self._l1 = self._l1 + factor * term._weight
            elif isinstance(term, SquaredL2):
                self._polynomial.diagonal = self._polynomial.diagonal + factor * term._weight

    def _check_signs(self) -> None:
        wrong = [t.number for t in self._atoms if t.factor < 0 and not isinstance(t.atom, Oracle)]
        squares = 0.0 if self._polynomial.quadratics else self._polynomial.diagonal
        for kind, weight in ((L1, self._l1), (SquaredL2, squares)):
            if weight < 0 if isinstance(weight, float) else weight.min() < 0:
                wrong += [i for i in self._numbers(kind) if self._sign * self._written[i][0] < 0]
        if wrong:
            wanted, found = ("convex", "concave") if self._sign > 0 else ("concave", "convex")
            purpose = "" if self._sign > 0 else " to be maximised"
            term = shown(*self._written[wrong[0]])
            culprit = f"its term {wrong[0]}, {term}," if len(self._written) > 1 else term
            raise ValueError(f"{self._name} must be {wanted}{purpose}, but {culprit} is {found}")

    def _numbers(self, *kinds: type) -> list[int]:
        return [i for i, (c, term) in enumerate(self._written) if c and isinstance(term, kinds)]

    def _label(self, number: int) -> str:
        return f"{self._name}, term {number}" if len(self._written) > 1 else self._name

    @property
    def has_oracle(self) -> bool:
        return any(term.atom._has_oracle for term in self._atoms)

    @property
    def recovers(self) -> bool:
        """Whether its payloads, if it has any, are third items and not an interleaving of them."""
        alone = len(self._atoms) == 1 and self._polynomial.is_zero() and not is_nonzero(self._l1)
        return not self.has_oracle or (alone and self._atoms[0].atom._recovers)

    def take_simple_term(self) -> tuple[float, float]:
        """Remove the scalar weights of L1 and SquaredL2, and return them."""
        l1 = l2 = 0.0
        if isinstance(self._l1, float):
            l1, self._l1 = self._l1, 0.0
        # Beside a Quadratic it stays, since P may be semidefinite only with its help.
        if isinstance(self._polynomial.diagonal, float) and not self._polynomial.quadratics:
            l2, self._polynomial.diagonal = self._polynomial.diagonal, 0.0
        name = f"a weight in {self._name}"
        return checks.number(l1, name), checks.number(l2, name)

    def build(self, scope: Scope, shapes: Shapes | None = None) -> _core.Function:
        """With `shapes`, its oracles must agree on their third items with all who share that."""
        return total(self.summands(scope, shapes), scope)

    def summands(self, scope: Scope, shapes: Shapes | None = None) -> list[_core.Function]:
        """They are not kept here: the collector cannot see a cycle through the core's oracles."""
        built: list[_core.Function] = []
        first = len(scope.losses)
        for term in self._atoms:
            term.shapes = term.atom._shapes(scope)
            own = term.shapes if shapes is None else shapes
            # A term that is dropped is built too, as its losses have their place in the result.
            function = term.atom._build(self._label(term.number), term.factor or 1.0, scope, own)
            term.losses, scope.losses[first:] = scope.losses[first:], []
            if term.factor:
                term.place = len(built)
                built.append(function)
        scope.losses += [
            WrittenLoss(rows, share * factor / (term.factor or math.inf))
            for factor, term in self._mentions
            for rows, share in term.losses
        ]
        has_others = bool(built)
        if is_nonzero(self._l1):
            weights = checks.finite_vector(self._l1, f"{self._name}: the weight of L1", scope.size)
            built.append(scope.make(_core.weighted_l1, weights))
        if not has_others or not self._polynomial.is_zero():
            built.append(self._polynomial.build(self._name, self._requirement(), scope))
        self._count = len(built)
        return built

    def with_cost(self, summands: list[_core.Function], cost: Vector) -> _core.Function | None:
        """Their sum, with another linear part. None if they have no term to hold one."""
        if self._polynomial.with_slope is None:
            return None
        last = self._polynomial.with_slope(cost if self._sign > 0 else -cost)
        return _core.sum([*summands[:-1], last]) if len(summands) > 1 else last

    def _requirement(self) -> str:
        wanted = "positive semidefinite" if self._sign > 0 else "negative semidefinite"
        purpose = "" if self._sign > 0 else ", to be maximised"
        if not self._is_sum:
            return f"P of {self._name} must be {wanted}{purpose}"
        numbers = self._numbers(Quadratic, SquaredL2)
        names = [f"term {i}, {shown(*self._written[i])}" for i in numbers[:_NAMES_SHOWN]]
        if len(numbers) > _NAMES_SHOWN:
            names.append(f"and {len(numbers) - _NAMES_SHOWN} more")
        return f"P of {self._name} ({'; '.join(names)}) must be {wanted}{purpose}"

    def recovered(self, payload: Vector | None) -> Vector | list[Vector | None] | None:
        """Each oracle's part of the averaged payload, in which the core's terms take turns."""
        if not self._atoms:
            return None

        def part(term: _Term) -> Vector | None:
            shape = term.shapes[0] if term.shapes else None
            if payload is None or shape is None:
                return None
            entries = payload[term.place :: self._count][: math.prod(shape)]
            return entries.reshape(shape).copy() if entries.size == math.prod(shape) else None

        parts = [part(term) for term in self._atoms if term.atom._has_oracle]
        return parts if len(parts) > 1 else next(iter(parts), None)


def total(summands: list[_core.Function], scope: Scope) -> _core.Function:
    if len(summands) == 1:
        return summands[0]
    return scope.make(_core.sum, summands, like=[_core.sum, *summands])


def as_convex_function(function: Any, name: str) -> Function:
    convex = as_function(function, name)
    if convex._quasiconvex:
        raise ValueError(f"{name} must be convex: only a whole objective may be quasi-convex")
    Terms(convex, name)  # refuses a term of the wrong sign
    return convex
