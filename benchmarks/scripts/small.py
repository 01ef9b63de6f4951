"""Small programs that are solved by the thousand, in microseconds for each.

usage: python -m benchmarks.scripts.small [--only TEXT]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

import subgrad as sg

from ..peers import repeated_peers as peers
from ..problems import repeated_families as families
from ..table import case_parser, write_table
from ..timing import scaled, timed

Values = Callable[[], np.ndarray]
"""The optimal value of each program in a series."""


class Race(NamedTuple):
    ours: Values
    peer: str
    theirs: Values


def solved_again(m: int, n: int) -> Race:
    qp = families.control(m, n, scaled(1000))

    def ours() -> np.ndarray:
        rows = sg.LinearConstraints(qp.A, ub=qp.steps[0][1])
        solver, values = sg.Solver(sg.Quadratic(qp.P), constraints=rows), []
        for c, b in qp.steps:
            solver.update(cost=c, limits={0: (None, b)})
            values.append(solver.solve().fun)
        return np.array(values)

    return Race(ours, "DAQP's update", partial(peers.daqp, qp))


def from_cold(m: int, n: int) -> Race:
    qp = families.control(m, n, scaled(100))

    def values(solve: Callable[..., np.ndarray]) -> np.ndarray:
        points = [(solve(qp.P, c, qp.A, b), c) for c, b in qp.steps]
        return np.array([x @ qp.P @ x / 2 + c @ x for x, c in points])

    return Race(partial(values, sg.solve_qp), "PIQP", partial(values, peers.piqp))


def one_matrix(m: int, n: int) -> Race:
    A, costs = families.control(m, n, 1).A, families.costs(scaled(1000), n)

    def ours() -> np.ndarray:
        solver = sg.Solver(sg.Linear(costs[0]), constraints=sg.LinearConstraints(A, ub=1))
        return np.array([result.fun for result in solver.solve_many(map(sg.Linear, costs))])

    return Race(ours, "DAQP", partial(peers.daqp_on_costs, A, costs))


def one_by_one(count: int) -> Race:
    rows, cost = families.costs(scaled(count), 10), families.costs(1, 10, seed=2)[0]

    def ours() -> np.ndarray:
        solver, values = sg.Solver(sg.Linear(cost), domain=sg.Box(-1, 1)), []
        for row in rows:
            solver.add_constraints(sg.LinearConstraints(row, ub=1))
            values.append(solver.solve().fun)
        return np.array(values)

    return Race(ours, "warm HiGHS", partial(peers.highs_row_by_row, cost, rows))


RACES: dict[str, Callable[[], Race]] = {
    "control(1800, 30), again": partial(solved_again, 1800, 30),
    "control(20, 5), again": partial(solved_again, 20, 5),
    "control(60, 20), from cold": partial(from_cold, 60, 20),
    "control(150, 50), from cold": partial(from_cold, 150, 50),
    "control(300, 100), from cold": partial(from_cold, 300, 100),
    "LPs over one matrix, 200 by 10": partial(one_matrix, 200, 10),
    "a row added, 200 times": partial(one_by_one, 200),
    "a row added, 2,000 times": partial(one_by_one, 2000),
}


def row(name: str) -> list[str]:
    race = RACES[name]()
    (ours, seconds), (theirs, peer_seconds) = timed(race.ours), timed(race.theirs)
    each = [f"{1e6 * total / len(ours):.0f}" for total in (seconds, peer_seconds)]
    difference = np.abs((ours - theirs) / np.maximum(1, np.abs(ours))).max()
    return [name, each[0], race.peer, each[1], f"{peer_seconds / seconds:.2g}", f"{difference:.0e}"]


def main() -> None:
    options = case_parser(__doc__, 0, "not used").parse_args()
    columns = ["series", "subgrad, µs", "peer", "its µs", "ratio", "values differ by"]
    rows = (row(name) for name in RACES if options.only in name)
    write_table(columns, rows, options.output / "small.md")


if __name__ == "__main__":
    main()
