"""Time against the number of rows, on tangent(m, 50).

usage: python -m benchmarks.scripts.growth [--limit SECONDS] [--most-rows M]
"""

from __future__ import annotations

from collections.abc import Iterator

from ..table import output_parser, write_table
from ..timing import scaled
from .compare import Case, judged, measure, product_seconds

SOLVERS = ["subgrad", "row generation", "HiGHS simplex", "Clarabel"]
ROWS = [10**3, 10**4, 10**5, 10**6, 10**7]
"""The last takes 4 GB."""


def rows_of_table(sizes: list[int], limit: float) -> Iterator[list[str]]:
    """A solver is left out once ten times its last time would be over the limit."""
    remaining = SOLVERS
    for m in sizes:
        case = Case("tangent", (m, 50))
        problem = case.make()
        outcomes = {solver: measure(solver, case, problem, limit) for solver in remaining}
        outcomes = judged(outcomes, case.tol)
        cells = [str(outcomes.get(solver, "")) for solver in SOLVERS]
        yield [f"{m:,}", *cells, f"{product_seconds(problem):.3g}"]
        remaining = [solver for solver in remaining if 10 * outcomes[solver].seconds <= limit]


def main() -> None:
    parser = output_parser(__doc__)
    parser.add_argument("--limit", type=float, default=20, help="seconds for one solve")
    parser.add_argument("--most-rows", type=float, default=scaled(ROWS[-1]))
    options = parser.parse_args()
    rows = rows_of_table([m for m in ROWS if m <= options.most_rows], options.limit)
    write_table(["rows", *SOLVERS, "one `A @ x`"], rows, options.output / "growth.md")


if __name__ == "__main__":
    main()
