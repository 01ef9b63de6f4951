"""Solves a linopy model, and so a PyPSA network: ``subgrad.linopy.solve(model)``."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from ._adapters import hosts
from ._adapters.program import Names, Program
from ._extras import require
from ._input.checks import Vector
from ._reporting.result import Status

__all__ = ["solve"]

_constants = require("linopy.constants", "linopy", "subgrad.linopy")
_CONDITIONS = {Status.STALLED: "suboptimal", Status.STOPPED: "user_interrupt"}
"""The other statuses have the same words in linopy."""


def solve(
    model: Any,
    *,
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> tuple[str, str]:
    """Stand in for `model.solve()`, and return its status and its termination condition.

    `verbose=True` prints the result. The other arguments are those of `minimize`. See
    [linopy and PyPSA](modelling-tools.md#linopy-and-pypsa).
    """
    if model.variables.sos or model.indicator_constraints:
        raise ValueError("the model has SOS or indicator constraints, and subgrad has none")
    form = model.matrices
    program = _program(model, form)
    program.refuse_integers("call model.variables.relax() first")
    options = {"tol": tol, "max_iter": max_iter, "time_limit": time_limit, "threads": threads}
    answer = hosts.solve(program, verbose, options)
    result = answer.result
    condition = _CONDITIONS.get(result.status, str(result.status))
    status = _constants.Status.process("ok" if answer.has_solution else "warning", condition)
    solution = _constants.Solution()
    if answer.has_solution:
        solution.primal = _by_label(result.x, form.vlabels, model.variables)
        solution.dual = _by_label(answer.duals, form.clabels, model.constraints)
        solution.objective = result.fun
    model.reset_solution()
    model.solver = None  # or an earlier solver's model would pass for this one's
    outcome: tuple[str, str] = model.assign_result(_constants.Result(status, solution))
    return outcome


def _program(model: Any, form: Any) -> Program:
    def names(items: Any, labels: Any) -> Names:
        def name_of(label: int) -> str:
            name, coordinates = items.get_label_position(int(label))
            return f"{name}[{', '.join(map(str, coordinates.values()))}]" if coordinates else name

        return Names(labels, name_of)

    empty = scipy.sparse.csr_array((0, len(form.vlabels)))
    return Program(
        maximize=model.objective.sense == "max",
        costs=form.c,
        hessian=form.Q,
        matrix=empty if form.A is None else form.A,
        row_lower=np.where(form.sense == "<", -np.inf, form.b),
        row_upper=np.where(form.sense == ">", np.inf, form.b),
        lower=form.lb,
        upper=form.ub,
        integers=set(np.flatnonzero(form.vtypes != "C").tolist()),
        columns=names(model.variables, form.vlabels),
        rows=names(model.constraints, form.clabels),
    )


def _by_label(values: Vector, labels: Any, items: Any) -> Vector:
    """With NaN for the labels that are masked."""
    spread = np.full(max((item.range[1] for _, item in items.items()), default=0), np.nan)
    spread[labels] = values
    return spread
