"""Losses and sums beside their peers.

usage: python -m benchmarks.scripts.losses [--only TEXT] [--no-peers]
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from ..peers import loss_peers as peers
from ..problems import loss_families as made
from ..table import read_options, write_table
from ..timing import median_seconds, scaled


class Case(NamedTuple):
    make: Callable[[], Any]
    peer: Callable[[Any], peers.Answer] | None = None


TENFOLD = "quantile(1e7, 20), median"
CASES = {
    "quantile(1e6, 20), median": Case(lambda: made.quantile(scaled(10**6), 20), peers.quantreg),
    "quantile(1e6, 20), 0.9": Case(lambda: made.quantile(scaled(10**6), 20, 0.9), peers.quantreg),
    TENFOLD: Case(lambda: made.quantile(scaled(10**7), 20)),
    "cvar(1e4, 50)": Case(lambda: made.cvar(scaled(10**4), 50), peers.scenario_generation),
    "cvar(1e5, 200)": Case(lambda: made.cvar(scaled(10**5), 200), peers.scenario_generation),
    "svm(1e5, 50)": Case(lambda: made.svm(scaled(10**5), 50), peers.liblinear),
    "svm(2e4, 500)": Case(lambda: made.svm(scaled(20_000), scaled(500)), peers.liblinear),
    "sparse svm(5e4, 5000)": Case(
        lambda: made.svm(scaled(50_000), scaled(5000), 0.005), peers.liblinear
    ),
    "squares(1e6, 50) under 1e5 rows": Case(
        lambda: made.fit_under_rows(scaled(10**6), 50, scaled(10**5), None)
    ),
    "huber(1e6, 50) under 1e5 rows": Case(
        lambda: made.fit_under_rows(scaled(10**6), 50, scaled(10**5), 1.0)
    ),
    "terms(50, 40)": Case(lambda: made.terms(50, 40)),
}
COLUMNS = [
    "problem",
    "seconds",
    "work",
    "times one `A @ x`",
    "peer",
    "its seconds",
    "ratio",
    "its excess",
]


def solve(problem: Any, limit: float | None = None) -> Any:
    import subgrad as sg

    return sg.minimize(**problem.arguments(), time_limit=limit)


def work(problem: Any, result: Any) -> tuple[int, str]:
    if isinstance(problem, made.OracleSum):
        return problem.rounds, "rounds"
    return result.passes, "passes"


def measure(case: Case, limit: float, with_peer: bool) -> list[str]:
    """The cells after the name. The excess is the peer's objective over ours, relative to ours."""
    problem, results = case.make(), []
    problem.arguments()  # imports subgrad, which is not to be timed
    seconds = median_seconds(lambda: results.append(solve(problem, limit)))
    result = results[-1]
    fun, violation = problem.check(result.x)
    error = max(violation, abs(fun - result.fun) / max(1, abs(fun)))
    note = "" if result.success else f" ({result.status})"
    note += f" (off by {error:.0e})" if error > 1e-5 else ""
    cells = [f"{seconds:.3g}{note}", "{} {}".format(*work(problem, result)), ""]
    if hasattr(problem, "A"):
        cells[-1] = f"{seconds / median_seconds(lambda: problem.A @ result.x, 0.3):.1f}"
    if case.peer is None or not with_peer:
        return cells
    try:
        x, its_seconds = case.peer(problem)
    except (peers.Absent, ImportError) as absent:
        return [*cells, peers.NAMES[case.peer], f"skipped: {absent}"]
    excess = (problem.check(x)[0] - fun) / abs(fun)
    figures = f"{its_seconds:.3g}", f"{its_seconds / seconds:.3g}", f"{excess:.0e}"
    return [*cells, peers.NAMES[case.peer], *figures]


def main() -> None:
    options = read_options(__doc__, 20, "seconds for one of our solves")
    rows = (
        [name, *measure(case, options.limit, not options.no_peers)]
        for name, case in CASES.items()
        if options.only in name
    )
    write_table(COLUMNS, rows, options.output / "losses.md")


if __name__ == "__main__":
    main()
