"""Times subgrad beside other solvers, each in its own process.

usage: python -m benchmarks.scripts.compare [--limit SECONDS] [--only TEXT]
       [--all | --peers NAME ...]
"""

from __future__ import annotations

import math
import multiprocessing
import statistics
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..peers import program_peers as peers
from ..problems import families
from ..table import case_parser, write_table
from ..timing import BUDGET, median_seconds


class Case(NamedTuple):
    family: str
    size: tuple[int, ...]
    peer: str = "row generation"
    """The one that runs by default."""
    tol: float = 1e-6
    only_peers: tuple[str, ...] = ()
    """The only ones to run, where most cannot take the problem, as one with no box."""

    def make(self) -> Any:
        return getattr(families, self.family)(*self.size)

    def __str__(self) -> str:
        size = ", ".join(
            f"{k:.0e}".replace("e+0", "e") if k >= 10**4 else str(k) for k in self.size
        )
        return (
            self.family + (f"({size})" if size else "") + (" to 1e-4" if self.tol == 1e-4 else "")
        )


CASES = [
    Case("tangent", (10**5, 50), "DAQP row generation"),
    Case("tangent", (10**6, 50), "DAQP row generation"),
    Case("tangent", (10**5, 300), "DAQP row generation"),
    Case("chebyshev", (10**5, 50)),
    Case("rail507", (), tol=1e-4),
    Case("rail507", ()),
    Case("ball", (20000, 30), "core set"),
    Case("lad", (10**5, 20), "HiGHS interior"),
    Case("filter", (255,), "PIQP row generation"),
    Case("filter", (799,), "PIQP row generation"),
    Case("mdp", (3000, 20), "HiGHS interior", only_peers=("HiGHS simplex", "HiGHS interior")),
    Case("wide", (50, 20000), "HiGHS simplex"),
    Case("tridiagonal", (10**5,), "Clarabel"),
    Case("tangent", (100, 5), "DAQP"),
    Case("square", (2000,), "HiGHS simplex"),
    Case("transport", (1000,), "POT", only_peers=("POT",)),
]
MORE_CASES = [Case("chebyshev", (10**6, 50)), Case("cover", (10**5, 2000), "PDLP", 1e-4)]
"""These run only if other peers are asked for."""
WARM_UP = {"ball": (40, 3), "lad": (40, 3), "filter": (15,), "tridiagonal": (9,), "transport": (5,)}
"""A small size of each family whose solvers cannot take a small tangent in its place."""
COLUMNS = ["problem", "seconds", "times one `A @ x`", "peer", "its seconds", "ratio"]


class Outcome(NamedTuple):
    """`seconds` is infinite where there is no answer, and `note` then says why."""

    seconds: float
    fun: float = math.nan
    violation: float = math.nan
    note: str = ""

    def __str__(self) -> str:
        if math.isinf(self.seconds):
            return self.note
        return f"{self.seconds:.3g}" + (f" ({self.note})" if self.note else "")


def _work(solver: str, case: Case, problem: Any, pipe: Any) -> None:
    """Sends an outcome after each run, so that the limit applies to each."""
    solve, times = peers.SOLVERS[solver][0], []
    try:
        size = WARM_UP.get(case.family)
        solve(case._replace(size=size).make() if size else families.tangent(40, 3), case.tol)
        pipe.send(None)
        while sum(times) < BUDGET:
            start = time.perf_counter()
            x = solve(problem, case.tol)
            times.append(time.perf_counter() - start)
            if len(times) == 1 or sum(times) >= BUDGET:
                pipe.send(Outcome(statistics.median(times), *problem.check(x)))
    except Exception as error:
        pipe.send(Outcome(math.inf, note=f"failed ({type(error).__name__})"))


def measure(solver: str, case: Case, problem: Any, limit: float) -> Outcome:
    context = multiprocessing.get_context("fork")  # shares the problem, and no solver is loaded yet
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(solver, case, problem, sender))
    process.start()
    sender.close()
    outcome = Outcome(math.inf, note=f"> {limit:g}")
    try:
        while receiver.poll(limit):
            outcome = receiver.recv() or outcome
    except EOFError:
        process.join()
        outcome = Outcome(math.inf, note="crashed") if process.exitcode else outcome
    process.kill()
    process.join()
    return outcome


def judged(outcomes: dict[str, Outcome], tol: float) -> dict[str, Outcome]:
    """Notes each answer whose violation, or excess over the best value, is above 10 tol."""
    best = min((o.fun for o in outcomes.values() if o.violation <= tol), default=math.nan)

    def judge(outcome: Outcome) -> Outcome:
        error = max(outcome.violation, (outcome.fun - best) / max(1, abs(best)))
        return outcome._replace(note=f"off by {error:.0e}") if error > 10 * tol else outcome

    return {name: judge(outcome) for name, outcome in outcomes.items()}


def product_seconds(problem: families.LinearProgram) -> float:
    return median_seconds(lambda: problem.A @ problem.c, 0.3)


def rows_of_case(case: Case, wanted: list[str], limit: float) -> Iterator[list[str]]:
    """A row for each wanted peer that takes the problem, the case's own first."""
    problem = case.make()
    names = [
        name
        for name in sorted(wanted, key=lambda name: name != case.peer)
        if isinstance(problem, peers.SOLVERS[name][1]) and name in (case.only_peers or wanted)
    ]
    outcomes = {name: measure(name, case, problem, limit) for name in ("subgrad", *names)}
    outcomes = judged(outcomes, case.tol)
    ours = outcomes.pop("subgrad")
    cells = [str(case), str(ours), ""]
    if isinstance(problem, families.LinearProgram) and not ours.note:
        products = ours.seconds / product_seconds(problem)
        cells[-1] = f"{products:.1f}" if products < 100 else f"{products:,.0f}"
    if not outcomes:
        yield cells
    for name, theirs in outcomes.items():
        ratio = "" if ours.note or theirs.note else f"{theirs.seconds / ours.seconds:.3g}"
        yield [*cells, name, str(theirs), ratio]


def main() -> None:
    others = [name for name in peers.SOLVERS if name != "subgrad"]
    parser = case_parser(__doc__, 30, "seconds for one solve")
    parser.add_argument("--peers", nargs="+", choices=others, help="in place of each case's own")
    parser.add_argument(
        "--all", dest="peers", action="store_const", const=others, help="every peer"
    )
    options = parser.parse_args()
    rows = (
        cells
        for case in (CASES + MORE_CASES if options.peers else CASES)
        if options.only in str(case) and (case.family != "rail507" or families.DATA.is_dir())
        for cells in rows_of_case(case, options.peers or [case.peer], options.limit)
    )
    write_table(COLUMNS, rows, options.output / "compare.md")


if __name__ == "__main__":
    main()
