"""`Solver.solve_many`: runs of neighbouring objectives side by side, which share their passes."""

from __future__ import annotations

import contextvars
import itertools
import math
import threading
from collections.abc import Generator, Iterable
from typing import Any

from .. import _core
from .._extras import require
from .._input.clock import Clock
from .._model.algebra import Atom, Function, as_function, flattened
from .._reporting.result import Interrupted, Result
from .problem import Problem
from .session import Session

_MOST_MEMBERS = 24
"""Each has a pool of its own. With so many, reading the rows is a small part of a shared pass."""
_LARGE_BLOCK = 2**21
"""Entries. A pass over so many is worth sharing, even at the cost of a cold start."""
_LEAST_RUN = 16
"""Elsewhere a member needs so many objectives to make up for its cold start."""

_Steps = Generator[None, None, None]
"""Yields whenever there may be progress to show."""


class _Job:
    """The objectives' problems, and their results as they come."""

    def __init__(self, count: int, clock: Clock) -> None:
        self.results: list[Result | None] = [None] * count
        self.errors: dict[int, BaseException] = {}
        self.is_stopped = False
        self._clock = clock

    def solve_run(self, session: Session, run: dict[int, Problem]) -> _Steps:
        for place, problem in run.items():
            if self.is_stopped:
                return
            clock = self._clock.rest()
            session.checks_late = clock.left() > 0  # or each one left would take another pass
            try:
                self.results[place] = session.solve(problem, "auto", None, clock, None, False)
            except Interrupted as interrupted:
                self.results[place] = interrupted.result
                raise
            finally:
                session.checks_late = True
            yield

    def as_member(self, batch: _core.Batch, session: Session, run: dict[int, Problem]) -> None:
        try:
            for _ in self.solve_run(session, run):
                pass
        except Interrupted:
            pass
        except BaseException as error:
            self.errors[min(run)] = error
        finally:
            batch.leave()

    def done(self) -> int:
        return len(self.results) - self.results.count(None)


def solve_each(
    session: Session, problem: Problem, objectives: Any, time_limit: float | None, progress: bool
) -> list[Result]:
    if not isinstance(objectives, Iterable):
        raise TypeError(
            f"objectives must be a sequence of functions, not {type(objectives).__name__}"
        )
    clock = Clock(time_limit)
    functions = [as_function(f, f"objectives[{i}]") for i, f in enumerate(objectives)]
    job = _Job(len(functions), clock)
    with clock.polled():
        runs = _runs(problem, problem.own(functions))
    bar = None
    if progress:
        bar = require("tqdm.auto", "progress", "progress=True").tqdm(total=len(functions))
    steps = job.solve_run(session, runs[0]) if len(runs) == 1 else _side_by_side(job, session, runs)
    try:
        for _ in steps:
            if bar is not None:
                bar.update(job.done() - bar.n)
    except KeyboardInterrupt:
        found = [result for result in job.results if result is not None]
        if not found:
            raise
        interrupted = Interrupted(found[-1])
        interrupted.results = job.results
        raise interrupted from None
    finally:
        steps.close()
        if bar is not None:
            bar.close()
    return [result for result in job.results if result is not None]


def _runs(problem: Problem, functions: list[Function]) -> list[dict[int, Problem]]:
    """The number of runs does not depend on the threads, and so neither do the results."""
    count = len(functions)
    is_large = any(block._entries >= _LARGE_BLOCK for block in problem.blocks)
    members = min(_MOST_MEMBERS, count if is_large else count // _LEAST_RUN)
    if members < 2 or not all(map(_stays_in_the_core, functions)) or problem.twin() is None:
        members = 1
    runs = []
    ends = [math.ceil(k * count / members) for k in range(members + 1)]
    for first, end in itertools.pairwise(ends):
        last, run = (members > 1 and problem.twin()) or problem, {}
        for i in range(first, end):
            run[i] = last = last.with_objective(functions[i], f"objectives[{i}]")
        runs.append(run)
    return runs


def _stays_in_the_core(function: Function) -> bool:
    """An oracle need not be safe on several threads, and Dask's passes start from the caller's."""
    terms = (term for _, term in flattened(function)[0] if isinstance(term, Atom))
    return not any(term._has_oracle or term._remote for term in terms)


def _side_by_side(job: _Job, session: Session, runs: list[dict[int, Problem]]) -> _Steps:
    batch = _core.Batch(len(runs), session.threads)
    started: list[threading.Thread] = []
    try:
        for run in runs:
            call = job.as_member, batch, session.member_of(batch), run
            thread = threading.Thread(target=contextvars.copy_context().run, args=call)
            thread.start()
            started.append(thread)
        while batch.serve() and not job.errors:
            yield
        yield
    finally:
        job.is_stopped = True
        batch.stop()
        for thread in started:
            thread.join()
    if job.errors:
        raise job.errors[min(job.errors)]
