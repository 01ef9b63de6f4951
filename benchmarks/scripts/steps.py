"""The cost of a step of the paper's methods.

usage: python -m benchmarks.scripts.steps [--only TEXT]
"""

import numpy as np
from scipy.optimize import linprog

from ..problems import families
from ..table import output_parser, write_table
from ..timing import SMALL, median_seconds, scaled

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
