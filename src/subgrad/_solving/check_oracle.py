"""Tests an oracle for the two commonest mistakes: a nonconvex function and a wrong subgradient."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._input import checks
from .._input.checks import Vector
from .._model.domains import Domain
from .problem import Problem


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
    """
    problem = Problem(fn, ("x0", x0), domain, (), None, -1.0 if concave else 1.0)
    center = np.zeros(problem.size) if problem.x0 is None else problem.x0
    random = np.random.default_rng(0)

    def near(x: Vector, size: float) -> Vector:
        move = size * (1 + abs(x)) * random.standard_normal(x.size)
        return (
            problem.core_domain.step(x, -move, 1.0)[0]
            if problem.domain._custom
            else problem.core_domain.project(x + move)
        )

    seen: list[_Sample] = []
    for i in range(checks.integer(samples, "samples", 2)):
        x = near(center, 10.0 ** (i % 5 - 2))
        # Halfway to an earlier point is well inside, where projections alone would rarely land.
        x = (x + seen[-1].x) / 2 if i % 2 and seen else x
        sample = _Sample(problem, x)
        others = [_Sample(problem, near(x, size)) for size in (1e-2, 1e-4, 1e-4)]
        for other in (*others, *seen):
            for first, second in ((sample, other), (other, sample)):
                if first.contradicts(second, problem.quasiconvex):
                    kind = ("quasi-" if problem.quasiconvex else "") + (
                        "concave" if concave else "convex"
                    )
                    raise ValueError(
                        f"fn is not {kind}, or its subgradient is wrong: the one at x = {first.x} "
                        f"contradicts the value {problem.sign * second.value:.10g} "
                        f"at x = {second.x}"
                    )
        seen.append(sample)
    if not any(np.isfinite(sample.value) for sample in seen):
        raise ValueError(
            "fn is infinite at every point that was tried; give an x0 where it is finite"
        )


class _Sample:
    def __init__(self, problem: Problem, x: Vector) -> None:
        (value, g), (l1, l2) = problem.core_objective.evaluate(x), problem.weights
        self.x = x
        self.value = value + l1 * abs(x).sum() + l2 * (x @ x) / 2
        self.g = g + l1 * np.sign(x) + l2 * x

    def contradicts(self, other: _Sample, quasiconvex: bool) -> bool:
        if not np.isfinite(self.value + other.value):
            return False
        move = other.x - self.x
        rise, fall = self.g @ move, self.value - other.value
        # Room for a subgradient in single precision, and for the rounding of the values.
        slope_noise = 1e-6 * (abs(self.g) @ abs(move))
        value_noise = 1e-12 * (1 + abs(self.value) + abs(other.value) + abs(self.g) @ abs(self.x))
        if quasiconvex:  # (2.3)
            return bool(rise > slope_noise and fall > value_noise)
        return bool(rise + fall > slope_noise + value_noise)
