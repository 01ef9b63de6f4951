"""Series of near problems: a kept `Solver` against cold solves, warm starts and a peer.

usage: python -m benchmarks.scripts.repeated [--only TEXT]
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..peers import loss_peers, repeated_peers
from ..problems import families, loss_families, repeated_families
from ..table import output_parser, write_table
from ..timing import median_seconds, scaled, timed

Parts = dict[str, Any]
_MOST_COLD = 100
"""Cold solves and warm starts are timed on the first so many of a longer series."""


@dataclass
class Series:
    """`changes` are the arguments of each update, made anew each time, as a user makes them."""

    fixed: Parts
    changes: Callable[[], Iterator[Parts]]
    count: int
    peer: str = ""
    run_peer: Callable[[], tuple[np.ndarray | None, float]] | None = None
    """Returns its optimal values, if it has any, and its seconds."""
    together: bool = False

    def kept(self) -> np.ndarray:
        import subgrad as sg

        solver = sg.Solver(**self.fixed, **next(self.changes()))
        if self.together:
            return _values(solver.solve_many(change["objective"] for change in self.changes()))
        return _values(solver.update(**change) or solver.solve() for change in self.changes())

    def afresh(self, warm: bool) -> np.ndarray:
        import subgrad as sg

        def results() -> Iterator[sg.Result]:
            last = None
            for _, change in zip(range(_MOST_COLD), self.changes(), strict=False):
                last = sg.minimize(**self.fixed, **change, warm_start=last if warm else None)
                yield last

        return _values(results())


def _values(results: Any) -> np.ndarray:
    return np.array([result.fun if result.success else np.nan for result in results])


def _time_peer(solve: Callable[..., np.ndarray], *data: Any) -> tuple[np.ndarray, float]:
    solve(*data)  # the first call imports it
    return timed(partial(solve, *data))


def objectives(m: int, n: int, count: int, drift: float | None) -> Series:
    import subgrad as sg

    problem, costs = families.tangent(m, n), repeated_families.costs(count, n, drift)
    problem.A.flags.writeable = False  # as the manual advises for a large matrix
    fixed = problem.arguments()
    del fixed["objective"]
    return Series(
        fixed,
        lambda: ({"objective": sg.Linear(c)} for c in costs),
        count,
        "one product A @ x each",
        lambda: (None, count * median_seconds(lambda: problem.A @ problem.c)),
        together=drift is None,
    )


def dispatch() -> Series:
    import subgrad as sg

    grid = repeated_families.dispatch("case300" if scaled(20) == 20 else "case30")
    grid.A.flags.writeable = False
    ones = np.ones((1, len(grid.cost)))

    def changes() -> Iterator[Parts]:
        for share in grid.shares:
            balance = sg.LinearConstraints(ones, share * grid.demand, share * grid.demand)
            yield {"constraints": [sg.LinearConstraints(grid.A, *grid.sides(share)), balance]}

    fixed = {"objective": sg.Linear(grid.cost), "domain": sg.Box(0, grid.capacity)}
    peer = partial(_time_peer, repeated_peers.highs, grid)
    return Series(fixed, changes, len(grid.shares), "warm HiGHS with row generation", peer)


def quantiles(m: int, n: int) -> Series:
    import subgrad as sg

    fit, levels = loss_families.quantile(m, n), np.arange(1, 100) / 100
    return Series(
        {},
        lambda: ({"objective": sg.Quantile(fit.A, fit.b, q)} for q in levels),
        len(levels),
        "quantreg's pfnb",
        partial(loss_peers.quantreg_path, fit.A, fit.b, levels),
    )


def lasso(m: int, n: int) -> Series:
    import subgrad as sg

    X, y, weights = repeated_families.lasso(m, n)
    return Series(
        {"objective": sg.SumSquares(X, y)},
        lambda: ({"regularizer": sg.L1(weight)} for weight in weights),
        len(weights),
        "scikit-learn's lasso_path",
        partial(_time_peer, repeated_peers.lasso_path, X, y, weights),
    )


def backtest(m: int, n: int, count: int) -> Series:
    import subgrad as sg

    losses = loss_families.cvar(m + count, n).A
    return Series(
        {"domain": sg.Simplex()},
        lambda: ({"objective": sg.CVaR(losses[day : day + m])} for day in range(count)),
        count,
    )


def control(m: int, n: int, count: int) -> Series:
    import subgrad as sg

    qp = repeated_families.control(m, n, count)

    def changes() -> Iterator[Parts]:
        for c, b in qp.steps:
            rows = sg.LinearConstraints(qp.A, ub=b)
            yield {"objective": sg.Quadratic(qp.P, c), "constraints": rows}

    peer = partial(_time_peer, repeated_peers.daqp, qp)
    return Series({}, changes, count, "DAQP's update", peer)


CASES: dict[str, Callable[[], Series]] = {
    "objectives(1e6, 50), unrelated": lambda: objectives(scaled(10**6), 50, scaled(1000), None),
    "objectives(1e6, 50), drifting": lambda: objectives(scaled(10**6), 50, scaled(1000), 0.01),
    "dispatch": dispatch,
    "quantiles(50000, 20)": lambda: quantiles(scaled(50000), 20),
    "lasso(5000, 300)": lambda: lasso(scaled(5000), scaled(300)),
    "backtest(2000, 200)": lambda: backtest(scaled(2000), scaled(200), scaled(200)),
    "control(1800, 30)": lambda: control(1800, 30, scaled(500)),
}
COLUMNS = ["series", "solves", "Solver, ms", "cold, ms", "warm_start, ms", "peer", "its ms"]


def _require_same(name: str, ours: np.ndarray, theirs: np.ndarray | None) -> None:
    """A time counts only for a right answer."""
    if theirs is not None and not np.allclose(ours[: len(theirs)], theirs, 1e-5, 1e-6):
        raise RuntimeError(f"{name}: the optimal values differ")


def row(name: str) -> list[str]:
    series = CASES[name]()
    values, seconds = timed(series.kept)
    cells = [name, str(series.count), f"{1e3 * seconds / series.count:.3g}"]
    for warm in (False, True):
        others, seconds = timed(partial(series.afresh, warm))
        _require_same(name, values, others)
        cells.append(f"{1e3 * seconds / len(others):.3g}")
    if series.run_peer is None:
        return cells
    try:
        others, seconds = series.run_peer()
    except (loss_peers.Absent, ImportError):
        return [*cells, series.peer, "absent"]
    _require_same(name, values, others)
    return [*cells, series.peer, f"{1e3 * seconds / series.count:.3g}"]


def main() -> None:
    parser = output_parser(__doc__)
    parser.add_argument("--only", default="", help="run the series whose names hold this text")
    options = parser.parse_args()
    rows = (row(name) for name in CASES if options.only in name)
    write_table(COLUMNS, rows, options.output / "repeated.md")


if __name__ == "__main__":
    main()
