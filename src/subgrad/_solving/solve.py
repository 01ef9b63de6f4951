"""`minimize` and `maximize`: what a `Solver` does, once, and by any method."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._input.clock import Clock
from .._model.algebra import Function
from .._model.constraints import Block
from .._model.domains import Domain
from .._reporting.result import Result, State
from .methods import Method
from .problem import Problem
from .session import Session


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
        time_limit: The most seconds that the call may take.
        callback: Called with a `State` after every step. It stops the run by returning True or
            raising StopIteration.
        progress: Whether to show a progress bar.
        threads: The most threads to use, by default what `OMP_NUM_THREADS` and the CPU quota
            allow. The result does not depend on it.
        warm_start: The result of a similar problem, to start from in place of `x0`. It is a hint:
            its point and its active rows. A `Solver` keeps far more.

    Raises:
        Interrupted: For Ctrl-C. It is a KeyboardInterrupt that holds the best result so far.
    """
    clock = Clock(time_limit)
    with clock.polled():
        problem = Problem(objective, _start(x0, warm_start), domain, constraints, regularizer, 1.0)
    session = Session(problem.x0, tol, threads, warm_start)
    return session.solve(problem, method, max_iter, clock, callback, progress)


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
    clock = Clock(time_limit)
    with clock.polled():
        problem = Problem(objective, _start(x0, warm_start), domain, constraints, regularizer, -1.0)
    session = Session(problem.x0, tol, threads, warm_start)
    return session.solve(problem, method, max_iter, clock, callback, progress)


def _start(x0: ArrayLike | None, warm_start: Result | None) -> tuple[str, ArrayLike | None]:
    if warm_start is None:
        return "x0", x0
    if not isinstance(warm_start, Result):
        raise TypeError(
            f"warm_start must be a Result, not {type(warm_start).__name__}; pass a point as x0"
        )
    return "warm_start.x", warm_start.x
