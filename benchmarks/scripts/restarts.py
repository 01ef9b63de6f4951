"""What restarts gain over constant steps, and how they stand beside the default method.

usage: python -m benchmarks.scripts.restarts
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import subgrad as sg

from ..problems import families
from ..table import output_parser, write_table
from ..timing import SMALL, scaled, timed

Arguments = dict[str, Any]
STEPS = scaled(100_000)
DRAWS = 1 if SMALL else 5


def unequal_units(seed: int) -> Arguments:
    problem, units = families.tangent(5000, 20, seed), np.logspace(-1.5, 1.5, 20)
    return {
        "objective": sg.Linear(problem.c * units),
        "domain": sg.Box(-10 / units, 10 / units),
        "constraints": sg.LinearConstraints(problem.A * units, ub=problem.b),
    }


def game(seed: int) -> Arguments:
    payoffs = np.random.default_rng(seed).standard_normal((5000, 50))
    return {"objective": sg.MaxAffine(payoffs), "domain": sg.Simplex()}


PROBLEMS: dict[str, Callable[[int], Arguments]] = {
    "tangent(300, 20)": lambda seed: families.tangent(300, 20, seed).arguments(),
    "tangent(20000, 50)": lambda seed: families.tangent(20_000, 50, seed).arguments(),
    "chebyshev(5000, 21)": lambda seed: families.chebyshev(5000, 21, seed).arguments(),
    "tangent(5000, 20), units 1,000 apart": unequal_units,
    "matrix game, 5000 by 50": game,
}
RACES: dict[str, Callable[[], Arguments]] = {
    "tangent(1e6, 50)": lambda: families.tangent(scaled(10**6), 50).arguments(),
    "cover(1e5, 2000), sparse": lambda: families.cover(scaled(10**5), 2000).arguments(),
}


def solve(arguments: Arguments, rule: Any, steps: int = STEPS) -> sg.Result:
    method = sg.FixedStepSwitching if "constraints" in arguments else sg.Subgradient
    return sg.minimize(**arguments, method=method(rule), max_iter=steps)


def optimum_of(arguments: Arguments, tol: float = 1e-9) -> float:
    result = sg.minimize(**arguments, tol=tol)
    assert result.success, result.message
    return result.fun


def error_of(result: sg.Result, optimum: float) -> float:
    return max(abs(result.fun / optimum - 1), result.max_violation)


def accuracy_row(name: str) -> list[str]:
    figures = []
    for arguments in map(PROBLEMS[name], range(DRAWS)):
        optimum = optimum_of(arguments)
        constant, restarted = (solve(arguments, rule) for rule in (None, sg.RestartedSteps()))
        errors = error_of(constant, optimum), error_of(restarted, optimum)
        figures.append([*errors, restarted.gap, restarted.time / constant.time])
    constant_error, error, gap, time = np.median(figures, axis=0)
    worst = np.max(figures, axis=0)[1]
    return [name, *(f"{x:.0e}" for x in (constant_error, error, worst, gap)), f"{time:.2f}"]


def curve() -> Iterator[list[str]]:
    arguments = PROBLEMS["tangent(20000, 50)"](0)
    optimum = optimum_of(arguments)
    for steps in np.geomspace(STEPS / 1000, 10 * STEPS, 13).round().astype(int):
        results = (solve(arguments, rule, steps) for rule in (None, sg.RestartedSteps()))
        yield [str(steps), *(f"{error_of(result, optimum):.1e}" for result in results)]


def race_row(name: str) -> list[str]:
    """The default method is asked for the accuracy that restarts have reached."""
    arguments = RACES[name]()
    restarted, seconds = timed(partial(solve, arguments, sg.RestartedSteps()))
    error = error_of(restarted, optimum_of(arguments, 1e-5))
    _, default_seconds = timed(partial(sg.minimize, **arguments, tol=error))
    return [name, f"{error:.0e}", f"{seconds:.2g}", f"{default_seconds:.2g}"]


def main() -> None:
    folder = output_parser(__doc__).parse_args().output
    columns = ["problem", "constant", "restarted", "its worst", "its proved gap", "its time"]
    write_table(columns, map(accuracy_row, PROBLEMS), folder / "restarts.md")
    write_table(["steps", "constant", "restarted"], curve(), folder / "restart_curve.md")
    columns = ["problem", "error", "restarts, s", "the default method, s"]
    write_table(columns, map(race_row, RACES), folder / "restart_race.md")


if __name__ == "__main__":
    main()
