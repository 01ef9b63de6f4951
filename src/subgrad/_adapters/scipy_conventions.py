"""The status codes and the arguments that SciPy's `linprog` and `minimize` have in common."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input.checks import Vector, unmasked
from .._reporting.result import Status

SCIPY_STATUS = {
    Status.OPTIMAL: 0,
    Status.ITERATION_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.STOPPED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
}
_OPTIONS = {"tol": "tol", "maxiter": "max_iter", "time_limit": "time_limit", "disp": "disp"}


def linprog_options(options: Any, name: str, stacklevel: int) -> dict[str, Any]:
    """Those that we have, under our names."""
    from scipy.optimize import OptimizeWarning

    if options and not isinstance(options, Mapping):
        raise TypeError(f"{name} must be a dict, not {type(options).__name__}")
    options = options or {}
    if unknown := [key for key in options if key not in _OPTIONS]:
        message = f"subgrad does not use the options {unknown}"
        warnings.warn(message, OptimizeWarning, stacklevel=stacklevel + 1)
    return {_OPTIONS[key]: value for key, value in options.items() if key in _OPTIONS}


def box_of_pairs(bounds: Any, size: int) -> tuple[Vector, Vector]:
    """Limits from one (min, max) pair or one for each variable, where None is no limit."""
    unmasked(bounds, "bounds")
    try:
        pairs = np.atleast_2d(np.array(bounds, dtype=float))  # None becomes NaN
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"bounds must hold (min, max) pairs of numbers or None: {error!s:.200}"
        ) from None
    if pairs.shape == (2, 1):  # one pair, as a column
        pairs = pairs.T
    if pairs.shape not in ((1, 2), (size, 2)):
        raise ValueError(f"bounds has shape {pairs.shape}, but needs one (min, max) pair or {size}")
    filled = np.broadcast_to(np.where(np.isnan(pairs), (-np.inf, np.inf), pairs), (size, 2))
    return filled[:, 0], filled[:, 1]


def require_callable(value: object, name: str) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {type(value).__name__}")
