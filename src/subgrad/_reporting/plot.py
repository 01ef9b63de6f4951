"""Draws a result's history."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .._input.checks import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FLOOR = 1e-16
"""Stands for zero on the logarithmic axis."""
_MOST_LINEAR_STEPS = 100
"""In a longer run most of the change comes in a share of the steps too small to see."""
_MOST_MARKERS = 40
"""More would run together."""


def plot(history: NDArray[np.void], title: str, constrained: bool) -> Figure:
    pyplot = require("matplotlib.pyplot", "plot", "result.plot()")
    figure, (values, errors) = pyplot.subplots(2, 1, sharex=True, layout="constrained")
    fun, bound, local_bound, violation = (
        np.where(np.isfinite(history[name]), history[name], np.nan)
        for name in ("fun", "bound", "local_bound", "max_violation")
    )
    local_bound[local_bound == bound] = np.nan
    steps = history["nit"]
    style = {"drawstyle": "steps-post", "marker": "." if len(history) < _MOST_MARKERS else None}

    values.plot(steps, fun, "C0", label="objective", **style)
    errors.set_yscale("log")
    for line, name, gap_name, dashes in (
        (bound, "bound", "gap", "-"),
        (local_bound, "local_bound", "local gap", "--"),
    ):
        if (known := np.isfinite(line)).any():
            within = "" if line is bound else _radius_label(history["bound_radius"][known])
            values.plot(steps, line, "C1" + dashes, label=name + within, **style)
            gap = np.maximum(_gap(fun, line, violation), _FLOOR)
            errors.plot(steps, gap, "C2" + dashes, label=gap_name + within, **style)
    if constrained or (violation > 0).any():
        errors.plot(steps, np.maximum(violation, _FLOOR), "C3", label="violation", **style)

    values.set(title=title, ylabel="value")
    values.ticklabel_format(axis="y", useOffset=False)
    _zoom_to_late_values(values, fun, np.where(np.isfinite(local_bound), local_bound, bound))
    last = history[-1]
    errors.set(
        xlabel=f"steps ({last['nfev']} evaluations and {last['passes']} passes in all)",
        ylabel="error",
    )
    if steps[-1] > _MOST_LINEAR_STEPS:
        errors.set_xscale("symlog", linthresh=1, linscale=0.3)  # which has a place for step 0
        errors.set_xlim(0.8 * steps[0], 1.25 * steps[-1])
    else:
        errors.locator_params(axis="x", integer=True)
    for axes in (values, errors):
        if axes.lines:
            axes.legend()
        axes.grid(alpha=0.3)
    return cast("Figure", figure)


def _radius_label(radii: Vector) -> str:
    """Words for the radii of those bounds that have one."""
    radii = radii[np.isfinite(radii)]
    if not radii.size:
        return ""
    least, most = f"{radii.min():.3g}", f"{radii.max():.3g}"
    return f" (within {least if least == most else f'{least} to {most}'} of x)"


def _gap(fun: Vector, bound: Vector, violation: Vector) -> Vector:
    """While x is infeasible, fun may cross the bound, and the gap dips to zero by chance.

    To hide such dips, an infeasible point gets the largest gap of itself and all later ones.
    """
    gap = abs(fun - bound) / np.maximum(1, abs(fun))
    infeasible = (violation > 0) & np.isfinite(gap)
    gap[infeasible] = np.maximum.accumulate(gap[infeasible][::-1])[::-1]
    return np.asarray(gap)


def _zoom_to_late_values(axes: Axes, fun: Vector, bound: Vector) -> None:
    """The first values and bounds can be so poor that they would flatten everything else."""
    late = np.concatenate([fun[len(fun) // 4 :], bound[len(bound) // 2 :]])
    late = late[np.isfinite(late)]
    if not late.size:
        return
    spread = late.max() - late.min()
    if spread > 1e-6 * max(1, abs(late).max()):  # or else they have converged, and are flat anyway
        axes.set_ylim(late.min() - spread, late.max() + spread)
