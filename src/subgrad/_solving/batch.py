"""`Solver.solve_many`: runs of neighbouring objectives side by side, which share their passes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

from .._extras import require
from .._input.clock import Clock
from .._model.algebra import Atom, Function, as_function, flattened
from .._reporting.result import Result
from .problem import Problem
from .session import Session

_MOST_MEMBERS = 24
"""Each has a pool of its own. With so many, reading the rows is a small part of a shared pass."""
_LARGE_BLOCK = 2**21
"""Entries. A pass over so many is worth sharing, even at the cost of a cold start."""
_LEAST_RUN = 16
"""Elsewhere a member needs so many objectives to make up for its cold start."""


def solve_each(
    session: Session, problem: Problem, objectives: Any, time_limit: float | None, progress: bool
) -> list[Result]:
    if not isinstance(objectives, Iterable):
        raise TypeError(
            f"objectives must be a sequence of functions, not {type(objectives).__name__}"
        )
    clock = Clock(time_limit)
    functions = [as_function(f, f"objectives[{i}]") for i, f in enumerate(objectives)]
    if not functions:
        return []
    with clock.polled():
        runs = _runs(problem, problem.own(functions))
    if not progress:
        return session.solve_runs(runs, clock, None)
    with require("tqdm.auto", "progress", "progress=True").tqdm(total=len(functions)) as bar:
        results = session.solve_runs(runs, clock, lambda done: bar.update(done - bar.n))
        bar.update(len(results) - bar.n)
    return results


def _runs(problem: Problem, functions: list[Function]) -> list[list[Problem]]:
    """The number of runs does not depend on the threads, and so neither do the results."""
    count = len(functions)
    is_large = any(block._entries >= _LARGE_BLOCK for block in problem.blocks)
    members = min(_MOST_MEMBERS, count if is_large else count // _LEAST_RUN)
    if members < 2 or not all(map(_stays_in_the_core, functions)) or problem.twin() is None:
        members = 1
    runs = []
    ends = [math.ceil(k * count / members) for k in range(members + 1)]
    for first, end in itertools.pairwise(ends):
        last, run = (members > 1 and problem.twin()) or problem, []
        for i in range(first, end):
            run.append(last := last.with_objective(functions[i], f"objectives[{i}]"))
        runs.append(run)
    return runs


def _stays_in_the_core(function: Function) -> bool:
    """An oracle need not be safe on several threads, and Dask's passes start from the caller's."""
    terms = (term for _, term in flattened(function)[0] if isinstance(term, Atom))
    return not any(term._has_oracle or term._remote for term in terms)
