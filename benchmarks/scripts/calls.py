"""Oracle calls to a proved 1e-6, on smooth functions beside L-BFGS-B and on nonsmooth ones.

The times are those of one call, in the oracle and outside it. The memory is beyond the data's.

usage: python -m benchmarks.scripts.calls
"""

from __future__ import annotations

import itertools
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.optimize

import subgrad as sg

from ..memory import extra_megabytes
from ..problems import oracles
from ..problems.families import DATA
from ..table import output_parser, write_table
from ..timing import Timed


def logistic(n: int, samples: int = 5000, seed: int = 0) -> oracles.Oracle:
    """The logistic loss on correlated columns, with a ridge inside the oracle."""
    r = np.random.default_rng(seed)
    X = r.standard_normal((samples, n)) @ (np.eye(n) + r.standard_normal((n, n)) / np.sqrt(n))
    score = X @ r.standard_normal(n) + 0.3 * np.sqrt(n) * r.standard_normal(samples)
    X *= np.sign(score)[:, np.newaxis]

    def oracle(w: np.ndarray) -> tuple[float, np.ndarray]:
        margins = X @ w
        misses = np.exp(-np.logaddexp(0, margins))
        return np.logaddexp(0, -margins).sum() + w @ w / 2, w - X.T @ misses

    return oracle


def costs(solve: Callable[..., sg.Result], oracle: oracles.Oracle, **problem: Any) -> list[str]:
    """The status, the calls, the milliseconds of a call on each side, and the extra memory."""
    timed, runs = Timed(oracle), []

    def run() -> None:
        start = time.perf_counter()
        runs.append((solve(timed, **problem), time.perf_counter() - start))

    megabytes = extra_megabytes(run)
    [(result, seconds)] = runs
    times = [
        f"{1000 * part / result.nfev:.2f}" for part in (timed.seconds, seconds - timed.seconds)
    ]
    return [str(result.status), str(result.nfev), *times, f"{megabytes:.0f}"]


def smooth_rows() -> Iterator[list[str]]:
    for n in (20, 100, 500, 5000):
        oracle, start = logistic(n), np.zeros(n)
        peer = scipy.optimize.minimize(oracle, start, jac=True, method="L-BFGS-B")
        yield [f"logistic({n})", *costs(sg.minimize, oracle, x0=start), str(peer.nfev)]


def lagrangian_row(name: str, **options: Any) -> list[str]:
    oracle, size = oracles.covering_lagrangian(name)
    figures = costs(sg.maximize, oracle, x0=np.zeros(size), domain=sg.Box(0, 100), **options)
    return [f"{name} Lagrangian", *figures]


def nonsmooth_rows() -> Iterator[list[str]]:
    rows = []
    for make, size in oracles.BOXES:
        oracle, start, _ = make()
        figures = costs(sg.minimize, oracle, x0=start, domain=sg.Box(-size, size))
        rows.append([make.__name__, *figures])
    rows += [lagrangian_row(name) for name in ("scp51", "scpa1")]
    yield from rows
    mean = statistics.geometric_mean(int(row[2]) for row in rows)
    yield ["geometric mean of these six", "", f"{mean:.0f}"]
    yield lagrangian_row("rail507", time_limit=45)


def main() -> None:
    output = output_parser(__doc__).parse_args().output
    columns = ["problem", "status", "calls", "oracle, ms", "ours, ms", "MB", "L-BFGS-B's calls"]
    rows = itertools.chain(smooth_rows(), nonsmooth_rows() if DATA.is_dir() else ())
    write_table(columns, rows, output / "calls.md")


if __name__ == "__main__":
    main()
