"""Lagrangian relaxation beside the textbook loop, and cutting planes beside warm HiGHS.

usage: python -m benchmarks.scripts.decomposition [--only TEXT]
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..peers import decomposition_peers as peers
from ..problems import decomposition_families as families
from ..problems.families import DATA
from ..table import output_parser, write_table
from ..timing import Timed, scaled, timed

CALLS = (100, 500, 2000)
LAGRANGIANS: dict[str, Callable[[], families.Lagrangian]] = {
    "design(30, 300, 100)": partial(families.design, 30, 300, 100),
    "design(50, 400, 400)": partial(families.design, 50, 400, 400),
    "covering(5000, 50000)": partial(families.covering, 5000, 50000),
    "rail507": families.rail507,
}
OPTIMA = {
    "design(30, 300, 100)": 25500.53492,
    "design(50, 400, 400)": 89814.68448,
    "covering(5000, 50000)": 2919.027544,
    "rail507": 172.145566677,
}
"""Of the linear relaxations, by HiGHS."""


def maximize(problem: families.Lagrangian, oracle: Any, **options: Any) -> Any:
    import subgrad as sg

    return sg.maximize(oracle, np.zeros(problem.size), domain=sg.Box(problem.lower), **options)


def lagrangian_row(name: str) -> list[str]:
    problem, values = LAGRANGIANS[name](), []

    def recorded(u: np.ndarray) -> tuple:
        value, g = problem.oracle(u)[:2]
        values.append(value)
        return value, g

    def gaps(all_values: Any) -> str:
        return "; ".join(f"{1 - max(all_values[:calls]) / OPTIMA[name]:.1e}" for calls in CALLS)

    oracle, start = Timed(recorded), time.perf_counter()
    maximize(problem, oracle, max_iter=scaled(CALLS[-1]))
    ours = time.perf_counter() - start - oracle.seconds
    textbook = peers.textbook_loop(problem, OPTIMA[name], scaled(CALLS[-1]))
    times = [f"{1e3 * seconds / len(values):.2f}" for seconds in (ours, oracle.seconds)]
    return [name, gaps(values), gaps(textbook), *times]


def _beside_oracle(solve: Callable[[Any], tuple[float, int]], oracle: Any) -> tuple[float, list]:
    """The optimal value, and cells for the calls and for the median seconds outside the oracle."""

    def run() -> tuple[float, int, float]:
        counted, start = Timed(oracle), time.perf_counter()
        value = solve(counted)[0]
        return value, counted.calls, time.perf_counter() - start - counted.seconds

    runs: list[tuple[float, int, float]] = []
    timed(lambda: runs.append(run()))
    value, calls, _ = runs[0]
    return value, [str(calls), f"{np.median([seconds for *_, seconds in runs]):.3f}"]


def _optimal(result: Any) -> tuple[float, int]:
    if not result.success:
        raise RuntimeError(result.message)
    return result.fun, result.nfev


def _beside_peer(ours: Any, theirs: Any, make_oracle: Callable[[], Any]) -> list[str]:
    (value, cells), (other, more) = (_beside_oracle(f, make_oracle()) for f in (ours, theirs))
    if not np.isclose(value, other, 1e-5):
        raise RuntimeError(f"the optimal values {value} and {other} differ")
    return cells + more


def solve_benders(problem: families.Benders, recourse: families.Recourse) -> Any:
    import subgrad as sg

    def scenarios(x: np.ndarray) -> Any:
        values, slopes = recourse(x)
        cuts = [sg.FeasibilityCut(lack, -np.ones(x.size)) for lack in problem.shortfalls(x, values)]
        return cuts or (values, slopes)

    objective = sg.Linear(problem.cost) + sg.OracleSum(scenarios, len(problem.demands))
    return sg.minimize(objective, np.zeros(problem.cost.size), domain=sg.Box(0, problem.most))


def benders_cells(has_shortage: bool) -> list[str]:
    problem = families.benders(scaled(1000), has_shortage)
    return _beside_peer(
        lambda recourse: _optimal(solve_benders(problem, recourse)),
        partial(peers.l_shaped, problem),
        problem.recourse,
    )


def solve_subtour(problem: families.Subtour) -> Any:
    import subgrad as sg

    def cuts(x: np.ndarray) -> tuple:
        keys, crossing = problem.cuts(x)
        return keys, 2 - crossing @ x, -crossing

    blocks = [sg.LinearConstraints(problem.degrees, 2, 2), sg.Separation(cuts)]
    return sg.minimize(sg.Linear(problem.cost), domain=sg.Box(0, 1), constraints=blocks)


def subtour_cells() -> list[str]:
    problem = families.subtour("kroA100")
    return _beside_peer(
        lambda cuts: _optimal(solve_subtour(problem._replace(cuts=cuts))),
        lambda cuts: peers.subtour(problem._replace(cuts=cuts)),
        lambda: problem.cuts,
    )


def proof_cells() -> list[str]:
    problem = families.rail507()
    return _beside_oracle(lambda f: _optimal(maximize(problem, f, tol=1e-4)), problem.oracle)[1]


def cutting_stock_cells() -> list[str]:
    import subgrad as sg

    demands, best_pattern = families.cutting_stock(scaled(100))

    def solve(cuts: Any) -> tuple[float, int]:
        dual = sg.maximize(sg.Linear(demands), domain=sg.Box(0, 1), constraints=sg.Separation(cuts))
        return _optimal(dual)

    return _beside_peer(solve, partial(peers.cutting_stock, demands), lambda: best_pattern)


def sum_cells(terms: int, of_oracles: bool) -> list[str]:
    """A geometric median in 5 variables. The time is that of the whole solve."""
    import subgrad as sg

    def distance(point: np.ndarray, x: np.ndarray) -> tuple:
        length = np.sqrt((x - point) @ (x - point))
        return length, (x - point) / length

    points = np.random.default_rng(0).standard_normal((scaled(terms), 5))
    total = sum(
        sg.Oracle(partial(distance, p)) if of_oracles else sg.Norm(np.eye(5), p) for p in points
    )
    (_, rounds), seconds = timed(lambda: _optimal(sg.minimize(total, np.ones(5))))
    return [str(rounds), f"{seconds:.3f}"]


CUTTING_PLANES: dict[str, Callable[[], list[str]]] = {
    "benders(1000), with shortage": partial(benders_cells, True),
    "benders(1000), with feasibility cuts": partial(benders_cells, False),
    "subtour, kroA100": subtour_cells,
    "cutting stock, 100 widths": cutting_stock_cells,
    "rail507, to a proved 1e-4": proof_cells,
    **{
        f"a sum of {terms:,} {kind}": partial(sum_cells, terms, kind == "oracles")
        for kind in ("oracles", "norms")
        for terms in (2000, 20_000)
    },
}


def main() -> None:
    parser = output_parser(__doc__)
    parser.add_argument("--only", default="", help="run the problems whose names hold this text")
    options = parser.parse_args()

    def wanted(name: str) -> bool:
        return options.only in name and (DATA.is_dir() or not ("rail" in name or "kro" in name))

    gaps = f"gap after {'; '.join(map(str, CALLS))} calls"
    columns = ["problem", gaps, "the textbook loop's", "ours, ms", "oracle, ms"]
    rows = map(lagrangian_row, filter(wanted, LAGRANGIANS))
    write_table(columns, rows, options.output / "lagrangian.md")
    columns = ["problem", "calls", "ours, s", "HiGHS's calls", "HiGHS, s"]
    others = ([name, *CUTTING_PLANES[name]()] for name in filter(wanted, CUTTING_PLANES))
    write_table(columns, others, options.output / "cutting_planes.md")


if __name__ == "__main__":
    main()
