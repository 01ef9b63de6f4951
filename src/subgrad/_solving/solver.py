"""`Solver`: a problem that is solved many times."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from .. import _core
from .._input.clock import Clock
from .._model.algebra import Function
from .._model.constraints import Block
from .._model.domains import Domain
from .._reporting.result import Result, State
from .batch import solve_each
from .methods import as_method
from .problem import Problem
from .session import Session


class _Alone:
    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        if not self._lock.acquire(False):
            raise RuntimeError(
                "this Solver is in use, by another thread or by the solve that has called this; "
                "make a Solver for each"
            )

    def __exit__(self, *error: object) -> None:
        self._lock.release()


class Solver:
    """The default method, keeping what it has learnt from one solve to the next.

    It answers for the data as they were when they were last passed to it, so it copies them. It
    shares only a Dask array, a memory map or a read-only array. An oracle loses its cuts when it is
    passed to `update`, or when its answer at the last point has changed. See
    [repeated solves](repeated-solves.md).

    The arguments are those of `minimize`, or with `maximize=True` those of `maximize`.
    """

    def __init__(
        self,
        objective: Function | Callable[..., Any],
        x0: ArrayLike | None = None,
        *,
        domain: Domain | None = None,
        constraints: Block | Iterable[Block] = (),
        regularizer: Function | None = None,
        maximize: bool = False,
        tol: float = 1e-6,
        threads: int | None = None,
    ) -> None:
        self._problem: Problem
        sign = -1.0 if maximize else 1.0
        self._take(Problem(objective, ("x0", x0), domain, constraints, regularizer, sign, True))
        self._session = Session(self._problem.x0, tol, threads, series=_core.Series())
        self._alone = _Alone()

    def solve(
        self,
        *,
        max_iter: int | None = None,
        time_limit: float | None = None,
        callback: Callable[[State], object] | None = None,
        progress: bool = False,
    ) -> Result:
        """Solve the problem as it now stands. After a limit or Ctrl-C, this goes on from there.

        The limits, and the counts in the result, are those of this call alone.

        Raises:
            Interrupted: For Ctrl-C, as in `minimize`.
        """
        with self._alone:
            clock = Clock(time_limit)
            self._problem = self._problem.with_current_oracles()
            return self._session.solve(self._problem, "auto", max_iter, clock, callback, progress)

    def update(
        self,
        *,
        objective: Any = ...,
        domain: Any = ...,
        constraints: Any = ...,
        regularizer: Any = ...,
        cost: Any = ...,
        limits: Any = ...,
    ) -> None:
        """Replace what is given. If that raises an error, the solver stays as it was.

        The number of variables cannot change. `None` removes the domain, the constraints or the
        regularizer. Two arguments change only vectors, and are the fastest. `cost=c` replaces the
        whole linear part of the objective. `limits={k: (lb, ub)}` replaces the limits of the
        `LinearConstraints` at index k, where `None` keeps a side.
        """
        given = {
            "objective": objective,
            "domain": domain,
            "constraints": constraints,
            "regularizer": regularizer,
            "cost": cost,
            "limits": limits,
        }
        with self._alone:
            self._take(self._problem.updated({k: v for k, v in given.items() if v is not ...}))

    def add_constraints(self, block: Block | Iterable[Block]) -> None:
        """Add a block, or several, after those that there are."""
        with self._alone:
            self._take(self._problem.with_more_blocks(block))

    def solve_many(
        self,
        objectives: Iterable[Function | Callable[..., Any]],
        *,
        time_limit: float | None = None,
        progress: bool = False,
    ) -> list[Result]:
        """Solve with each of these in place of the objective, which itself stays as it is.

        One pass over the rows serves many of them. The results are in order, and each has a status
        of its own. `time_limit` is for all together.

        Raises:
            Interrupted: For Ctrl-C. Its `results` has what was found, and None for the rest.
        """
        with self._alone:
            self._problem = self._problem.with_current_oracles()
            return solve_each(self._session, self._problem, objectives, time_limit, progress)

    def _take(self, problem: Problem) -> None:
        if problem.domain._custom:
            as_method("auto")._build(problem)  # which refuses it
        self._problem = problem

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver cannot be pickled or copied; make one in each process")

    def __repr__(self) -> str:
        return f"<Solver of {self._problem.size} variables, {len(self._problem.blocks)} blocks>"
