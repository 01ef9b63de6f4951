"""Importing this gives Pyomo a solver: ``SolverFactory("subgrad").solve(model)``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse

from ._adapters import hosts
from ._adapters.program import Names, Program
from ._extras import require
from ._reporting.result import Result, Status
from ._version import __version__

__all__ = ["Subgrad"]

_pyomo = require("pyomo.environ", "pyomo", "subgrad.pyomo")
_opt = require("pyomo.opt", "pyomo", "subgrad.pyomo")
_repn = require("pyomo.repn", "pyomo", "subgrad.pyomo")
_Bunch = require("pyomo.common.collections", "pyomo", "subgrad.pyomo").Bunch
_ActiveComponent = require("pyomo.core.base.component", "pyomo", "subgrad.pyomo").ActiveComponent

_KNOWN = (_pyomo.Block, _pyomo.Constraint, _pyomo.Objective, _pyomo.Suffix)
_CONDITIONS = {
    Status.OPTIMAL: _opt.TerminationCondition.optimal,
    Status.INFEASIBLE: _opt.TerminationCondition.infeasible,
    Status.UNBOUNDED: _opt.TerminationCondition.unbounded,
    Status.TIME_LIMIT: _opt.TerminationCondition.maxTimeLimit,
    Status.ITERATION_LIMIT: _opt.TerminationCondition.maxIterations,
    Status.STOPPED: _opt.TerminationCondition.userInterrupt,
    Status.STALLED: _opt.TerminationCondition.minStepLength,
}


class Subgrad:
    """A Pyomo solver for a linear or convex quadratic objective under linear constraints.

    Its `options` are `tol`, `max_iter`, `time_limit` and `threads`. After a solve, `result` is its
    `Result`. See [Pyomo](modelling-tools.md#pyomo).
    """

    name = "subgrad"

    def __init__(self, options: dict[str, Any] | None = None) -> None:
        self.options = _Bunch(**(options or {}))
        self.result: Result | None = None

    def __enter__(self) -> Subgrad:
        return self

    def __exit__(self, *error: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return tuple(map(int, __version__.split(".")[:3]))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        timelimit: float | None = None,
        options: dict[str, Any] | None = None,
        symbolic_solver_labels: bool = True,
    ) -> Any:
        """Return Pyomo's `SolverResults`. Messages always use the model's own names."""
        program, variables, constraints = _program(model)
        program.refuse_integers("apply the transformation 'core.relax_integer_vars' first")
        chosen = {"time_limit": timelimit, **self.options, **(options or {})}
        answer = hosts.solve(program, tee, chosen)
        self.result = answer.result
        results = _results(answer, program.maximize)
        if answer.has_solution:
            _add_solution(results, answer, variables, constraints)
        if load_solutions:
            model.solutions.load_from(results)
            results.solution.clear()
        return results


_pyomo.SolverFactory.register("subgrad", doc="Convex programs with very many rows")(Subgrad)


def _program(model: Any) -> tuple[Program, list[Any], list[Any]]:
    """Pyomo's compiler of matrices takes no quadratic, so this reads each expression's terms."""
    constraints = list(model.component_data_objects(_pyomo.Constraint, active=True))
    objective = _objective_of(model)
    variables: list[Any] = []
    places: dict[int, int] = {}

    def place(variable: Any) -> int:
        if places.setdefault(id(variable), len(variables)) == len(variables):
            variables.append(variable)
        return places[id(variable)]

    goal = _terms(objective, objective.expr if objective is not None else 0, True)
    bodies = [_terms(constraint, constraint.body, False) for constraint in constraints]
    rows = [(list(map(place, one.linear_vars)), one.linear_coefs) for one in (goal, *bodies)]
    pairs = np.array([list(map(place, pair)) for pair in goal.quadratic_vars])
    size, constants = len(variables), np.array([body.constant for body in bodies], float)
    hessian = None
    if pairs.size:
        half = scipy.sparse.csr_array((goal.quadratic_coefs, tuple(pairs.T)), (size, size))
        hessian = half + half.T
    program = Program(
        maximize=objective is not None and not objective.is_minimizing(),
        costs=hosts.sparse_rows(rows[:1], size).toarray()[0],
        constant=float(goal.constant),
        hessian=hessian,
        matrix=hosts.sparse_rows(rows[1:], size),
        row_lower=hosts.limits((row.lb for row in constraints), -math.inf) - constants,
        row_upper=hosts.limits((row.ub for row in constraints), math.inf) - constants,
        lower=hosts.limits((variable.lb for variable in variables), -math.inf),
        upper=hosts.limits((variable.ub for variable in variables), math.inf),
        integers={j for j, variable in enumerate(variables) if not variable.is_continuous()},
        columns=Names(variables),
        rows=Names(constraints),
    )
    return program, variables, constraints


def _objective_of(model: Any) -> Any:
    """Or None. It refuses a model that has what would be passed over, such as a disjunction."""
    if not model.is_constructed():
        raise ValueError("the model is abstract: solve its create_instance()")
    for kind in model.collect_ctypes(active=True):
        if issubclass(kind, _ActiveComponent) and kind not in _KNOWN:
            raise ValueError(f"the model has a {kind.__name__}, which subgrad does not take")
    objectives = list(model.component_data_objects(_pyomo.Objective, active=True))
    if len(objectives) > 1:
        raise ValueError(
            f"the model has {len(objectives)} active objectives; deactivate all but one"
        )
    return objectives[0] if objectives else None


def _terms(component: Any, expression: Any, quadratic: bool) -> Any:
    terms = _repn.generate_standard_repn(expression, quadratic=quadratic)
    if terms.nonlinear_expr is not None:
        wanted = "linear or quadratic" if quadratic else "linear"
        raise ValueError(f"{component} must be {wanted} for subgrad's adapter")
    return terms


def _results(answer: hosts.Answer, maximize: bool) -> Any:
    result, results = answer.result, _opt.SolverResults()
    solver, problem = results.solver, results.problem
    solver.name, solver.wallclock_time = "subgrad", result.time
    solver.status = _opt.SolverStatus.ok if result.success else _opt.SolverStatus.warning
    solver.termination_condition = _CONDITIONS[result.status]
    solver.termination_message = result.message
    problem.sense = _pyomo.maximize if maximize else _pyomo.minimize
    proved, reached = ("upper_bound", "lower_bound") if maximize else ("lower_bound", "upper_bound")
    setattr(problem, proved, result.bound)
    if answer.has_solution:
        setattr(problem, reached, result.fun)
    return results


def _add_solution(
    results: Any, answer: hosts.Answer, variables: list[Any], constraints: list[Any]
) -> None:
    solution, symbols = results.solution.add(), _pyomo.SymbolMap(_pyomo.NumericLabeler("x"))
    kinds = _opt.SolutionStatus
    solution.status = kinds.optimal if answer.result.success else kinds.feasible
    columns = zip(variables, answer.result.x.tolist(), answer.reduced_costs.tolist(), strict=True)
    for variable, value, reduced_cost in columns:
        solution.variable[symbols.getSymbol(variable)] = {"Value": value, "Rc": reduced_cost}
    for constraint, dual in zip(constraints, answer.duals.tolist(), strict=True):
        solution.constraint[symbols.getSymbol(constraint)] = {"Dual": dual}
    results._smap = symbols  # as Pyomo's own solvers hand it to load_from
