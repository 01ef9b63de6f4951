"""A stand-in for `scipy.optimize.linprog`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import checks, labels
from .._input.checks import Vector
from .._input.matrix import Matrix
from .._model.constraints import LinearConstraints, named
from .._model.domains import Box
from .._model.functions import Linear
from .._reporting.result import Result, State, Status
from .bounds import DEFAULT_TOL, uncrossed
from .display import minimize_verbosely
from .scipy_conventions import SCIPY_STATUS, box_of_pairs, linprog_options, require_callable

_PARTS = ("ineqlin", "eqlin", "lower", "upper")
"""The fields of SciPy's result that have residuals and marginals."""


def linprog(
    c: ArrayLike,
    A_ub: Any = None,
    b_ub: ArrayLike | None = None,
    A_eq: Any = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str | None = None,
    callback: Callable[[Any], object] | None = None,
    options: dict[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> Any:
    """Solve a linear program, with the arguments and the result of `scipy.optimize.linprog`.

    `method` is ignored. The options are `tol`, `maxiter`, `time_limit` and `disp`. See
    [SciPy](integrations.md#scipy).
    """
    if integrality is not None and np.any(integrality):
        raise ValueError("integrality must be all zero: subgrad has no integer variables")
    if callback is not None:
        require_callable(callback, "callback")
    options = linprog_options(options, "options", 2)
    disp = options.pop("disp", False)
    labels.agreed(
        labels.of_rows(c=c, x0=x0, bounds=bounds), labels.of_columns(A_ub=A_ub, A_eq=A_eq)
    )
    objective = Linear(_squeezed(checks.real_array(c, "c")))
    size = objective._c.size
    inequalities, equalities = _rows(A_ub, b_ub, "ub", size), _rows(A_eq, b_eq, "eq", size)
    lower, upper = box_of_pairs((0, None) if _is_absent(bounds) else bounds, size)
    tol = checks.number(options.get("tol", DEFAULT_TOL), "tol", 0)
    box = uncrossed(lower, upper, (inequalities[1], equalities[1]), tol)
    crossed = (box[0] > box[1]) | (lower == np.inf) | (upper == -np.inf)
    if crossed.any():
        return _no_solution(
            Status.INFEASIBLE, f"Infeasible: no number meets bounds[{crossed.argmax()}].", 0
        )

    def residuals(x: Vector) -> list[Vector]:
        return [limit - matrix @ x for matrix, limit in (inequalities, equalities)]

    def report(point: State | Result) -> None:
        if callback is not None:
            callback(_snapshot(point, *residuals(point.x)))

    with _matrices_named_as_given():
        result = minimize_verbosely(
            disp,
            objective,
            x0,
            domain=Box(*box),
            constraints=[
                named(LinearConstraints(inequalities[0], ub=inequalities[1]), "A_ub[{}]".format),
                named(LinearConstraints(*equalities, equalities[1]), "A_eq[{}]".format),
            ],
            callback=None if callback is None else report,
            **options,
        )
    report(result)
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _no_solution(result.status, result.message, result.nit)
    return _solution(result, (*residuals(result.x), result.x - lower, upper - result.x))


def _is_absent(value: Any) -> bool:
    if isinstance(value, (list, tuple)):  # which may be ragged, and is then refused by name
        return all(entry is not None and _is_absent(entry) for entry in value)
    is_plain = not (checks.is_sparse(value) or checks.is_dask(value))
    return value is None or (is_plain and np.size(value) == 0)


def _squeezed(array: Any) -> Any:
    """SciPy takes a vector with any number of further axes of length 1."""
    return np.atleast_1d(array.squeeze()) if array.ndim > 2 else array


def _rows(A: Any, b: ArrayLike | None, suffix: str, size: int) -> tuple[Any, Vector]:
    matrix = Matrix(np.empty((0, size)) if _is_absent(A) else A, f"A_{suffix}")
    checks.common_size([("c", size), (f"A_{suffix}", matrix.columns)])
    labels.of_rows(**{f"A_{suffix}": A, f"b_{suffix}": b})
    given = checks.real_array([] if b is None else b, f"b_{suffix}")
    limits = checks.numbers(_squeezed(given), f"b_{suffix}", matrix.rows)
    usable = limits > -np.inf if suffix == "ub" else np.isfinite(limits)
    if not usable.all():
        i = usable.argmin()
        raise ValueError(f"b_{suffix}[{i}] is {checks.describe_fault(limits.flat[i])}")
    return matrix.data, limits


@contextmanager
def _matrices_named_as_given() -> Iterator[None]:
    """A bad entry is found only by the solve's first pass, which names it by its block."""
    try:
        yield
    except ValueError as error:
        for block, name in enumerate(("A_ub", "A_eq")):
            if str(error).startswith(prefix := f"constraints[{block}]: A"):
                raise ValueError(name + str(error).removeprefix(prefix)) from None
        raise


def _snapshot(point: State | Result, slack: Vector, con: Vector) -> Any:
    """What SciPy gives a callback after each step, and once more at the end."""
    from scipy.optimize import OptimizeResult

    progress = {"status": 0, "success": False, "message": "", "complete": False}
    if isinstance(point, Result):
        progress = {
            "status": SCIPY_STATUS[point.status],
            "success": point.success,
            "message": point.message,
            "complete": True,
        }
    # There is one phase only, which SciPy's interior-point method also calls 1.
    return OptimizeResult(
        x=point.x.copy(), fun=point.fun, nit=point.nit, slack=slack, con=con, phase=1, **progress
    )


def _solution(result: Result, residuals: tuple[Vector, ...]) -> Any:
    """SciPy's marginals are derivatives of the optimum by the limits: minus our multipliers."""
    from scipy.optimize import OptimizeResult

    box = np.asarray(result.box_multipliers)
    multipliers = *result.multipliers, np.minimum(box, 0), np.maximum(box, 0)
    parts = zip(_PARTS, residuals, multipliers, strict=True)
    return OptimizeResult(
        x=result.x,
        fun=result.fun,
        slack=residuals[0],
        con=residuals[1],
        success=result.success,
        status=SCIPY_STATUS[result.status],
        message=result.message,
        nit=result.nit,
        **{
            name: OptimizeResult(residual=residual, marginals=0.0 - y)
            for name, residual, y in parts
        },
    )


def _no_solution(status: Status, message: str, nit: int) -> Any:
    from scipy.optimize import OptimizeResult

    parts = {name: OptimizeResult(residual=None, marginals=None) for name in _PARTS}
    nothing = dict.fromkeys(("x", "fun", "slack", "con"))
    return OptimizeResult(
        success=False, status=SCIPY_STATUS[status], message=message, nit=nit, **nothing, **parts
    )
