"""subgrad as a custom method of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._input import checks
from .._input.checks import Vector
from .._model.domains import Box, Domain, as_domain
from .._reporting.result import State, Status
from .display import minimize_verbosely
from .scipy_constraints import convert_all, missing_jac, slsqp_multipliers
from .scipy_conventions import SCIPY_STATUS, box_of_pairs, require_callable

_STATUS = SCIPY_STATUS | {Status.STOPPED: 99}  # what SciPy's own methods give if a callback stops


def scipy_method(
    fun: Callable[..., Any],
    x0: Vector,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    *,
    tol: float = 1e-6,
    maxiter: int | None = None,
    time_limit: float | None = None,
    disp: bool = False,
    **others: Any,
) -> Any:
    """Pass this as ``scipy.optimize.minimize(..., method=subgrad.scipy_method)``.

    The problem must be convex and `jac` give a subgradient. The options are `tol`, `maxiter`,
    `time_limit` and `disp`. The result also has `bound`, `local_bound`, `bound_radius`, `gap`,
    `maxcv`, and `multipliers` as from SLSQP. See [SciPy](integrations.md#scipy).
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    require_callable(fun, "fun")
    if jac is not True and not callable(jac):
        raise missing_jac("jac must be a callable or True", "grad", "grad")
    if unknown := [name for name, value in others.items() if value is not None]:
        warnings.warn(f"subgrad does not use {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    x0 = checks.finite_vector(x0, "x0")
    domain = _domain(bounds, x0.size)
    start = domain._build(x0.size).project(x0)
    converted = convert_all(constraints, start, domain)

    def oracle(x: Vector) -> Any:
        return fun(x, *args) if jac is True else (fun(x.copy(), *args), jac(x, *args))

    result = minimize_verbosely(
        disp,
        oracle,
        start,
        domain=domain,
        constraints=[one.block for one in converted],
        tol=tol,
        max_iter=maxiter,
        time_limit=time_limit,
        callback=None if callback is None else _adapted(callback),
    )
    return OptimizeResult(
        x=result.x,
        fun=result.fun,
        success=result.success,
        status=_STATUS[result.status],
        message=result.message,
        nit=result.nit,
        nfev=result.nfev,
        njev=result.nfev,
        maxcv=result.max_violation,
        bound=result.bound,
        local_bound=result.local_bound,
        bound_radius=result.bound_radius,
        gap=result.gap,
        multipliers=slsqp_multipliers(converted, result.multipliers, result.x),
    )


def _domain(bounds: Any, size: int) -> Domain:
    if bounds is None:
        return Box()
    if hasattr(bounds, "lb"):
        domain = as_domain(bounds, "bounds")
    else:
        pairs = _unwrapped(bounds)
        domain = Box() if pairs == [] else Box(*box_of_pairs(pairs, size))
    checks.common_size([("x0", size), ("bounds", domain._size)])
    return domain


def _unwrapped(value: Any, depth: int = 0) -> Any:
    """Pairs from any iterable, such as zip, whose limits may be arrays of one entry."""
    if isinstance(value, np.ndarray):
        value = checks.unmasked(value, "bounds").tolist()
    if isinstance(value, str) or not isinstance(value, Iterable):
        return value
    items = [_unwrapped(item, depth + 1) for item in value]
    return items[0] if depth > 1 and len(items) == 1 else items


def _adapted(callback: Callable[..., Any]) -> Callable[[State], None]:
    """SciPy tells its two styles of callback apart by the name of the parameter."""
    from scipy.optimize import OptimizeResult

    require_callable(callback, "callback")
    try:
        new_style = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in with no signature
        new_style = False

    def call(state: State) -> None:
        if new_style:
            callback(intermediate_result=OptimizeResult(x=state.x, fun=state.fun, nit=state.nit))
        else:
            callback(state.x)

    return call
