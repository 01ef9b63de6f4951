"""The cost of a step of the paper's methods: tables, and the same cases for asv.

usage: python -m benchmarks.steps [--only TEXT]
"""

from typing import ClassVar

import numpy as np
from scipy.optimize import linprog

from . import families
from .table import output_parser, write_table
from .timing import SMALL, median_seconds, scaled

STEPS = scaled(100_000)
WORKS = (
    "tangent/fixed-step-switching",
    "tangent/projection-switching",
    "tangent/unbounded-switching",
    "tangent/double-step",
    "tangent/diminishing",
    "chebyshev/fixed-step-switching",
    "chebyshev/projection-switching",
    "simplex/fixed-step-switching",
    "simplex/projection-switching",
    "maximum/subgradient",
)


class Work:
    """One of the paper's methods on m rows in 50 variables, named as in WORKS."""

    def __init__(self, name, m):
        import subgrad as sg

        family, method = name.split("/")
        if family in ("tangent", "chebyshev"):
            problem = getattr(families, family)(m, 50)
            self.A, self.arguments = problem.A, problem.arguments()
        else:
            r = np.random.default_rng(0)
            self.A = r.standard_normal((m, 50))
            self.arguments = (
                {"objective": sg.MaxAffine(self.A, r.standard_normal(m))}
                if family == "maximum"
                else {
                    "constraints": sg.LinearConstraints(
                        self.A, ub=self.A.mean(1) + 0.3 + 0.1 * r.random(m)
                    ),
                    "objective": sg.Linear(r.standard_normal(50)),
                    "domain": sg.Simplex(),
                }
            )
        diminishing = sg.FixedStepSwitching(sg.DiminishingSteps())
        self.method = diminishing if method == "diminishing" else method

    def solve(self, steps):
        import subgrad as sg

        result = sg.minimize(**self.arguments, method=self.method, max_iter=steps, tol=0)
        assert result.nit == steps
        return result

    def step_seconds(self, steps):
        return median_seconds(lambda: self.solve(steps)) / steps

    def product_seconds(self):
        x = np.ones(50)
        return median_seconds(lambda: self.A @ x, 0.2)


class PaperStep:
    params: ClassVar = [WORKS]
    param_names: ClassVar = ["work"]
    timeout = 300

    def setup(self, work):
        self.work = Work(work, scaled(10**5))

    def track_steps_per_product(self, _):
        return self.work.product_seconds() / self.work.step_seconds(STEPS)

    track_steps_per_product.unit = "steps"


class StepGrowth:
    """How a step's cost grows with the rows. The largest matrix takes 4 GB."""

    params: ClassVar = [
        ["tangent/fixed-step-switching", "maximum/subgradient"],
        [10**5, 10**6, 10**7],
    ]
    param_names: ClassVar = ["work", "rows"]
    timeout = 600

    def setup(self, work, rows):
        if SMALL and rows > 10**5:  # few steps are long ones, and each then reads many rows
            raise NotImplementedError("too slow for a quick check")  # asv's way to skip
        self.work = Work(work, scaled(rows))

    def track_step(self, *_):
        return 1e6 * self.work.step_seconds(STEPS)

    track_step.unit = "microseconds"


class PolyakStep:
    def track_passes_per_step(self):
        import subgrad as sg

        arguments = Work("maximum/subgradient", scaled(10**5)).arguments
        result = sg.minimize(**arguments, method=sg.Polyak(sg.minimize(**arguments).fun))
        return result.passes / result.nit

    track_passes_per_step.unit = "passes"


def table_row(name: str, rows: int) -> list[str]:
    work = Work(name, scaled(rows))
    step = work.step_seconds(STEPS)
    figures = f"{scaled(rows):,}", f"{1e6 * step:.1f}", f"{work.product_seconds() / step:.0f}"
    return [name, *figures]


def accuracy_row(method: str) -> list[str]:
    """The figures are the worst of three draws."""
    import subgrad as sg

    errors, violations = [], []
    for problem in (families.tangent(300, 20, seed) for seed in range(3)):
        optimum = linprog(
            problem.c, problem.A, problem.b, bounds=(problem.lower, problem.upper)
        ).fun
        result = sg.minimize(**problem.arguments(), method=method, max_iter=STEPS)
        errors.append(abs(result.fun / optimum - 1))
        violations.append(result.max_violation)
    return [method, f"{max(errors):.1g}", f"{max(violations):.1g}"]


def main() -> None:
    parser = output_parser(__doc__)
    parser.add_argument("--only", default="", help="run the works whose names hold this text")
    options = parser.parse_args()
    cases = [(name, 10**5) for name in WORKS]
    cases += [] if SMALL else [(WORKS[0], 10**6), (WORKS[0], 10**7)]
    write_table(
        ["problem/method", "rows", "µs a step", "steps in the time of one `A @ x`"],
        (table_row(name, rows) for name, rows in cases if options.only in name),
        options.output / "steps.md",
    )
    methods = "fixed-step-switching", "projection-switching", "unbounded-switching", "double-step"
    write_table(
        ["method", "relative error of `fun`", "violation"],
        (accuracy_row(method) for method in methods if options.only in f"accuracy/{method}"),
        options.output / "accuracy.md",
    )


if __name__ == "__main__":
    main()
