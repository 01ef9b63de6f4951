"""Bounds whose lower limit lies above the upper one, which a `Box` refuses."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .. import _core
from .._input import checks
from .._input.checks import Vector

DEFAULT_TOL = 1e-6


def uncrossed(
    lower: Vector, upper: Vector, row_limits: Iterable[Vector], tol: float
) -> tuple[Vector, Vector]:
    """Make limits that cross by no more than the tolerance meet halfway. The others stay."""
    crossed = np.flatnonzero((lower > upper) & np.isfinite(lower) & np.isfinite(upper))
    if not crossed.size:
        return lower, upper
    low, high = lower[crossed], upper[crossed]
    floor = _scale([np.delete(lower, crossed), np.delete(upper, crossed), *row_limits])
    near = low - high <= tol * np.maximum(floor, _core.bound_scale(np.maximum(abs(low), abs(high))))
    lower, upper = lower.copy(), upper.copy()
    lower[crossed[near]] = upper[crossed[near]] = (low[near] + high[near]) / 2
    return lower, upper


def _scale(limits: list[Vector]) -> float:
    """What a limit near zero is measured against: 1, unless all the other limits are smaller."""
    sizes = abs(np.hstack(limits))
    return min(1.0, float(sizes[sizes < checks.NO_LIMIT].max(initial=0))) or 1.0
