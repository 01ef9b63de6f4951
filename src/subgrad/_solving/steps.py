"""The step bounds h_k of the paper's methods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._input import checks
from .._input.checks import Vector


@dataclass(frozen=True)
class _Rule:
    D: float | None = None

    def __post_init__(self) -> None:
        if self.D is not None:
            object.__setattr__(self, "D", checks.number(self.D, "D", 0, strict=True))


class ConstantSteps(_Rule):
    """(5.8): `h = sqrt(2 * D / N)` for a run of N = `max_iter` steps.

    D bounds the Bregman distance from x0 to the domain's points, and by default is that bound.
    """


class DiminishingSteps(_Rule):
    """(5.9): `h_k = sqrt(2 * D) * sqrt(2 / (k + 1))`.

    D bounds the Bregman distance between the domain's points, and by default is that bound.
    """


class RestartedSteps(_Rule):
    """Epochs of constant steps, each from the last one's average and with half its radius.

    They are our addition to the paper, and give five digits where its own steps give one.
    D bounds the Bregman distance from x0 to a solution, and is only a first guess.
    See [restarts](methods.md#restarts).
    """


Terms = Vector | Callable[[int], float]
Steps = (
    ConstantSteps | DiminishingSteps | RestartedSteps | ArrayLike | Callable[[int], float] | None
)

_AUTOMATIC, _CONSTANT, _DIMINISHING, _GIVEN = range(4)  # as in the core's Steps::Kind


def checked_terms(terms: Any, name: str, *, positive: bool) -> Terms:
    """A sequence, or a function of k that checks each term as it is asked for."""
    if callable(terms):
        return lambda k: checks.number(terms(k), f"{name}({k})", 0, strict=positive)
    array = checks.finite_numbers(terms, name).copy()
    if array.ndim == 0:
        constant = checks.number(array, name, 0, strict=positive)
        return lambda k: constant
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    checks.number(array.min(), f"{name}[{array.argmin()}]", 0, strict=positive)
    return array


def for_core(steps: Steps) -> tuple[int, float | None, Terms | None]:
    if steps is None:
        return _AUTOMATIC, None, None
    if isinstance(steps, _Rule):
        return _CONSTANT if isinstance(steps, ConstantSteps) else _DIMINISHING, steps.D, None
    if isinstance(steps, type):
        raise TypeError(f"steps must be an instance such as {steps.__name__}(), not the class")
    return _GIVEN, None, checked_terms(steps, "steps", positive=True)
