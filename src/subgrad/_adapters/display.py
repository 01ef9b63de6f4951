"""What the adapters show of their progress, which must work without any extra."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from .._reporting.result import Result
from .._solving.solve import minimize
from .._solving.solver import Solver


def minimize_verbosely(verbose: bool, *arguments: Any, **options: Any) -> Result:
    return verbosely(verbose, partial(minimize, *arguments, **options))


def solve_verbosely(verbose: bool, solver: Solver, **options: Any) -> Result:
    return verbosely(verbose, partial(solver.solve, **options))


def verbosely(verbose: bool, solve: Callable[..., Result]) -> Result:
    """If `verbose`, show the progress bar where tqdm is installed, and print the result."""
    result = solve(progress=bool(verbose) and _has_tqdm())
    if verbose:
        print(result)
    return result


def counted(count: int, verbose: bool) -> Iterable[int]:
    """`range(count)`, with a progress bar if `verbose` and tqdm is installed."""
    if not (verbose and _has_tqdm()):
        return range(count)
    bar: Iterable[int] = importlib.import_module("tqdm.auto").trange(count)
    return bar


def _has_tqdm() -> bool:
    try:
        importlib.import_module("tqdm.auto")
    except ImportError:
        return False
    return True
