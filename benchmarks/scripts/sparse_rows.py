"""Very many sparse rows in thousands of variables, against row generation around a peer.

usage: python -m benchmarks.scripts.sparse_rows [--only TEXT]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import subgrad as sg

from ..memory import extra_megabytes
from ..peers.sparse_peers import clarabel_row_generation, highs_row_generation, piqp_row_generation
from ..problems.sparse_families import (
    ConcaveFit,
    concave,
    crossing_quantiles,
    public_grid,
    ring_grid,
)
from ..table import case_parser, write_table
from ..timing import median_seconds, scaled, timed

CASES: dict[str, Callable[[], Any]] = {
    "concave regression, 450 units": lambda: concave(scaled(450)),
    "concave regression, 1,000 units": lambda: concave(scaled(1000)),
    "N-1, 300 buses, stored": lambda: ring_grid(scaled(300), 300),
    "N-1, PEGASE 1,354 buses, stored": lambda: public_grid("case1354pegase", scaled(300)),
    "N-1, PEGASE 2,869 buses, operator": lambda: public_grid("case2869pegase", scaled(2200)),
}


def arguments_of(name: str, problem: Any) -> dict[str, Any]:
    arguments: dict[str, Any] = (problem.stored() if "stored" in name else problem).arguments()
    return arguments


def race(name: str, limit: float) -> list[str]:
    problem = CASES[name]()
    arguments = arguments_of(name, problem)
    result, seconds = timed(partial(sg.minimize, **arguments, time_limit=limit))
    is_fit = isinstance(problem, ConcaveFit)
    loops: dict[str, Callable[[Any], float]] = {"HiGHS": highs_row_generation}
    if is_fit:
        loops = {"Clarabel": clarabel_row_generation, "PIQP": piqp_row_generation}
    answers = {peer: timed(partial(loop, problem)) for peer, loop in loops.items()}
    peer = min(answers, key=lambda peer: answers[peer][1])
    return [
        name,
        f"{(problem.A if is_fit else problem.after_outages).shape[0]:,}",
        f"{seconds:.3g}" if result.success else result.status,
        str(result.passes),
        peer,
        f"{answers[peer][1]:.3g}",
        f"{abs(result.fun / answers[peer][0] - 1):.0e}",
    ]


def cost(kind: str, outages: int) -> tuple[float, float]:
    """Seconds and megabytes."""
    solve = partial(sg.minimize, **arguments_of(kind, public_grid("case2869pegase", outages)))
    megabytes = extra_megabytes(solve)
    return median_seconds(solve), megabytes


def growth() -> Iterator[list[str]]:
    # A process of its own for each, since freed memory that is used again does not show.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for kind in ("stored", "operator"):
            few, many = (pool.submit(cost, kind, scaled(k)).result() for k in (220, 2200))
            yield [
                kind,
                *(f"{figure:.3g}" for pair in zip(few, many, strict=True) for figure in pair),
            ]


def quantile_fit(noncrossing: bool) -> Callable[[], object]:
    from subgrad.sklearn import QuantileRegressor

    estimator = QuantileRegressor(np.arange(1, 20) / 20, alpha=0, noncrossing=noncrossing)
    return partial(estimator.fit, *crossing_quantiles(scaled(5000), 20))


def main() -> None:
    options = case_parser(__doc__, 60, "the seconds that subgrad may take").parse_args()
    columns = ["problem", "rows", "subgrad, s", "passes", "peer", "its loop, s", "values differ by"]
    rows = (race(name, options.limit) for name in CASES if options.only in name)
    write_table(columns, rows, options.output / "sparse_rows.md")
    if options.only:
        return
    columns = ["rows", "1e6, s", "1e7, s", "1e6, MB", "1e7, MB"]
    write_table(columns, growth(), options.output / "sparse_growth.md")
    seconds = [f"{median_seconds(quantile_fit(flag)):.3g}" for flag in (False, True)]
    columns = ["problem", "separate, s", "not crossing, s"]
    write_table(
        columns,
        [["19 quantiles, 5,000 rows, 20 columns", *seconds]],
        options.output / "crossing.md",
    )


if __name__ == "__main__":
    main()
