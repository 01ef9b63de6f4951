"""What the adapters for Pyomo, PuLP and linopy share."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._input import checks
from .._input.checks import Vector
from .._reporting.result import Result, Status
from .._solving.solve import maximize, minimize
from .bounds import DEFAULT_TOL
from .display import verbosely
from .program import Program

_OPTIONS = ("tol", "max_iter", "time_limit", "threads")
_log = logging.getLogger("subgrad")


class Answer(NamedTuple):
    """The duals are derivatives of the optimum by the limits, as all three hosts have them."""

    result: Result
    has_solution: bool
    """Whether its x is optimal, or feasible after a run that ended early."""
    duals: Vector
    reduced_costs: Vector


def solve(program: Program, verbose: bool, options: dict[str, Any]) -> Answer:
    """An option that is None has its default."""
    options = {name: value for name, value in options.items() if value is not None}
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise ValueError(f"subgrad has no option {unknown[0]!r}; it has {', '.join(_OPTIONS)}")
    if not program.columns:
        raise ValueError("the model has no variables that are free to change")
    rows, tol = len(program.rows), checks.number(options.get("tol", DEFAULT_TOL), "tol", 0)
    arguments = program.arguments(tol) | options
    run = maximize if arguments.pop("maximize", False) else minimize
    result = verbosely(verbose, lambda progress: run(**arguments, progress=progress))
    if not (result.success or verbose):  # a host's own status cannot say why
        _log.warning("subgrad found no optimum:\n%s", result)
    is_early = result.status not in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    sign = 1 if program.maximize else -1
    return Answer(
        result,
        result.success or (is_early and result.max_violation <= tol),
        sign * result.multipliers[0][:rows] + 0.0,
        sign * np.asarray(result.box_multipliers) + 0.0,
    )


def sparse_rows(rows: Iterable[tuple[list[int], Iterable[float]]], size: int) -> Any:
    """From each row's columns and entries."""
    import scipy.sparse

    starts, columns, entries = [0], [], []
    for own_columns, own_entries in rows:
        columns += own_columns
        entries += list(own_entries)
        starts.append(len(columns))
    arrays = np.array(entries, float), np.array(columns, int), starts
    return scipy.sparse.csr_array(arrays, shape=(len(starts) - 1, size))


def limits(values: Iterable[float | None], absent: float) -> Vector:
    return np.array([absent if value is None else value for value in values], float)
