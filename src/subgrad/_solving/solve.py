"""`minimize` and `maximize`: check the input once, run the core, and shape its answer."""

from __future__ import annotations

import logging
import math
import threading
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .._model.algebra import Function
from .._model.constraints import Block
from .._model.domains import Domain
from .._reporting.progress import watcher_for
from .._reporting.result import HISTORY, Interrupted, Result, State, Status
from .internals import apply_forced, stats_of
from .methods import Method, as_method
from .problem import Problem

_log = logging.getLogger("subgrad")

_OBJECTIVE = -1  # the core's number for the owner of the objective's payloads


def minimize(
    objective: Function | Callable[..., Any],
    x0: ArrayLike | None = None,
    *,
    domain: Domain | None = None,
    constraints: Block | Iterable[Block] = (),
    regularizer: Function | None = None,
    method: str | Method = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[State], object] | None = None,
    progress: bool = False,
    threads: int | None = None,
    warm_start: Result | None = None,
) -> Result:
    """Minimise objective(x) + regularizer(x) over the domain, subject to the constraints.

    The number of variables comes from whichever argument has one.

    Args:
        objective: A convex function such as `Linear`, ``fn(x) -> (value, subgradient)``, or a sum.
        x0: Where to start. It is moved into the domain.
        domain: A simple set such as `Box`; all of space by default.
        constraints: One block such as `LinearConstraints`, or a sequence of them.
        regularizer: `L1`, `SquaredL2` or a sum of them.
        method: "auto", or one of the paper's methods, by name or as an instance.
        tol: The relative gap and violation within which the result is "optimal".
        max_iter: The most steps to take.
        time_limit: The most seconds to take.
        callback: Called with a `State` after every step. It stops the run by returning True or
            raising StopIteration.
        progress: Whether to show a progress bar.
        threads: The most threads to use. The result does not depend on it.
        warm_start: The result of a similar problem, to start from in place of `x0`.

    Raises:
        Interrupted: For Ctrl-C. It is a KeyboardInterrupt that holds the best result so far.
    """
    problem = Problem(objective, _start(x0, warm_start), domain, constraints, regularizer, 1.0)
    return _solve(
        problem,
        method,
        tol,
        max_iter,
        time_limit,
        callback,
        progress,
        threads,
        warm_start is not None,
    )


def maximize(
    objective: Function | Callable[..., Any],
    x0: ArrayLike | None = None,
    *,
    domain: Domain | None = None,
    constraints: Block | Iterable[Block] = (),
    regularizer: Function | None = None,
    method: str | Method = "auto",
    tol: float = 1e-6,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[State], object] | None = None,
    progress: bool = False,
    threads: int | None = None,
    warm_start: Result | None = None,
) -> Result:
    """Maximise objective(x) - regularizer(x). All else is as for `minimize`.

    The objective must be concave, such as `Linear(c) - CVaR(A)` or a concave oracle.
    """
    problem = Problem(objective, _start(x0, warm_start), domain, constraints, regularizer, -1.0)
    return _solve(
        problem,
        method,
        tol,
        max_iter,
        time_limit,
        callback,
        progress,
        threads,
        warm_start is not None,
    )


def _start(x0: ArrayLike | None, warm_start: Result | None) -> tuple[str, ArrayLike | None]:
    if warm_start is None:
        return "x0", x0
    if not isinstance(warm_start, Result):
        raise TypeError(
            f"warm_start must be a Result, not {type(warm_start).__name__}; pass a point as x0"
        )
    return "warm_start.x", warm_start.x


def _solve(
    problem: Problem,
    method: str | Method,
    tol: float,
    max_iter: int | None,
    time_limit: float | None,
    callback: Callable[[State], object] | None,
    progress: bool,
    threads: int | None,
    is_warm_start: bool,
) -> Result:
    core_method, most_steps = as_method(method)._build(problem)
    if max_iter is not None:
        max_iter = checks.integer(max_iter, "max_iter", 0)
    if most_steps is not None:
        max_iter = most_steps if max_iter is None else min(max_iter, most_steps)
    tol = checks.number(tol, "tol", 0)
    settings = _core.Settings(
        x0=problem.x0,
        warm_start=is_warm_start,
        tol=tol,
        max_iter=max_iter,
        time_limit=math.inf
        if time_limit is None
        else checks.number(time_limit, "time_limit", 0, finite=False),
        threads=0 if threads is None else checks.integer(threads, "threads", 1),
        maximizing=problem.sign < 0,
    )
    apply_forced(settings)
    core_callback = None if callback is None else _callback_for_core(callback, problem.sign)
    watcher = watcher_for(progress, problem.sign, tol)
    try:
        answer = _core.solve(
            problem.for_core(),
            core_method,
            settings,
            callback=core_callback,
            watcher=watcher,
            main_thread=threading.current_thread() is threading.main_thread(),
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
    result = _result(problem, answer)
    _log.info("finished:\n%s", result)
    if answer.interrupted:
        raise Interrupted(result)
    return result


def _callback_for_core(
    callback: Callable[[State], object], sign: float
) -> Callable[[Vector, _core.Progress], bool]:
    if not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")

    def call(x: Vector, now: _core.Progress) -> bool:
        state = State(
            x=x,
            nit=now.nit,
            fun=sign * now.fun,
            max_violation=now.max_violation,
            bound=sign * now.bound,
            local_bound=sign * now.local_bound,
            bound_radius=now.bound_radius,
        )
        try:
            answer = callback(state)
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    return call


def _result(problem: Problem, answer: _core.Result) -> Result:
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
        time=answer.time,
        history=history,
        stats=stats_of(answer.counts),
        _payloads=payloads,
        _sign=sign,
        _evaluations_per_root=answer.evaluations_per_root,
    )
