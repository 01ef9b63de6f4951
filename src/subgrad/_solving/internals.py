"""What ran inside a solve, and a private switch with which tests and benchmarks decide that."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from .. import _core

DRIVERS = ("generation", "bundle")
SOLVERS = ("active_set", "simplex", "coordinate_ascent", "interior_point")
"""In the order of the core's `Solver`. The last takes what no other does."""

_Order = list[tuple[list[int], float]]
"""Tiers of solvers, each with the nanoseconds that it may always spend."""
_USUAL: _Order = [([0, 1, 2], 1e6)]
_ORDERS: dict[str | None, _Order] = {
    None: _USUAL,
    **{name: [([k], 1e9), *_USUAL] for k, name in enumerate(SOLVERS[:-1])},
    "interior_point": [],
}

_forced: ContextVar[tuple[bool, bool, _Order] | None] = ContextVar("forced", default=None)


@contextmanager
def forced(
    *, driver: str | None = None, solver: str | None = None, presolve: bool = True
) -> Iterator[None]:
    """Within it, the default method uses these wherever they can take the problem.

    `Result.stats` says whether they did. Interior points still take over from a solver that fails.
    """
    for name, choice, choices in (("driver", driver, DRIVERS), ("solver", solver, SOLVERS)):
        if choice not in (None, *choices):
            raise ValueError(f"{name} must be None or one of {choices}, not {choice!r}")
    token = _forced.set((presolve, driver != "bundle", _ORDERS[solver]))
    try:
        yield
    finally:
        _forced.reset(token)


def apply_forced(settings: _core.Settings) -> None:
    if choice := _forced.get():
        settings.set_route(*choice)


def stats_of(counts: dict[str, int]) -> dict[str, Any]:
    """The core counts under flat names, in which a dot sets a group apart."""
    stats: dict[str, Any] = {"drivers": {}, "iterations": {}, "repairs": 0}
    for name, count in counts.items():
        group, _, member = name.rpartition(".")
        (stats[group] if group else stats)[member] = count
    return stats
