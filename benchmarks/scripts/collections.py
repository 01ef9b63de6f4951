"""Times subgrad beside HiGHS on Netlib's LPs, and beside PIQP on Maros and Mészáros's QPs.

usage: python -m benchmarks.scripts.collections [--limit SECONDS] [--only TEXT] [COLLECTION ...]
"""

from __future__ import annotations

import statistics
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problems import public
from ..problems.public import Program
from ..table import case_parser, write_table
from ..timing import median_seconds

ACCURACY = 1e-5
"""Ten times the default tolerance, as the recorded optima are themselves good to about 1e-6."""

Solver = Callable[[Program, float], tuple[np.ndarray, str]]
"""Takes a time limit. With x it gives "optimal", or else its own word for how it ended."""


def subgrad(program: Program, limit: float) -> tuple[np.ndarray, str]:
    import subgrad as sg

    result = sg.minimize(**program.arguments(), time_limit=limit)
    return result.x, str(result.status)


def highs(program: Program, limit: float) -> tuple[np.ndarray, str]:
    import highspy

    A, n = program.A, len(program.c)
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("time_limit", float(limit))
    model.addVars(n, program.lower, program.upper)
    model.changeColsCost(n, np.arange(n, dtype=np.int32), program.c)
    model.addRows(
        A.shape[0], program.row_lower, program.row_upper, A.nnz, A.indptr[:-1], A.indices, A.data
    )
    model.run()
    status = model.modelStatusToString(model.getModelStatus()).lower()
    return np.array(model.getSolution().col_value), status


def piqp(program: Program, limit: float) -> tuple[np.ndarray, str]:
    """It has no time limit, but ends after 250 iterations."""
    import piqp

    equal = program.row_lower == program.row_upper
    solver = piqp.SparseSolver()
    solver.setup(
        sp.csc_matrix(program.P),
        program.c,
        sp.csc_matrix(program.A[equal]),
        program.row_upper[equal],
        sp.csc_matrix(program.A[~equal]),
        program.row_lower[~equal],
        program.row_upper[~equal],
        program.lower,
        program.upper,
    )
    status = solver.solve()
    return solver.result.x.copy(), "optimal" if status == piqp.PIQP_SOLVED else status.name


COLLECTIONS: dict[str, tuple[str, str, Solver]] = {
    "netlib_more": ("Netlib", "HiGHS", highs),
    "maros_meszaros": ("Maros–Mészáros", "PIQP", piqp),
}
"""By its folder: the title, the peer's name, and the peer."""
SUMMARY_COLUMNS = [
    "collection",
    "files",
    "subgrad solves",
    "peer",
    "it solves",
    "our time over its",
    "with our failures",
]


class Outcome(NamedTuple):
    seconds: float
    failure: str

    def __str__(self) -> str:
        return f"{self.seconds:.3g}" + (f" ({self.failure})" if self.failure else "")


def measure(solver: Solver, program: Program, optimum: float, limit: float) -> Outcome:
    answers = []
    seconds = median_seconds(lambda: answers.append(solver(program, limit)), budget=0.2)
    x, status = answers[0]
    if status != "optimal":
        return Outcome(seconds, status)
    fun, violation = program.check(x)
    error = max(violation, abs(fun - optimum) / max(1, abs(optimum)))
    return Outcome(seconds, "" if error <= ACCURACY else f"off by {error:.0e}")


def summary(pairs: list[tuple[Outcome, Outcome]], peer: str, limit: float) -> list[str]:
    """The cells of SUMMARY_COLUMNS after the name."""
    ours, theirs = (sum(not one.failure for one in side) for side in zip(*pairs, strict=True))
    both = [a.seconds / b.seconds for a, b in pairs if not a.failure and not b.failure]
    # Leaving our failures out would flatter us, so the second mean charges each the whole limit.
    charged = [(limit if a.failure else a.seconds) / b.seconds for a, b in pairs]
    means = [f"{statistics.geometric_mean(each):.2f}" if each else "" for each in (both, charged)]
    return [str(len(pairs)), str(ours), peer, str(theirs), *means]


def run(collection: str, only: str, limit: float, output: Path) -> list[str]:
    """Writes the table of its files, and returns its row of the summary."""
    title, name_of_peer, peer = COLLECTIONS[collection]
    optima = {name: value for name, value in public.optima(collection).items() if only in name}
    if not optima:
        print(f"{collection}: no such problems in {public.DATA}\n")
        return [title, "0"]
    for solver in (subgrad, peer):  # so that no time includes an import
        solver(public.read(collection, next(iter(optima))), limit)
    pairs = []

    def row(name: str) -> list[str]:
        program = public.read(collection, name)
        ours, theirs = (measure(solver, program, optima[name], limit) for solver in (subgrad, peer))
        pairs.append((ours, theirs))
        cells = name, *program.A.shape, ours, theirs, f"{ours.seconds / theirs.seconds:.2f}"
        return list(map(str, cells))

    columns = ["file", "rows", "columns", "subgrad", name_of_peer, "ours over its"]
    write_table(columns, map(row, optima), output / f"{collection}.md")
    return [title, *summary(pairs, name_of_peer, limit)]


def main() -> None:
    parser = case_parser(__doc__, 20, "seconds for one solve")
    names = list(COLLECTIONS)
    parser.add_argument("collections", nargs="*", default=names, help=" or ".join(names))
    options = parser.parse_args()
    if unknown := [name for name in options.collections if name not in names]:
        parser.error(f"there is no collection {unknown[0]!r}")
    rows = [run(name, options.only, options.limit, options.output) for name in options.collections]
    write_table(SUMMARY_COLUMNS, rows, options.output / "collections.md")


if __name__ == "__main__":
    main()
