"""The paper's six methods. Pass an instance, or its name, as `method=`.

[Choosing a method](methods.md) tells which problems each of them takes, and what `steps` may be.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import checks
from .problem import Problem
from .steps import RestartedSteps, Steps, Terms, checked_terms, for_core

_WITH_DISTANCE = "DiminishingSteps(D)), where D bounds the Bregman distance to a solution"


class Method:
    """The default method, and the base of the others."""

    def _build(self, problem: Problem) -> tuple[_core.Method, int | None]:
        """Return the core's method and the most steps that it has parameters for, or refuse."""
        if problem.domain._custom:
            other = "FixedStepSwitching" if problem.blocks else "Subgradient"
            raise ValueError(
                "the default method needs a built-in domain; with a custom one, use "
                f"method={other}({_WITH_DISTANCE}"
            )
        return _core.default_method(), None

    def _refusal(self, problem: Problem, what: str, *others: str) -> ValueError:
        choices = others if problem.domain._custom else (*others, "method='auto'")
        advice = " or ".join(choices) or "a built-in domain, and method='auto'"
        return ValueError(f"method {type(self).__name__} cannot take {what}; use {advice}")

    def _check(
        self, problem: Problem, *, constraints: bool, quasiconvex: bool, exact_term: bool = False
    ) -> None:
        if any(block._remote for block in problem.blocks):
            raise self._refusal(problem, "a Dask array, as it needs the rows in memory or on disk")
        if any(block._operator for block in problem.blocks):
            raise self._refusal(problem, "a LinearOperator, as it needs the length of every row")
        if problem.blocks and not constraints:
            raise self._refusal(problem, "constraints", "FixedStepSwitching")
        if problem.quasiconvex and not quasiconvex:
            raise self._refusal(
                problem, "a quasi-convex objective", "Subgradient", "FixedStepSwitching"
            )
        if problem.domain._custom and exact_term:
            raise ValueError(
                f"method {type(self).__name__} cannot take a regularizer on a custom domain; "
                "use Subgradient or FixedStepSwitching"
            )


@dataclass(frozen=True, eq=False)
class _WithSteps(Method):
    steps: Steps = None

    _core_name: ClassVar[str]

    def __post_init__(self) -> None:
        for_core(self.steps)

    def _with_steps(self) -> tuple[_core.Method, int | None]:
        kind, diameter, given = for_core(self.steps)
        if isinstance(self.steps, RestartedSteps):
            return getattr(_core, f"restarted_{self._core_name}")(diameter), None
        method: _core.Method = getattr(_core, self._core_name)(kind, diameter, given)
        return method, len(given) if isinstance(given, np.ndarray) else None


class Subgradient(_WithSteps):
    """(2.9) with (2.13): moves by `h_k` against a subgradient.

    It is for a convex or quasi-convex objective and no constraints.
    """

    _core_name = "subgradient"

    def _build(self, problem: Problem) -> tuple[_core.Method, int | None]:
        self._check(problem, constraints=False, quasiconvex=True)
        return self._with_steps()


class _Switching(_WithSteps):
    _projects_on_terms = False

    def _build(self, problem: Problem) -> tuple[_core.Method, int | None]:
        exact_term = self._projects_on_terms and any(any(b._weights) for b in problem.blocks)
        self._check(problem, constraints=True, quasiconvex=True, exact_term=exact_term)
        _, diameter, given = for_core(self.steps)
        finds_distance = isinstance(self.steps, RestartedSteps)
        needs_bounds = diameter is None and given is None and not finds_distance
        if needs_bounds and math.isinf(problem.core_domain.diameter()):
            raise self._refusal(
                problem,
                "an unbounded or custom domain without a D in its steps",
                f"{type(self).__name__}({_WITH_DISTANCE},",
                "RestartedSteps(),",
                "UnboundedSwitching",
            )
        return self._with_steps()


class DoubleStep(_Switching):
    """(5.5): projects onto the linearisations of all constraints at once, then steps on f."""

    _core_name = "double_step"
    _projects_on_terms = True


class ProjectionSwitching(_Switching):
    """(6.9): projects onto one far constraint if there is one, and otherwise steps on f."""

    _core_name = "projection_switching"


class FixedStepSwitching(_Switching):
    """(7.1): steps by `h_k` on one well-violated constraint if there is one, or else on f."""

    _core_name = "fixed_step_switching"


@dataclass(frozen=True)
class Polyak(Method):
    """(3.7) with (3.9): projects onto where the linearised objective is at most `optimum`.

    It is for a known optimum and no constraints. No bound rests on `optimum`.
    """

    optimum: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "optimum", checks.number(self.optimum, "optimum"))

    def _build(self, problem: Problem) -> tuple[_core.Method, int | None]:
        self._check(problem, constraints=False, quasiconvex=False, exact_term=any(problem.weights))
        return _core.polyak(problem.sign * self.optimum), None


@dataclass(frozen=True, eq=False)
class UnboundedSwitching(Method):
    """(9.3): switches between constraints and f, and needs no bounded domain.

    `eps` is the violation that it accepts, `D0` a rough Bregman distance from x0 to a solution,
    and `gamma` any increasing sequence or function of k, by default sqrt(k).
    """

    eps: float | None = None
    D0: float | None = None
    gamma: ArrayLike | Callable[[int], float] | None = None

    def __post_init__(self) -> None:
        for name in ("eps", "D0"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.number(value, name, 0, strict=True))
        self._gamma()

    def _gamma(self) -> Terms | None:
        return None if self.gamma is None else checked_terms(self.gamma, "gamma", positive=False)

    def _build(self, problem: Problem) -> tuple[_core.Method, int | None]:
        self._check(problem, constraints=True, quasiconvex=False)
        gamma = self._gamma()
        most = len(gamma) - 1 if isinstance(gamma, np.ndarray) else None
        return _core.unbounded_switching(self.eps, self.D0, gamma), most


_BY_NAME = {
    "auto": Method(),
    "subgradient": Subgradient(),
    "double-step": DoubleStep(),
    "projection-switching": ProjectionSwitching(),
    "fixed-step-switching": FixedStepSwitching(),
    "unbounded-switching": UnboundedSwitching(),
}


def as_method(method: Any) -> Method:
    if isinstance(method, Method):
        return method
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a name or an instance such as Subgradient(), not {method!r:.80}"
        )
    if method not in _BY_NAME:
        raise ValueError(
            f"method must be Polyak(optimum) or one of {list(_BY_NAME)}, not {method!r:.80}"
        )
    return _BY_NAME[method]
