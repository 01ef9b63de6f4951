"""Tests an oracle for the commonest mistakes: a nonconvex function, and a wrong cut."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import checks
from .._input.checks import Vector
from .._model.constraints import Separation
from .._model.domains import Domain
from .._model.regularizers import SquaredL2
from .problem import Problem

_STEPS_TO_A_SET = 20
"""For each sample. Each goes half as far again as the most violated cut asks."""
_HALVINGS = 12


def check_oracle(
    fn: Any,
    domain: Domain | None = None,
    x0: ArrayLike | None = None,
    *,
    concave: bool = False,
    samples: int = 50,
) -> None:
    """Raise ValueError, naming two points, if a cut of `fn` lies above one of its values.

    It tries `samples` points of the domain around `x0`, at sizes from 0.01 to 100, and points very
    near each of them. Passing proves nothing, but most mistakes fail. Use `concave` for `maximize`.

    A `FeasibilityCut` must not cut off a point where `fn` is finite. `fn` may also be a
    `Separation`, whose cuts must not cut off a point that it accepts.
    """
    samples = checks.integer(samples, "samples", 2)
    if isinstance(fn, Separation):
        problem = Problem(SquaredL2(0), ("x0", x0), domain, fn, None, 1.0)
    else:
        problem = Problem(fn, ("x0", x0), domain, (), None, -1.0 if concave else 1.0)
    search = _Search(problem)
    for i in range(samples):
        search.sample(10.0 ** (i % 5 - 2), is_inner=bool(i % 2))
    if not any(sample.is_inside for sample in search.seen):
        fault = "violated" if problem.blocks else "infinite"
        raise ValueError(
            f"fn is {fault} at every point that was tried; give an x0 where it is not {fault}"
        )


class _Sample:
    def __init__(self, problem: Problem, x: Vector) -> None:
        (value, g, self.cuts), (l1, l2) = problem.core_objective.evaluate(x), problem.weights
        self.x = x
        self.value = value + l1 * abs(x).sum() + l2 * (x @ x) / 2
        self.g = g + l1 * np.sign(x) + l2 * x
        self.is_inside = bool(np.isfinite(self.value))
        for built in problem.core_blocks:
            violation, self.cuts = built.block.separate(x)
            self.is_inside = violation <= 0

    def contradicts(self, other: _Sample, quasiconvex: bool, error: float) -> bool:
        if not np.isfinite(self.value + other.value):
            return False
        move = other.x - self.x
        rise, fall = self.g @ move, self.value - other.value
        # Room for a subgradient in single precision, and for the rounding of the values.
        slope_noise = 1e-6 * (abs(self.g) @ abs(move))
        value_noise = 1e-12 * (1 + abs(self.value) + abs(other.value) + abs(self.g) @ abs(self.x))
        if quasiconvex:  # (2.3)
            return bool(rise > slope_noise and fall > value_noise)
        return bool(rise + fall > slope_noise + value_noise + error)

    def cuts_off(self, other: _Sample) -> bool:
        """By more than the default `tol`, within which an oracle may accept a point."""
        sizes = abs(self.x) + abs(other.x)
        return other.is_inside and any(
            value + g @ (other.x - self.x) > 1e-6 * (1 + abs(value) + abs(g) @ sizes)
            for value, g in self.cuts
        )


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.seen: list[_Sample] = []
        self._problem, self._error = problem, problem.core_objective.error()
        self._center = np.zeros(problem.size) if problem.x0 is None else problem.x0
        self._random = np.random.default_rng(0)

    def sample(self, size: float, is_inner: bool) -> None:
        x = self._near(self._center, size)
        # Halfway to an earlier point is well inside, where projections alone would rarely land.
        sample = _Sample(self._problem, (x + self.seen[-1].x) / 2 if is_inner else x)
        near = [_Sample(self._problem, self._near(sample.x, s)) for s in (1e-2, 1e-4, 1e-4)]
        new = [sample] if sample.is_inside else [*self._towards_boundary(sample), sample]
        for one in new:
            for other in (*near, *self.seen):
                self._compare(one, other)
                self._compare(other, one)
            self.seen.append(one)

    def _moved(self, x: Vector, move: Vector) -> Vector:
        domain = self._problem.core_domain
        if self._problem.domain._custom:
            return domain.step(x, -move, 1.0)[0]
        return domain.project(x + move)

    def _near(self, x: Vector, size: float) -> Vector:
        return self._moved(x, size * (1 + abs(x)) * self._random.standard_normal(x.size))

    def _towards_boundary(self, outside: _Sample) -> list[_Sample]:
        """Points just outside and just inside the set, where a wrong cut shows soonest."""
        if not outside.cuts:
            return []
        inside = next((sample for sample in reversed(self.seen) if sample.is_inside), None)
        for _ in range(_STEPS_TO_A_SET):
            value, g = max(outside.cuts, key=lambda cut: cut[0], default=(0.0, outside.g))
            if not (value > 0 and g.any()):
                break
            trial = _Sample(self._problem, self._moved(outside.x, -1.5 * value / (g @ g) * g))
            if trial.is_inside:
                inside = trial
                break
            outside = trial
        if inside is None:
            return []
        for _ in range(_HALVINGS):
            middle = _Sample(self._problem, (inside.x + outside.x) / 2)
            inside, outside = (middle, outside) if middle.is_inside else (inside, middle)
        return [outside, inside]

    def _compare(self, first: _Sample, second: _Sample) -> None:
        problem = self._problem
        if first.cuts_off(second):
            raise ValueError(
                f"fn returns a wrong cut, or misses a violated one: a cut from x = {first.x} "
                f"cuts off x = {second.x}, which fn accepts"
            )
        if first.contradicts(second, problem.quasiconvex, self._error):
            kind = "convex" if problem.sign > 0 else "concave"
            raise ValueError(
                f"fn is not {'quasi-' * problem.quasiconvex}{kind}, or its subgradient is wrong: "
                f"the one at x = {first.x} contradicts the value "
                f"{problem.sign * second.value:.10g} at x = {second.x}"
            )
