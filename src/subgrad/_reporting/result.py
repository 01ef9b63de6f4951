"""What a solve returns."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import Vector
from .plot import plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Recovered = Vector | list[Vector | None] | None

HISTORY = np.dtype(
    [(name, np.int64) for name in ("nit", "nfev", "passes")]
    + [(name, np.float64) for name in ("time", "fun", "max_violation", "bound")]
    + [(name, np.float64) for name in ("local_bound", "bound_radius")]
)
"""The layout of the core's `Progress`."""

_PRINTED_PRECISION = 1e-9
"""`fun` and the bounds are printed with ten digits."""


class Status(str, enum.Enum):
    """How a run ended. Each member equals its string. See [statuses](results.md#statuses)."""

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    STALLED = "stalled"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True, eq=False)
class State:
    """What a callback gets after each step. Computing these figures can cost a pass."""

    x: Vector
    """The step's new point, in a copy that the callback may keep."""
    nit: int
    """The steps so far."""
    fun: float
    """The objective at `x`."""
    max_violation: float
    """The worst violation at `x`."""
    bound: float
    """As in `Result`."""
    local_bound: float = -math.inf
    """A bound that holds only within the distance `bound_radius`."""
    bound_radius: float = math.inf
    """The radius of `local_bound`."""

    @cached_property
    def recovered(self) -> Recovered:
        """As in `Result`, under the best certificate so far. It is computed only when read."""
        recover: Callable[[], Recovered] | None = vars(self).pop("_recover", None)
        return None if recover is None else recover()

    def _recover_by(self, recover: Callable[[], Recovered]) -> None:
        vars(self)["_recover"] = recover

    def __getstate__(self) -> dict[str, Any]:
        return {"recovered": self.recovered, **vars(self)}


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """The best point with its multipliers, and what is proved about it.

    See [reading a result](results.md). A pickle of it is for passing between processes that
    run the same version, and is not a storage format.
    """

    status: Status
    """How the run ended."""
    message: str
    """Why it ended, and what to try next."""
    x: Vector
    """The best point."""
    fun: float
    """The objective at `x`."""
    max_violation: float
    """The worst violation over all constraints, in their own units."""
    checked: bool
    """False if the run was cut off before any point was checked against all rows."""
    bound: float
    """No feasible point has a better value. It is infinite unless that is proved."""
    local_bound: float = field(default_factory=lambda: -math.inf)
    """No feasible point within `bound_radius` of `x` has a better value.

    It can be finite while `bound` is still infinite.
    """
    bound_radius: float
    """The radius of `local_bound`, or inf where that is `bound` itself."""
    gap: float
    """`abs(fun - bound) / max(1, abs(fun))`."""
    multipliers: list[Any]
    """One entry for each block: positive where an upper limit binds, negative for a lower one."""
    box_multipliers: Vector | None
    """Those of a box's limits, or None without a box."""
    loss_multipliers: list[Vector | None] = field(default_factory=list)
    """A vector y for each loss, in the order written, with those of the objective first.

    `A.T @ y` is that loss's part of the stationarity condition of the minimisation, so
    `Quantile(A, b, q)` alone has `-q <= y <= 1 - q` and `A.T @ y == 0`. A Dask array's is None.
    """
    certificate: Any
    """If infeasible, multipliers that prove it. If unbounded, a ray."""
    proximity: float | None
    """For a quasi-convex objective: a proved bound on the least `delta_k` of (2.5)."""
    recovered: Recovered
    """The average of the oracle's third items under the certificate's weights.

    With two or more oracles in the objective it is a list with an entry for each, in order, which
    is None for one that returns no third item. A `MaxOf` with oracles counts as one. It recovers
    nothing if a piece adds other terms to an oracle.
    """
    x_average: Vector | None
    """For the paper's methods: the lambda-weighted average of the points of objective steps."""
    nit: int
    """The steps taken."""
    nfev: int
    """The evaluations of the objective."""
    passes: int
    """The complete reads of the stored rows."""
    time: float
    """The seconds taken."""
    history: NDArray[np.void]
    """At most 256 records of the work done, fun, max_violation, both bounds and bound_radius."""
    stats: dict[str, Any] = field(default_factory=dict)
    """Which driver and solvers ran, their iterations, and the rows and columns kept.

    It is for people and tests, and its keys may change between releases.
    """
    _active: list[Any] = field(default_factory=list)  # each block's members that have a dual
    _payloads: dict[int, Vector] = field(default_factory=dict)
    _evaluations_per_root: float = field(default_factory=float)
    _conflict: list[str] | None = None  # the lines that name the rows of the certificate
    _sign: float = 1.0  # -1 for a maximisation

    @classmethod
    def _with_rest(cls, rest: Callable[[], dict[str, Any]], **fields: Any) -> Result:
        """The other fields are made when one is first read. They take longer than a small solve."""
        result = object.__new__(cls)
        vars(result).update(fields, _rest=rest)
        return result

    def _completed(self) -> dict[str, Any]:
        fields = vars(self)
        if rest := fields.get("_rest"):
            for name, value in rest().items():
                fields.setdefault(name, value)
            fields.pop("_rest", None)
        return fields

    if not TYPE_CHECKING:  # or any misspelt name would pass for a field

        def __getattr__(self, name: str) -> Any:
            if name in self.__dataclass_fields__ and name in self._completed():
                return vars(self)[name]
            raise AttributeError(f"'Result' object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.__dataclass_fields__})

    def __getstate__(self) -> dict[str, Any]:
        return self._completed()

    @property
    def success(self) -> bool:
        """Whether the status is "optimal"."""
        return self.status is Status.OPTIMAL

    def plot(self) -> Figure:
        """Draw the objective, the bound, the gap and the violation against the work done."""
        return plot(self.history, f"{self.status}: {self.fun:.8g}", bool(self.multipliers))

    def _is_beyond_bound(self) -> bool:
        """Whether a violation has made `fun` better than the bound, in the digits printed."""
        bound = self.bound if math.isfinite(self.bound) else self.local_bound
        if not (self.checked and self.max_violation > 0 and math.isfinite(bound)):
            return False
        return self._sign * (bound - self.fun) > _PRINTED_PRECISION * abs(bound)

    def __repr__(self) -> str:
        within = "" if math.isinf(self.bound_radius) else f" (within {self.bound_radius:.3g} of x)"
        lines = {"status": str(self.status), "fun": f"{self.fun:.10g}"}
        if self.proximity is not None:
            lines["proximity"] = f"{self.proximity:.2g}{within}"
        if math.isfinite(self.bound):
            lines |= {"bound": f"{self.bound:.10g}", "gap": f"{self.gap:.2g}"}
        if math.isfinite(self.local_bound) and self.local_bound != self.bound:
            lines["local_bound"] = f"{self.local_bound:.10g}{within}"
        lines["max_violation"] = f"{self.max_violation:.2g}" if self.checked else "not checked"
        if self._is_beyond_bound():
            lines["note"] = "fun lies beyond the bound because x violates the constraints"
        lines["x"] = np.array2string(
            self.x, precision=5, threshold=6, edgeitems=2, max_line_width=200
        )
        lines["work"] = f"nit={self.nit}, nfev={self.nfev}, passes={self.passes}, {self.time:.3g} s"
        if not self.success or (math.isinf(self.bound) and self.proximity is None):
            lines["message"] = self.message
        if self._conflict:
            lines["conflict"] = ("\n" + 15 * " ").join(self._conflict)
        return "\n".join(f"{name:>13}: {text}" for name, text in lines.items())


class Interrupted(KeyboardInterrupt):
    """Raised for Ctrl-C during a solve. `result` holds the best so far, with status "stopped"."""

    results: list[Result | None] | None = None
    """From `Solver.solve_many`: an entry for each objective, which is None if it was not begun."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "the solve was interrupted; the best point so far is in this exception's .result"
