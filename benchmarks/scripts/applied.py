"""Portfolios under caps, sparse fits, transport and fine grids, each beside a peer.

usage: python -m benchmarks.scripts.applied [--only TEXT] [--no-peers]

The peer's error is the larger of its violation and its objective's excess over ours.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..peers import applied_peers as peers
from ..peers.loss_peers import Absent
from ..problems import applied_families as made
from ..table import output_parser, write_table
from ..timing import scaled


class Case(NamedTuple):
    make: Callable[[], Any]
    peer: Callable[[Any], Any]
    ours: Callable[[Any], Any] = peers.subgrad


def dense(fit: Any) -> Any:
    return dataclasses.replace(fit, A=fit.A.toarray())


_SCENARIOS = scaled(10**4)
CASES = {
    **{
        f"mean-CVaR(1e4, {n})": Case(partial(made.mean_cvar, _SCENARIOS, n), peers.as_oracle)
        for n in (400, 2000)
    },
    **{
        f"capped quadratic(1e4, {n})": Case(
            partial(made.capped_quadratic, _SCENARIOS, scaled(n)), peers.cvqp
        )
        for n in (500, 2000)
    },
    **{
        f"CVXPY caps(2e4, 50, {caps})": Case(
            partial(made.capped_return, 2 * _SCENARIOS, 50, caps),
            peers.compilation_and_two_solves,
            peers.modelled,
        )
        for caps in (1, 2, 3)
    },
    "turnover(1000, 500)": Case(partial(made.turnover, 1000, scaled(500)), peers.highs),
    "CVXPY turnover(1000, 500)": Case(
        partial(made.turnover, 1000, scaled(500)), peers.highs, peers.modelled
    ),
    "curves(5000, 19)": Case(partial(made.curves, scaled(5000), 19), peers.sparse_quantreg),
    **{
        f"effects(54000, 275), {q}": Case(
            partial(made.effects, scaled(54_000), 275, q), peers.sparse_quantreg
        )
        for q in (0.1, 0.5)
    },
    "dense effects(4360, 551)": Case(lambda: dense(made.effects(4360, 551)), peers.as_sparse),
    **{
        f"uneven transport(1000), draw {seed + 1}": Case(
            partial(made.uneven_transport, scaled(1000), seed), peers.equal_masses
        )
        for seed in (0, 1)
    },
    **{f"band pass({n})": Case(partial(made.band_pass, n), peers.piqp) for n in (199, 599)},
    **{f"minimax({n})": Case(partial(made.minimax, n), peers.piqp) for n in (50, 100, 200)},
}
COLUMNS = ["problem", "seconds", "peer", "its seconds", "ratio", "its error"]


def measure(case: Case, with_peer: bool) -> list[str]:
    problem = case.make()
    try:
        x, seconds = case.ours(problem)
    except RuntimeError as failure:
        return [f"failed: {failure}"]
    fun, violation = problem.check(x)
    cells = [f"{seconds:.3g}" + (f" (off by {violation:.0e})" if violation > 1e-5 else "")]
    if not with_peer:
        return cells
    cells.append(peers.NAMES[case.peer])
    try:
        x, its_seconds = case.peer(problem)
    except (Absent, ImportError) as absent:
        return [*cells, f"skipped: {absent}"]
    cells += [f"{its_seconds:.3g}", f"{its_seconds / seconds:.3g}"]
    if x is None:
        return cells
    its_fun, its_violation = problem.check(x)
    return [*cells, f"{max(its_violation, (its_fun - fun) / abs(fun)):.0e}"]


def main() -> None:
    parser = output_parser(__doc__)
    parser.add_argument("--only", default="", help="run the problems whose names hold this text")
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    rows = (
        [name, *measure(case, not options.no_peers)]
        for name, case in CASES.items()
        if options.only in name
    )
    write_table(COLUMNS, rows, options.output / "applied.md")


if __name__ == "__main__":
    main()
