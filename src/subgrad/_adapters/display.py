"""CVXPY's `verbose` and SciPy's `disp`, which must work without any extra."""

from __future__ import annotations

import importlib
from typing import Any

from .._reporting.result import Result
from .._solving.solve import minimize


def minimize_verbosely(verbose: bool, *arguments: Any, **options: Any) -> Result:
    """If `verbose`, show the progress bar where tqdm is installed, and print the result."""
    result = minimize(*arguments, progress=bool(verbose) and _has_tqdm(), **options)
    if verbose:
        print(result)
    return result


def _has_tqdm() -> bool:
    try:
        importlib.import_module("tqdm.auto")
    except ImportError:
        return False
    return True
