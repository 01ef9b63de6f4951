"""Blocks of constraints. Each has one entry in `Result.multipliers`."""

from __future__ import annotations

import math
import mmap
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._input import c_functions, checks, labels
from .._input.c_functions import UserFunction
from .._input.checks import Vector
from .._input.matrix import Matrix
from .._input.row_operator import RowOperator, is_operator
from . import brief
from .algebra import Function
from .regularizers import split_regularizer
from .scope import Scope
from .terms import Terms, as_convex_function

Shaper = Callable[[NDArray[np.int64], Vector], Any]
"""Makes a block's multipliers from members and their weights. A member may come many times."""


_LONG = 2**19


def dense_multipliers(count: int, members: NDArray[np.int64], weights: Vector) -> Vector:
    if count < _LONG or 1024 * members.size > count:
        return np.asarray(np.bincount(members, weights, count), np.float64)
    # NumPy would ask for huge pages, of which a few entries fill all. These cost only once written.
    dense = np.frombuffer(mmap.mmap(-1, 8 * count, access=mmap.ACCESS_COPY), np.float64)
    np.add.at(dense, members, weights)
    return dense


class Block(ABC):
    """What the core needs of a block. It holds no state of a solve, so threads can share it."""

    _size: int | None = None
    _labels: labels.Labels = ()
    _row_labels: labels.Labels = ()
    _name_of: Callable[[int], str] | None = None
    """Of a row, for an adapter whose user has not seen this block."""
    _views_data = True
    _remote = False
    _operator: RowOperator | None = None
    _entries: float = 0
    """Of the matrix that a pass reads."""
    _weights = (0.0, 0.0)

    @abstractmethod
    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]: ...


def named(block: Block, name_of: Callable[[int], str]) -> Block:
    block._name_of = name_of
    return block


class LinearConstraints(Block):
    """`lb <= A @ x <= ub`, for a dense, sparse, memory-mapped or Dask matrix.

    A may also be a `scipy.sparse.linalg.LinearOperator`. Its rows come from ``A.rows(indices)``,
    dense or sparse, if it has that method, and otherwise from `rmatmat` on unit vectors.

    Limits are numbers or vectors; one of size 1e20 or more counts as infinite. See also
    [rows on disk or on a cluster](large-problems.md) and [operators](sparse-rows.md).
    """

    _owns_limits = False

    def __init__(
        self, A: Any, lb: ArrayLike | None = -math.inf, ub: ArrayLike | None = math.inf
    ) -> None:
        self._row_labels = labels.of_rows(A=A, lb=lb, ub=ub)
        self._labels = labels.of_columns(A=A)
        if checks.is_dask(A):
            from .._dask.rows import ChunkedRows

            self._chunks = ChunkedRows(A, lb, ub)
            self._size, self._remote, self._entries = self._chunks.columns, True, math.inf
            return
        if is_operator(A):
            self._operator = RowOperator(A)
            self._lower, self._upper = checks.limits(lb, ub, self._operator.rows)
            self._size = self._operator.columns
            return
        self._a = Matrix(A, "A")
        self._a.refuse_column(lb=lb, ub=ub)
        self._lower, self._upper = checks.limits(lb, ub, self._a.rows)
        self._size, self._entries = self._a.columns, self._a.data.size

    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]:
        if self._remote:
            remote = scope.make(self._chunks.build, name, like=self._chunks.sources)
            return remote, self._chunks.multipliers
        limits, shaper = (self._lower, self._upper), partial(dense_multipliers, self._rows)
        if scope.is_kept and not self._owns_limits:  # they may have been changed in place
            limits = checks.limits(*limits, self._rows)
        name = f"{name}: A"
        if self._operator:
            block = scope.make(_core.operator_rows, self._operator, *limits, name, like=[self])
            return scope.oracle(self, block), shaper
        return scope.make(_core.linear_constraints, scope.view(self._a, name), *limits), shaper

    @property
    def _rows(self) -> int:
        return (self._operator or self._a).rows

    def _with_limits(self, lb: ArrayLike | None, ub: ArrayLike | None) -> LinearConstraints:
        """With its own copy of them. None keeps a side."""
        labels.agreed(self._row_labels, labels.of_rows(lb=lb, ub=ub))
        if self._remote:
            new = LinearConstraints(self._chunks.a, *self._chunks.limits_with(lb, ub))
            new._labels, new._row_labels = self._labels, self._row_labels
            return new
        given = self._lower if lb is None else lb, self._upper if ub is None else ub
        lower, upper = checks.limits(*given, self._rows)
        new = object.__new__(type(self))
        vars(new).update(vars(self), _lower=lower.copy(), _upper=upper.copy(), _owns_limits=True)
        return new

    def __repr__(self) -> str:
        if self._remote:
            return brief.call(self, self._chunks.a)
        a = repr(self._operator.given) if self._operator else self._a.data
        return brief.call(self, a, lb=self._lower, ub=self._upper)


class Constraint(Block):
    """`function(x) + regularizer(x) <= ub`, for any convex function."""

    def __init__(
        self,
        function: Function | Callable[..., Any],
        ub: float = 0.0,
        regularizer: Function | None = None,
    ) -> None:
        self._function = as_convex_function(function, "function")
        self._upper = checks.number(ub, "ub", strict=True, finite=False)
        self._weights, terms = split_regularizer(regularizer)
        if terms is not None:
            checks.common_size([("function", self._function._size), ("regularizer", terms._size)])
            self._function += terms
        self._size, self._labels = self._function._size, self._function._labels

    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]:
        function = Terms(self._function, name).build(scope)
        block = scope.make(_core.function_constraint, function, *self._weights, self._upper)
        return block, partial(dense_multipliers, 1)

    def __repr__(self) -> str:
        kinds = zip(("L1", "SquaredL2"), self._weights, strict=True)
        psi = " + ".join(f"{kind}({weight:g})" for kind, weight in kinds if weight)
        return brief.call(self, repr(self._function), ub=self._upper, regularizer=psi or None)


class IndexedConstraints(Block):
    """`f_i(x) <= 0` for i < m, where ``values(x)`` gives all m and ``subgradient(x, i)`` one."""

    def __init__(self, m: int, values: Any, subgradient: Any) -> None:
        self._count = checks.integer(m, "m", 0, checks.MOST_C_INT)
        self._values = UserFunction(values, "values", c_functions.VALUES)
        self._subgradient = UserFunction(subgradient, "subgradient", c_functions.SUBGRADIENT)

    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]:
        arguments = self._count, self._values.for_core(), self._subgradient.for_core(), name
        block = scope.make(_core.indexed_constraints, *arguments, like=[self])
        return scope.oracle(self, block), partial(dense_multipliers, self._count)

    def __repr__(self) -> str:
        return brief.call(self, self._count, repr(self._values), repr(self._subgradient))


class Separation(Block):
    """An unstored or infinite family of constraints `f_key(x) <= 0`.

    ``fn(x)`` returns a list of ``(key, value, subgradient)``: any valid cuts, of which one is
    violated unless x is feasible. A subgradient may be sparse, and ``(keys, values, matrix)`` is a
    block of cuts, alone or in the list. The multipliers come as a dict by key.
    """

    def __init__(self, fn: Any) -> None:
        self._fn = UserFunction(fn, "fn", c_functions.SEPARATION)

    def _build(self, name: str, scope: Scope) -> tuple[_core.Constraints, Shaper]:
        block, numbering = scope.make(_core.separation, self._fn.for_core(), name, like=[self])

        def by_key(members: NDArray[np.int64], weights: Vector) -> dict[Hashable, float]:
            numbers = numbering()
            dense = dense_multipliers(len(numbers), members, weights)
            return {key: float(dense[i]) for key, i in numbers.items() if dense[i] != 0}

        return scope.oracle(self, block), by_key

    def __repr__(self) -> str:
        return brief.call(self, repr(self._fn))


def as_blocks(constraints: Any) -> list[Block]:
    if isinstance(constraints, Block):
        return [constraints]
    if constraints is None:
        return []
    if isinstance(constraints, dict) or not isinstance(constraints, Iterable):
        return [_as_block(constraints, "constraints")]
    return [_as_block(block, f"constraints[{i}]") for i, block in enumerate(constraints)]


def _as_block(block: Any, name: str) -> Block:
    if isinstance(block, Block):
        return block
    if checks.is_instance(block, "scipy.optimize", "LinearConstraint"):
        return LinearConstraints(block.A, block.lb, block.ub)
    raise TypeError(
        f"{name} must be a block such as LinearConstraints(A, ub=b) or "
        f"Constraint(function), not {type(block).__name__}"
    )
