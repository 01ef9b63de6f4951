"""A linear or quadratic program, as a model file or a modelling tool states it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.checks import Vector
from .._model.algebra import Function
from .._model.constraints import LinearConstraints, named
from .._model.domains import Box
from .._model.functions import Linear, Quadratic
from .bounds import uncrossed


class Names(Sequence[str]):
    """Each is made when it is asked for, since few ever are."""

    def __init__(self, items: Any, name_of: Callable[[Any], str] = str) -> None:
        self._items, self._name_of = items, name_of

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._name_of(self._items[index])


@dataclass(kw_only=True)
class Program:
    """Optimise x'Hx/2 + costs'x + constant, with limits on x and on matrix @ x."""

    maximize: bool
    costs: Vector
    constant: float = 0.0
    hessian: Any = None
    """Sparse and symmetric, or None."""
    matrix: Any
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    integers: set[int]
    semicontinuous: set[int] = field(default_factory=set)
    """The variables that may be zero as well as between their limits."""
    columns: Sequence[str]
    rows: Sequence[str]
    notes: list[str] = field(default_factory=list)

    def refuse_integers(self, remedy: str) -> None:
        if discrete := self.integers | self.semicontinuous:
            raise ValueError(
                f"the model has {len(discrete)} integer or semi-continuous variables, such as "
                f"{self.columns[min(discrete)]}, and subgrad has none; to solve the relaxation, "
                f"{remedy}"
            )

    def arguments(self, tol: float) -> dict[str, Any]:
        """Those of `Solver`."""
        self._uncross(tol)
        objective: Function = Linear(self.costs, self.constant)
        if self.hessian is not None:
            objective = Quadratic(self.hessian, self.costs) + self.constant
        rows = LinearConstraints(self.matrix, self.row_lower, self.row_upper)
        return {
            "objective": objective,
            "domain": Box(self.lower, self.upper),
            "constraints": named(rows, self.rows.__getitem__),
            **({"maximize": True} if self.maximize else {}),
        }

    def _uncross(self, tol: float) -> None:
        """An upper bound below its lower one becomes a row, so that a solve proves the conflict."""
        import scipy.sparse

        row_limits = self.row_lower, self.row_upper
        self.lower, self.upper = uncrossed(self.lower, self.upper, row_limits, tol)
        crossed = np.flatnonzero(self.lower > self.upper)
        if not crossed.size:
            return
        first = int(crossed[0])
        self.notes.append(
            f"the lower bound {self.lower[first]} of {self.columns[first]} "
            f"is above its upper bound {self.upper[first]}"
        )
        rows = scipy.sparse.eye_array(len(self.columns), format="csr")[crossed]
        self.matrix = scipy.sparse.vstack([self.matrix, rows], format="csr")
        self.row_lower = np.append(self.row_lower, np.full(crossed.size, -np.inf))
        self.row_upper = np.append(self.row_upper, self.upper[crossed])
        self.rows = [*self.rows, *(f"upper bound of {self.columns[j]}" for j in crossed.tolist())]
        self.upper[crossed] = self.lower[crossed]
