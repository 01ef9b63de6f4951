"""The a-priori bounds of "Primal subgradient methods with predefined stepsizes".

`tau` is a scaling sequence that meets (5.6): None for (5.9), a number for constant steps as in
(5.8), a sequence, or a function of k. `h` is h_k(N), which `step_bound` gives. M0 and the entries
of M bound the dual norms of the subgradients of the objective and of the constraints, as in (6.2).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from ._input import checks
from ._input.checks import Vector
from ._solving.steps import checked_terms

__all__ = [
    "divergence_delay",
    "slater_bound",
    "step_bound",
    "steps_needed",
    "theorem3",
    "theorem4",
    "theorem5",
    "theorem6",
    "theorem7",
    "window_start",
]

_Sequence = ArrayLike | Callable[[int], float] | None
_ONE = 1 - 1e-12  # a sum that is 1 on paper can round below it
_MOST_TERMS = 10**7  # of a tau that is summed one by one, which then takes seconds


def divergence_delay(k: int, tau: _Sequence = None) -> int:
    """Return a(k) of (5.7): the least a with `tau[k]**2 + ... + tau[k + a]**2 >= 1`."""
    k = checks.integer(k, "k", 0)
    count = _terms_to_reach_one(tau, k, 1, checks.MOST_COUNT)
    if count is None:
        raise ValueError(f"the squares of tau from k = {k} on do not reach 1")
    return count - 1


def window_start(N: int, tau: _Sequence = None) -> int:
    """Return k(N) of (5.11): the last k with k + a(k) <= N - 1."""
    N = checks.integer(N, "N", 1)
    count = _terms_to_reach_one(tau, N - 1, -1, N)
    if count is None:
        raise ValueError(f"N must be at least 1 + a(0) for this tau, and {N} is not")
    return N - count


def step_bound(N: int, D: float, tau: _Sequence = None) -> float:
    """Return h_k(N) of (5.10), after N steps on a domain with the D of (5.2)."""
    D = checks.number(D, "D", 0, strict=True)
    return math.sqrt(2 * D) * _term(tau, "tau")(window_start(N, tau))


def theorem3(h: float, L: float, nu: float) -> tuple[float, float]:
    """Return the bounds for `DoubleStep` on the least delta_k and on the violation, (5.12).

    The constraints' gradients are Hölder continuous with constant L and exponent nu. For nu = 0,
    L is twice their Lipschitz constant.
    """
    h, L, nu = _nonnegative(h=h, L=L, nu=nu)
    if nu > 1:
        raise ValueError(f"nu must be at most 1, not {nu}")
    return h, L / (1 + nu) * h ** (1 + nu)


def theorem4(h: float, M0: float, M: ArrayLike) -> tuple[float, Vector]:
    """Return the bounds for `ProjectionSwitching` on the gap (6.13) and the violations (6.12)."""
    h, M0 = _nonnegative(h=h, M0=M0)
    return M0 * h, _vector(M, "M") * h


def theorem5(h: float, M0: float, M: ArrayLike) -> tuple[float, Vector]:
    """Return the bounds for `FixedStepSwitching` on the gap (7.4) and the violations (7.3)."""
    return theorem4(h, M0, M)


def theorem6(h: float, M0: float, M: ArrayLike, multipliers: ArrayLike) -> float:
    """Return (8.3): how far the dual value can be below the optimum, given optimal multipliers."""
    gap, violations = theorem4(h, M0, M)
    return gap + float(violations @ _vector(multipliers, "multipliers", violations.size))


def slater_bound(h: float, M0: float, M: ArrayLike, slacks: ArrayLike, excess: float) -> float:
    """Return (8.6): the same from a point where `f_i = -slacks[i]` for each constraint.

    The objective there lies `excess` above the optimum.
    """
    gap, violations = theorem4(h, M0, M)
    margins = _vector(slacks, "slacks", violations.size)
    checks.number(margins.min(), f"slacks[{margins.argmin()}]", 0, strict=True)
    return gap + _nonnegative(excess=excess)[0] * float((violations / margins).max())


def theorem7(N: int, D: float, D0: float, M: float, gamma: _Sequence = None) -> float:
    """Return the eps above which (9.11) holds for N steps of `UnboundedSwitching`.

    D is at least the Bregman distance from x0 to a solution, and M covers the objective too. For
    the default gamma this uses (9.16).
    """
    N = checks.integer(N, "N", 1)
    D, M = _nonnegative(D=D, M=M)
    D0 = checks.number(D0, "D0", 0, strict=True)
    sigma = math.sqrt(N / 2)
    if gamma is not None:
        term = _term(gamma, "gamma")
        terms = np.array([term(k) for k in range(N + 1)])
        if (np.diff(terms) <= 0).any():
            raise ValueError("gamma must be increasing")
        sigma = float(np.sqrt(terms[1:] * np.diff(terms)).sum() / terms[-1])  # (9.10)
    return (D + D0) / math.sqrt(2 * D0) * M / sigma


def steps_needed(bound: Callable[[int], float], accuracy: float) -> int:
    """Return the least N with bound(N) <= accuracy, for a bound that falls as N grows."""
    if not callable(bound):
        raise TypeError(f"bound must be a function of N, not {type(bound).__name__}")
    accuracy = checks.number(accuracy, "accuracy", 0, strict=True)
    found = _least(lambda N: bound(N) <= accuracy, checks.MOST_COUNT)
    if found is None:
        raise ValueError(f"bound does not fall to {accuracy} within 2**62 steps")
    return found


def _nonnegative(**named: float) -> list[float]:
    return [checks.number(value, name, 0) for name, value in named.items()]


def _vector(value: ArrayLike, name: str, size: int | None = None) -> Vector:
    vector = checks.finite_vector(value, name, size)
    checks.number(vector.min(), f"{name}[{vector.argmin()}]", 0)
    return vector


def _term(sequence: _Sequence, name: str) -> Callable[[int], float]:
    if sequence is None:
        return lambda k: math.sqrt(2 / (k + 1))  # (5.9)
    terms = checked_terms(sequence, name, positive=name == "tau")
    if callable(terms):
        return terms

    def term(k: int) -> float:
        if k >= len(terms):
            raise ValueError(f"{name} has {len(terms)} terms, which is too few")
        return float(terms[k])

    return term


def _least(holds: Callable[[int], bool], most: int) -> int | None:
    """The least count from 1 to `most` for which a monotone test holds."""
    low, high = 0, 1
    while not holds(high):
        if high >= most:
            return None
        low, high = high, min(2 * high, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _terms_to_reach_one(tau: _Sequence, first: int, direction: int, most: int) -> int | None:
    """How many squares of tau, from `first` on in this direction, add up to 1."""
    if tau is None:
        from scipy.special import digamma

        def reaches(count: int) -> bool:  # the sum is twice a difference of harmonic numbers
            low, high = sorted((first, first + direction * (count - 1)))
            return bool(2 * (digamma(high + 2) - digamma(low + 1)) >= _ONE)

        return _least(reaches, most)
    term = _term(tau, "tau")
    if not callable(tau) and np.ndim(tau) == 0:
        return _least(lambda count: count * term(0) ** 2 >= _ONE, most)
    squares: Iterable[float] = (
        term(first + direction * i) ** 2 for i in range(min(most, _MOST_TERMS))
    )
    return next(
        (i + 1 for i, total in enumerate(itertools.accumulate(squares)) if total >= _ONE), None
    )
