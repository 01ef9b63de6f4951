"""A solver for PuLP: ``problem.solve(subgrad.pulp.Subgrad())``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ._adapters import hosts
from ._adapters.program import Names, Program
from ._extras import require
from ._reporting.result import Result, Status

__all__ = ["Subgrad"]

_pulp = require("pulp", "pulp", "subgrad.pulp")
_LpSolver: Any = _pulp.LpSolver
_STATUS = {
    Status.OPTIMAL: _pulp.LpStatusOptimal,
    Status.INFEASIBLE: _pulp.LpStatusInfeasible,
    Status.UNBOUNDED: _pulp.LpStatusUnbounded,
}


class Subgrad(_LpSolver):  # type: ignore[misc]
    """A PuLP solver for linear programs. See [PuLP](modelling-tools.md#pulp).

    `mip=False` solves the relaxation of a model with integers, and `msg=True` prints the result.
    The other arguments are those of `minimize`. After a solve, `result` is its `Result`.
    """

    name = "SUBGRAD"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        *,
        tol: float | None = None,
        max_iter: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(mip, msg, timeLimit=timeLimit, tol=tol, max_iter=max_iter, threads=threads)
        self.result: Result | None = None

    def available(self) -> bool:
        return True

    def copy(self) -> Subgrad:
        return Subgrad(self.mip, self.msg, self.timeLimit, **self.optionsDict)

    def actualSolve(self, lp: Any) -> int:
        variables, constraints = lp.variables(), lp.constraints()
        program = _program(lp, variables, constraints)
        if self.mip:
            if lp.sos1 or lp.sos2:
                raise ValueError("the model has special ordered sets, and subgrad has none")
            program.refuse_integers("pass mip=False")
        answer = hosts.solve(program, self.msg, {"time_limit": self.timeLimit, **self.optionsDict})
        self.result = answer.result

        def known(values: Any) -> Any:
            return values.tolist() if answer.has_solution else [None] * len(values)

        columns = zip(variables, known(answer.result.x), known(answer.reduced_costs), strict=True)
        for variable, value, reduced_cost in columns:
            variable.varValue, variable.dj = value, reduced_cost
        for constraint, dual in zip(constraints, known(answer.duals), strict=True):
            constraint.pi, constraint.slack = dual, None if dual is None else -constraint.value()
        status: int = _STATUS.get(answer.result.status, _pulp.LpStatusNotSolved)
        is_only_feasible = answer.has_solution and not answer.result.success
        lp.assignStatus(status, _pulp.LpSolutionIntegerFeasible if is_only_feasible else None)
        return status


def _program(lp: Any, variables: list[Any], constraints: list[Any]) -> Program:
    place = {id(variable): j for j, variable in enumerate(variables)}
    rows = (([place[id(v)] for v in row.keys()], row.values()) for row in constraints)  # noqa: SIM118
    return Program(
        maximize=lp.sense == _pulp.LpMaximize,
        costs=np.array([lp.objective.get(variable, 0) for variable in variables], float),
        constant=lp.objective.constant,
        matrix=hosts.sparse_rows(rows, len(variables)),
        row_lower=hosts.limits((row.getLb() for row in constraints), -math.inf),
        row_upper=hosts.limits((row.getUb() for row in constraints), math.inf),
        lower=hosts.limits((variable.lowBound for variable in variables), -math.inf),
        upper=hosts.limits((variable.upBound for variable in variables), math.inf),
        integers={j for j, variable in enumerate(variables) if variable.cat == _pulp.LpInteger},
        columns=Names(variables),
        rows=Names(constraints, lambda row: row.name or str(row)),
    )
