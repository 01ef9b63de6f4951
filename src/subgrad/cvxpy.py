"""subgrad as a CVXPY solver: ``problem.solve(solver=subgrad.cvxpy.Subgrad())``."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ._adapters.cvxpy_domains import inside_domains
from ._adapters.display import minimize_verbosely, solve_verbosely
from ._extras import require
from ._input.checks import NO_LIMIT, Vector
from ._model.algebra import Function
from ._model.cones import ConeConstraints, NonsymmetricCones
from ._model.constraints import Block, LinearConstraints, named
from ._model.functions import Linear, Quadratic
from ._reporting.result import Result, Status
from ._solving.solver import Solver

__all__ = ["Subgrad", "register"]

_cvxpy = require("cvxpy", "cvxpy", "subgrad.cvxpy")
_keys = _cvxpy.settings
_ConicSolver: Any = require(
    "cvxpy.reductions.solvers.conic_solvers.conic_solver", "cvxpy", "subgrad.cvxpy"
).ConicSolver

from ._adapters import cvxpy_registry  # noqa: E402  (it needs CVXPY)

_STATUS = {
    Status.OPTIMAL: _keys.OPTIMAL,
    Status.INFEASIBLE: _keys.INFEASIBLE,
    Status.UNBOUNDED: _keys.UNBOUNDED,
    Status.ITERATION_LIMIT: _keys.USER_LIMIT,
    Status.TIME_LIMIT: _keys.USER_LIMIT,
    Status.STOPPED: _keys.USER_LIMIT,
    Status.STALLED: _keys.SOLVER_ERROR,
}
_INACCURATE = 1e-4
"""A stalled run with a gap and a violation within this is "optimal_inaccurate"."""


_OF_SOLVER = "tol", "threads"
_OF_SOLVE = "max_iter", "time_limit", "callback"


@contextmanager
def _refusals() -> Iterator[None]:
    """Only after a `SolverError` does `solver_path` go on to the next solver."""
    try:
        yield
    except (ValueError, TypeError, MemoryError) as error:
        raise _cvxpy.SolverError(f"Solver 'SUBGRAD' refused: {error}") from error


class _Memory:
    """What CVXPY keeps for us between the solves of one problem."""

    def __init__(self, result: Result | None = None) -> None:
        self.result = result
        self._solver: Solver | None = None
        self._made_with: object = None

    def solver_for(
        self, objective: Function, blocks: list[Block], options: dict[str, Any]
    ) -> Solver:
        own = {name: options[name] for name in _OF_SOLVER if name in options}
        if self._solver is not None and self._made_with == (objective._size, own):
            self._solver.update(objective=objective, constraints=blocks)
        else:
            self._solver = Solver(objective, constraints=blocks, **own)
            self._made_with = objective._size, own
        return self._solver

    def __reduce__(self) -> tuple[Any, ...]:
        return _Memory, (self.result,)


class Subgrad(_ConicSolver):  # type: ignore[misc]
    """A CVXPY solver for linear, quadratic and cone programs, but for semidefinite ones.

    ``problem.solve`` passes `tol`, `max_iter`, `time_limit` and `threads` on to `minimize`. Those
    given here are its defaults. ``problem.solver_stats.extra_stats`` is the `Result`. See
    [CVXPY](integrations.md#cvxpy).
    """

    SUPPORTED_CONSTRAINTS: ClassVar[list[type]] = [
        *_ConicSolver.SUPPORTED_CONSTRAINTS,
        _cvxpy.SOC,
        _cvxpy.ExpCone,
        _cvxpy.PowCone3D,
    ]
    EXP_CONE_ORDER: ClassVar[list[int]] = [0, 1, 2]
    # Only so that the refusal of integers is that of `can_solve`, where CVXPY has that.
    MIP_CAPABLE = hasattr(_ConicSolver, "can_solve")
    # So CVXPY turns the user's bounds into rows. A solver that takes bounds also gets those that
    # CVXPY derives for its own variables, and 1.9.4 derives wrong ones, as for pos(c * (A @ x)),
    # which cut off the optimum. Before 1.9 it loses bounds on their way to such a solver.
    BOUNDED_VARIABLES = False

    _defaults: Mapping[str, Any] = {}  # for a subclass that does not call __init__

    def __init__(
        self,
        problem: Any = None,
        *,
        tol: float | None = None,
        max_iter: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(problem)
        given = {"tol": tol, "max_iter": max_iter, "time_limit": time_limit, "threads": threads}
        self._defaults = {name: value for name, value in given.items() if value is not None}

    def __eq__(self, other: object) -> bool:
        """CVXPY drops its compiled problem and the last solution when the solver differs."""
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "SUBGRAD"

    def import_solver(self) -> None:
        """There is nothing to import: this module is the solver's own."""

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        """From version 1.9 on CVXPY asks this, and would not say why the answer is no."""
        if problem_form.is_mixed_integer():
            cause = "integer or boolean variables"
        elif not super().can_solve(problem_form):
            cause = "a semidefinite cone"
        else:
            return True
        raise _cvxpy.SolverError(
            f"Solver 'SUBGRAD' refused: the problem has {cause}. To hand such problems to another "
            'solver, use solver_path=["SUBGRAD", ...] after subgrad.cvxpy.register()'
        )

    def cite(self, data: Any) -> str:
        return (
            "@misc{nesterov2023, author={Yu. Nesterov}, year={2023}, "
            "title={Primal subgradient methods with predefined stepsizes}}"
        )

    @_refusals()
    def solve_via_data(
        self,
        data: Any,
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: Any = None,
    ) -> tuple[Result, Vector, Vector]:
        """CVXPY's form is: b - A @ x is zero, then not negative, then in cones of each kind."""
        cvxpy_registry.restore()
        b, dims = data[_keys.B], data[self.DIMS]
        linear = dims.zero + dims.nonneg
        sizes = np.array(dims.soc, dtype=int)
        heads = linear + np.cumsum(sizes) - sizes
        tails = np.setdiff1d(np.arange(linear, linear + sizes.sum()), heads)
        triples, signs = _rows_of_triples(linear + sizes.sum(), dims.exp, len(dims.p3d))
        cache = {} if solver_cache is None else solver_cache
        last = (cache.pop(self.name(), None) if warm_start else None) or _Memory()
        cache[self.name()] = last

        A = data[_keys.A].tocsr()
        if sizes.size:
            caps = dims.zero + _huge_caps(A, b[:linear], heads)[dims.zero :].nonzero()[0]
            heads, sizes = np.append(heads, caps), np.append(sizes, np.ones_like(caps))
        rows = A[:linear] if linear < len(b) else A  # a slice is a copy
        lower = np.where(np.arange(linear) < dims.zero, b[:linear], -np.inf)
        constraints = getattr(data.get(_keys.PARAM_PROB), "constraints", [])
        name = partial(_name_of, constraints)
        blocks = [named(LinearConstraints(rows, lower, b[:linear]), partial(name, range(linear)))]
        if sizes.size:
            a, c = -A[tails], -A[heads]
            cones = ConeConstraints(a, -b[tails], c, b[heads], sizes=sizes - 1)
            blocks.append(named(cones, partial(name, heads)))
        if triples.size:
            a = A[triples]
            a.data *= np.repeat(signs, np.diff(a.indptr))
            alphas = np.append(np.zeros(dims.exp), dims.p3d)
            curved = NonsymmetricCones(a, signs * b[triples], alphas)
            blocks.append(named(curved, partial(name, triples[1::3])))
        objective: Function = Linear(data[_keys.C])
        if _keys.P in data:
            objective = Quadratic(data[_keys.P], data[_keys.C])

        options = {**self._defaults, **solver_opts}
        options.pop("use_quad_obj", None)
        has_parameters = getattr(data.get(_keys.PARAM_PROB), "parameters", None)
        if warm_start and has_parameters and options.keys() <= {*_OF_SOLVER, *_OF_SOLVE}:
            result = solve_verbosely(
                verbose,
                last.solver_for(objective, blocks, options),
                **{name: options[name] for name in _OF_SOLVE if name in options},
            )
        else:
            if last.result is not None and "x0" not in options and last.result.x.size == A.shape[1]:
                options["warm_start"] = last.result
            result = minimize_verbosely(verbose, objective, constraints=blocks, **options)
        is_near = _status(result) in _keys.SOLUTION_PRESENT  # any other x may lie far out
        last.result = result if is_near else None

        weights = result.certificate if result.status is Status.INFEASIBLE else result.multipliers
        duals = np.zeros(len(b))
        duals[:linear] = weights[0]
        if sizes.size:
            # The payload of the cones' block is each one's multiplier times its direction.
            directions = result._payloads.get(1, np.zeros(tails.size))[: tails.size]
            duals[heads], duals[tails] = weights[1], -directions
        if triples.size:
            duals[triples] = signs * result._payloads.get(len(blocks) - 1, 0.0)
        x = result.x
        if triples.size and result.success:
            x = inside_domains(A, b, data[_keys.C], triples.reshape(-1, 3)[:, :2].ravel(), x)
        return result, x, duals

    def invert(self, solution: tuple[Result, Vector, Vector], inverse_data: Any) -> Any:
        result, x, duals = solution
        status, zero = _status(result), inverse_data[self.DIMS].zero
        # CVXPY would only say that the solver has failed, or may be inaccurate.
        if status == _keys.SOLVER_ERROR:
            raise _cvxpy.SolverError(f"Solver {self.name()!r} failed. {result.message}")
        if status == _keys.OPTIMAL_INACCURATE:
            warnings.warn(f"{self.name()}: {result.message}", stacklevel=2)
        answer = {
            "status": status,
            "value": result.fun,
            "primal": x,
            "eq_dual": duals[:zero],
            "ineq_dual": duals[zero:],
        }
        inverted = super().invert(answer, inverse_data)
        if status == _keys.INFEASIBLE:
            # CVXPY hands out the certificate as dual values, but unpacks them only for a solution.
            solved = super().invert(answer | {"status": _keys.OPTIMAL}, inverse_data)
            inverted.dual_vars = solved.dual_vars
        inverted.attr |= {
            _keys.SOLVE_TIME: result.time,
            _keys.NUM_ITERS: result.nit,
            _keys.EXTRA_STATS: result,
        }
        return inverted


class _Name(str):
    """It registers the solver in each process that unpickles it."""

    def __reduce__(self) -> tuple[Any, ...]:
        return register, ()


def register() -> str:
    """Make ``solver="SUBGRAD"`` work in this process, for packages that take only a name.

    It returns that name. Pass what it returns as the solver, and the workers of a parallel search
    find the solver too. CVXPY's default choice stays as it is.

    Raises:
        RuntimeError: If this version of CVXPY keeps its solvers in a way that we do not know.
    """
    solver = Subgrad()
    cvxpy_registry.enter(solver)
    return _Name(solver.name())


def _name_of(constraints: list[Any], rows: Any, member: int) -> str:
    """CVXPY's compiled constraints keep the ids of the user's."""
    row = int(rows[member])
    for constraint in constraints:
        if row < constraint.size:
            return f"the constraint with id {constraint.id}, entry {row}"
        row -= constraint.size
    return f"row {rows[member]} of CVXPY's data"


def _rows_of_triples(first: int, exponentials: int, powers: int) -> tuple[NDArray[np.intp], Vector]:
    """Our rows among CVXPY's, and their signs. Its cone y exp(x / y) <= z is our (z, y, -x)."""
    rows = first + np.arange(3 * (exponentials + powers), dtype=np.intp).reshape(-1, 3)
    signs = np.ones(rows.shape)
    rows[:exponentials], signs[:exponentials, 2] = rows[:exponentials, ::-1].copy(), -1
    return rows.ravel(), signs.ravel()


def _huge_caps(A: Any, b: Vector, heads: NDArray[np.intp]) -> NDArray[np.bool_]:
    """A row's bound of 1e20 means none, but a cap on squares is that large for data near 1e9.

    Such a row goes in as a cone with no tail.
    """
    is_huge = np.isfinite(b) & (b >= NO_LIMIT)
    if is_huge.any():
        is_huge &= abs(A[: b.size]) @ (abs(A[heads]).T @ np.ones(heads.size)) > 0
    return is_huge


def _status(result: Result) -> Any:
    if result.status is Status.STALLED and max(result.gap, result.max_violation) <= _INACCURATE:
        return _keys.OPTIMAL_INACCURATE
    return _STATUS[result.status]
