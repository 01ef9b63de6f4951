"""Very many sparse rows in thousands of variables, against row generation around a peer.

usage: python -m benchmarks.scripts.sparse_rows [--only TEXT]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from ..peers.sparse_peers import clarabel_row_generation, highs_row_generation
from ..problems.sparse_families import ConcaveFit, concave, public_grid, ring_grid
from ..table import case_parser, write_table
from ..timing import scaled, timed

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
    import subgrad as sg

    problem = CASES[name]()
    arguments = arguments_of(name, problem)
    result, seconds = timed(partial(sg.minimize, **arguments, time_limit=limit))
    is_fit = isinstance(problem, ConcaveFit)
    loop: Callable[[Any], float] = clarabel_row_generation if is_fit else highs_row_generation
    value, peer_seconds = timed(partial(loop, problem))
    return [
        name,
        f"{(problem.A if is_fit else problem.after_outages).shape[0]:,}",
        f"{seconds:.3g}" if result.success else result.status,
        str(result.passes),
        "Clarabel" if is_fit else "HiGHS",
        f"{peer_seconds:.3g}",
        f"{abs(result.fun / value - 1):.0e}",
    ]


def main() -> None:
    options = case_parser(__doc__, 60, "the seconds that subgrad may take").parse_args()
    columns = ["problem", "rows", "subgrad, s", "passes", "peer", "its loop, s", "values differ by"]
    rows = (race(name, options.limit) for name in CASES if options.only in name)
    write_table(columns, rows, options.output / "sparse_rows.md")


if __name__ == "__main__":
    main()
