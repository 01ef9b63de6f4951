"""CVXPY models with exponential and power cones, against Clarabel.

usage: python -m benchmarks.scripts.cones [--only TEXT]
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cvxpy as cp

import subgrad as sg

from ..problems import conic_families as families
from ..table import case_parser, write_table
from ..timing import scaled, timed

MODELS: dict[str, Callable[[], cp.Problem]] = {
    "logit, 20,000 by 30": lambda: families.logit(scaled(20_000), 30),
    "Poisson, 20,000 by 30": lambda: families.poisson(scaled(20_000), 30),
    "Kelly, 20,000 by 30": lambda: families.kelly(scaled(20_000), 30),
    "EVaR, 2,000 days by 20": lambda: families.entropic_value_at_risk(scaled(2000), 20),
    "geometric, 500 posynomials in 100": lambda: families.geometric(scaled(500), 100),
    "multinomial logit, 1,000 by 10": lambda: families.multinomial(scaled(1000), 10),
    "1.7-norm, 2,000 by 20": lambda: families.power_norm(scaled(2000), 20),
}


def solved(model: cp.Problem, solver: Any, **options: Any) -> cp.Problem:
    """It is compiled afresh."""
    problem = cp.Problem(model.objective, model.constraints)
    problem.solve(solver=solver, **options)
    return problem


def row(name: str, limit: float) -> list[str]:
    model = MODELS[name]()
    ours, seconds = timed(lambda: solved(model, sg.cvxpy.Subgrad(), time_limit=limit))
    cells = [name, f"{seconds:.3g}" if ours.status == "optimal" else ours.status]
    try:
        theirs, peer_seconds = timed(lambda: solved(model, "CLARABEL", time_limit=limit))
    except cp.SolverError:
        return [*cells, "fails"]
    difference = abs(theirs.value / ours.value - 1)
    return [*cells, f"{peer_seconds:.3g}", f"{peer_seconds / seconds:.3g}", f"{difference:.0e}"]


def main() -> None:
    options = case_parser(__doc__, 60, "the seconds that each solver may take").parse_args()
    columns = ["problem", "subgrad, s", "Clarabel, s", "ratio", "values differ by"]
    rows = (row(name, options.limit) for name in MODELS if options.only in name)
    write_table(columns, rows, options.output / "cones.md")


if __name__ == "__main__":
    main()
