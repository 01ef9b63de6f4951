"""Runs the core on a checked problem, shapes its answer, and remembers where it ended."""

from __future__ import annotations

import copy
import dataclasses
import functools
import logging
import math
import os
import threading
import warnings
from collections.abc import Callable
from typing import Any

import loky
import numpy as np

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .._input.clock import Clock
from .._reporting.progress import watcher_for
from .._reporting.result import HISTORY, Interrupted, Result, State, Status
from .internals import apply_forced, stats_of
from .methods import Method, as_method
from .problem import Problem

_log = logging.getLogger("subgrad")

_OBJECTIVE = -1  # the core's number for the owner of the objective's payloads
_WITHOUT_A_START = (Status.INFEASIBLE, Status.UNBOUNDED, Status.STALLED)
"""Their x may lie anywhere."""
_processors = functools.cache(loky.cpu_count)
"""Within a container's quota. Reading that takes as long as a small solve."""


def _allowed() -> int:
    """The default number of threads. A list, as in "4,2", has one for each level of nesting."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(min(_processors(), int(asked) if asked.isdecimal() and int(asked) else math.inf))


class Session:
    """A series of solves, each from the last one's point. `minimize` has a series of one."""

    def __init__(
        self,
        x0: Vector | None,
        tol: float,
        threads: int | None,
        workspace: _core.Workspace | None = None,
    ) -> None:
        self._x0 = self._start = None if x0 is None else x0.copy()
        self._duals: list[Any] | None = None
        """Those that go with the start, if it is a warm one."""
        self._tol = checks.number(tol, "tol", 0)
        self.threads = _allowed() if threads is None else checks.integer(threads, "threads", 1)
        self._workspace = workspace
        self._batch: _core.Batch | None = None
        self.checks_late = True

    def start_from(self, result: Result, x: Vector) -> None:
        self._start, self._duals = x.copy(), result._active

    def member_of(self, batch: _core.Batch) -> Session:
        """One for another thread, which begins with this one's rows."""
        member = copy.copy(self)
        member._batch, member._workspace = batch, _core.Workspace()
        if self._workspace is not None:
            self._workspace.seed(member._workspace)
        return member

    def solve(
        self,
        problem: Problem,
        method: str | Method,
        max_iter: int | None,
        clock: Clock,
        callback: Callable[[State], object] | None,
        progress: bool,
    ) -> Result:
        if self._workspace is None:
            core_method, most_steps = as_method(method)._build(problem)
        else:
            core_method, most_steps = self._workspace.method(), None
        if max_iter is not None:
            max_iter = checks.integer(max_iter, "max_iter", 0)
        if most_steps is not None:
            max_iter = most_steps if max_iter is None else min(max_iter, most_steps)
        began = clock.elapsed()
        options = problem, core_method, max_iter, clock.left(), callback, progress
        try:
            answer = self._run(*options)
        except _core.InfiniteStart:
            if self._start is self._x0 or self._workspace is None:
                raise
            self._start, self._duals = self._x0, None  # the caller chose this one
            answer = self._run(*options)
        result = _result(problem, answer, began)
        if clock.has_expired:
            result = _without_claims(result)
        if result.success and result.certificate is not None:  # or x would pass for a minimiser
            warnings.warn(result.message, stacklevel=3)
        _log.info("finished:\n%s", result)
        if self._workspace is not None and result.nit and result.status not in _WITHOUT_A_START:
            self.start_from(result, result.x)
        if answer.interrupted:
            raise Interrupted(result)
        return result

    def _settings(self, sign: float, max_iter: int | None, time_limit: float) -> _core.Settings:
        is_warm = self._duals is not None
        settings = _core.Settings(
            self._start, is_warm, self._tol, max_iter, time_limit, self.threads, sign < 0
        )
        if self._workspace is not None:
            settings.is_repeated, settings.checks_late = True, self.checks_late
        for block, (members, duals) in enumerate(self._duals or ()):
            settings.add_warm_duals(block, members, duals)
        apply_forced(settings)
        return settings

    def _run(
        self,
        problem: Problem,
        method: _core.Method,
        max_iter: int | None,
        time_limit: float,
        callback: Callable[[State], object] | None,
        progress: bool,
    ) -> _core.Result:
        settings = self._settings(problem.sign, max_iter, time_limit)
        core_callback = None if callback is None else _callback_for_core(callback, problem)
        watcher = watcher_for(progress, problem.sign, self._tol)
        try:
            if self._batch is not None:
                return self._batch.solve(problem.for_core(), method, settings)
            is_main = threading.current_thread() is threading.main_thread()
            answer = _core.solve(
                problem.for_core(), method, settings, core_callback, watcher, is_main
            )
            if watcher is not None:
                watcher(answer)
        except MemoryError as error:
            if "bad_alloc" not in str(error):
                raise
            raise MemoryError(
                "subgrad ran out of memory: the problem is too large for this process"
            ) from None
        finally:
            if watcher is not None:
                watcher.close()
        return answer


def _callback_for_core(
    callback: Callable[[State], object], problem: Problem
) -> Callable[[Vector, _core.Progress, _core.Recovery], bool]:
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    sign, objective = problem.sign, problem.objective

    def call(x: Vector, now: _core.Progress, recovery: _core.Recovery) -> bool:
        state = State(
            x=x,
            nit=now.nit,
            fun=sign * now.fun,
            max_violation=now.max_violation,
            bound=sign * now.bound,
            local_bound=sign * now.local_bound,
            bound_radius=now.bound_radius,
        )
        state._recover_by(lambda: objective.recovered(recovery.mean()))
        try:
            answer = callback(state)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return call


def _without_claims(result: Result) -> Result:
    """Every proof rests on convexity."""
    none = -result._sign * math.inf
    result.history["bound"] = result.history["local_bound"] = none
    return dataclasses.replace(
        result,
        status=Status.TIME_LIMIT,
        message="Time limit: it passed during the test that P is semidefinite.",
        bound=none,
        local_bound=none,
        gap=math.inf,
        certificate=None,
    )


def _result(problem: Problem, answer: _core.Result, began: float) -> Result:
    """`began` is the time that the call had taken before the core's."""
    status, sign, quasiconvex = Status(answer.status), problem.sign, problem.quasiconvex
    weights, box_weights = answer.multipliers(len(problem.blocks)), answer.box_multipliers

    def shaped(keep: slice) -> list[Any]:
        pairs = zip(problem.core_blocks, weights, strict=True)
        return [shape(members[keep], values[keep]) for (_, shape), (members, values) in pairs]

    multipliers = shaped(slice(None))
    certificate: Any = answer.ray
    losses = problem.loss_multipliers(answer)
    if status is Status.INFEASIBLE:
        multipliers, certificate = shaped(slice(0)), multipliers
        box_weights[:] = 0
        losses = [y if y is None else np.zeros_like(y) for y in losses]
    history = np.frombuffer(answer.history, HISTORY).copy()
    history["time"] += began
    if sign < 0:
        for name in ("fun", "bound", "local_bound"):
            history[name] *= sign
    payloads = answer.payloads
    recovered = problem.objective.recovered(payloads.pop(_OBJECTIVE, None))
    return Result(  # adding 0.0 turns -0.0 into 0.0
        status=status,
        message=answer.message,
        x=answer.x,
        fun=sign * answer.fun + 0.0,
        max_violation=answer.max_violation,
        checked=answer.checked,
        bound=sign * answer.bound + 0.0,
        local_bound=sign * answer.local_bound + 0.0,
        bound_radius=answer.bound_radius,
        gap=answer.gap,
        multipliers=[] if quasiconvex else multipliers,
        box_multipliers=box_weights if problem.domain._has_box and not quasiconvex else None,
        loss_multipliers=losses,
        certificate=certificate,
        proximity=answer.proximity if quasiconvex else None,
        recovered=recovered,
        x_average=answer.average,
        nit=answer.nit,
        nfev=answer.nfev,
        passes=answer.passes,
        time=began + answer.time,
        history=history,
        stats=stats_of(answer.counts),
        _active=[] if status is Status.INFEASIBLE else weights,
        _payloads=payloads,
        _sign=sign,
        _evaluations_per_root=answer.evaluations_per_root,
    )
