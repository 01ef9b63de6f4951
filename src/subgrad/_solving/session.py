"""Runs the core on a checked problem, and shapes its answer."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import logging
import math
import os
import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import loky
import numpy as np

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .._input.clock import Clock
from .._reporting.conflict import conflict_of
from .._reporting.progress import watcher_for
from .._reporting.result import HISTORY, Interrupted, Result, State, Status
from .internals import apply_forced, stats_of
from .methods import Method, as_method
from .problem import Problem
from .stacks import by_block

_log = logging.getLogger("subgrad")

_T = TypeVar("_T")

_OBJECTIVE = -1  # the core's number for the owner of the objective's payloads
_processors = functools.cache(loky.cpu_count)
"""Within a container's quota. Reading that takes as long as a small solve."""


def _allowed() -> int:
    """The default number of threads. A list, as in "4,2", has one for each level of nesting."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(min(_processors(), int(asked) if asked.isdecimal() and int(asked) else math.inf))


class Session:
    """The settings of a call. With a `series`, each solve starts from the last one's end."""

    def __init__(
        self,
        x0: Vector | None,
        tol: float,
        threads: int | None,
        warm_start: Result | None = None,
        series: _core.Series | None = None,
    ) -> None:
        self._threads = _allowed() if threads is None else checks.integer(threads, "threads", 1)
        self._x0, self._tol = None if x0 is None else x0.copy(), checks.number(tol, "tol", 0)
        self._warm_start, self._series = warm_start, series

    def solve(
        self,
        problem: Problem,
        method: str | Method,
        max_iter: int | None,
        clock: Clock,
        callback: Callable[[State], object] | None,
        progress: bool,
    ) -> Result:
        if max_iter is not None:
            max_iter = checks.integer(max_iter, "max_iter", 0)
        if self._series is not None:
            run = functools.partial(self._series.solve, problem.for_core())
        else:
            core_method, most_steps = as_method(method)._build(problem)
            run = functools.partial(_core.solve, problem.for_core(), core_method)
            if most_steps is not None:
                max_iter = most_steps if max_iter is None else min(max_iter, most_steps)
        began = clock.elapsed()
        settings = self._settings(problem.sign, max_iter, clock.left())
        core_callback = None if callback is None else _callback_for_core(callback, problem)
        watcher = watcher_for(progress, problem.sign, self._tol)
        is_main = threading.current_thread() is threading.main_thread()
        try:
            answer = _in_memory(run, settings, core_callback, watcher, is_main)
            if watcher is not None:
                watcher(answer)
        finally:
            if watcher is not None:
                watcher.close()
        result = _reported(problem, answer, began, clock)
        if answer.interrupted:
            raise Interrupted(result)
        return result

    def solve_runs(
        self, runs: list[list[Problem]], clock: Clock, watcher: Callable[[int], object] | None
    ) -> list[Result]:
        """The runs go side by side, and the problems of each in order."""
        assert self._series is not None
        problems = list(itertools.chain(*runs))
        for_core = [[problem.for_core() for problem in run] for run in runs]
        settings = self._settings(problems[0].sign, None, clock.left())
        answers, is_interrupted = _in_memory(self._series.solve_many, for_core, settings, watcher)
        pairs = zip(problems, itertools.chain(*answers), strict=True)
        results = [None if one is None else _reported(given, one, 0, clock) for given, one in pairs]
        found = [result for result in results if result is not None]
        if not is_interrupted:
            return found
        if not found:
            raise KeyboardInterrupt
        interrupted = Interrupted(found[-1])
        interrupted.results = results
        raise interrupted

    def _settings(self, sign: float, max_iter: int | None, time_limit: float) -> _core.Settings:
        last = self._warm_start
        settings = _core.Settings(
            self._x0, last is not None, self._tol, max_iter, time_limit, self._threads, sign < 0
        )
        for block, (members, duals) in enumerate(() if last is None else last._active):
            settings.add_warm_duals(block, members, duals)
        apply_forced(settings)
        return settings


def _in_memory(call: Callable[..., _T], *arguments: Any) -> _T:
    try:
        return call(*arguments)
    except MemoryError as error:
        if "bad_alloc" not in str(error):
            raise
        raise MemoryError(
            "subgrad ran out of memory: the problem is too large for this process"
        ) from None


def _reported(problem: Problem, answer: _core.Result, began: float, clock: Clock) -> Result:
    result = _result(problem, answer, began)
    if clock.has_expired:
        result = _without_claims(result)
    if result.success and answer.ray is not None:  # or x would pass for a minimiser
        warnings.warn(result.message, stacklevel=4)
    _log.info("finished:\n%s", result)
    return result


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
        _conflict=None,
    )


def _result(problem: Problem, answer: _core.Result, began: float) -> Result:
    """`began` is the time that the call had taken before the core's."""
    status, sign, quasiconvex = Status(answer.status), problem.sign, problem.quasiconvex
    losses = problem.loss_multipliers(answer)
    if status is Status.INFEASIBLE:
        losses = [y if y is None else np.zeros_like(y) for y in losses]
    payloads = answer.payloads
    # The rest must not hold the problem, whose matrices may be large.
    shapes = [(built.shape, built.ends) for built in problem.core_blocks]
    has_box = problem.domain._has_box and not quasiconvex

    def rest() -> dict[str, Any]:
        weights = answer.multipliers(len(shapes))
        multipliers, box_weights = by_block(shapes, weights), answer.box_multipliers
        certificate: Any = answer.ray
        if status is Status.INFEASIBLE:
            weights = [(members[:0], values[:0]) for members, values in weights]
            multipliers, certificate = by_block(shapes, weights), multipliers
            box_weights[:] = 0
        history = np.frombuffer(answer.history, HISTORY).copy()
        history["time"] += began
        for name in ("fun", "bound", "local_bound") if sign < 0 else ():
            history[name] *= sign
        return {
            "message": answer.message,
            "max_violation": answer.max_violation,
            "checked": answer.checked,
            "bound": sign * answer.bound + 0.0,
            "local_bound": sign * answer.local_bound + 0.0,
            "bound_radius": answer.bound_radius,
            "gap": answer.gap,
            "multipliers": [] if quasiconvex else multipliers,
            "box_multipliers": box_weights if has_box else None,
            "certificate": certificate,
            "proximity": answer.proximity if quasiconvex else None,
            "x_average": answer.average,
            "nit": answer.nit,
            "nfev": answer.nfev,
            "passes": answer.passes,
            "time": began + answer.time,
            "history": history,
            "stats": stats_of(answer.counts),
            "_active": weights if len(multipliers) == len(weights) else [],
            "_evaluations_per_root": answer.evaluations_per_root,
        }

    result = Result._with_rest(
        rest,
        status=status,
        x=answer.x,
        fun=sign * answer.fun + 0.0,  # adding 0.0 turns -0.0 into 0.0
        loss_multipliers=losses,
        recovered=problem.objective.recovered(payloads.pop(_OBJECTIVE, None)),
        _payloads=payloads,
        _sign=sign,
    )
    if status is Status.INFEASIBLE:
        result._conflict = conflict_of(result.certificate, problem.name_of)
    return result
