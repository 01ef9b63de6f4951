"""Sparse fits against the specialists, each asked for a gap of about 1e-6.

usage: python -m benchmarks.scripts.fits [--only TEXT]
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import subgrad as sg

from ..peers import fit_peers as peers
from ..problems import fit_families as families
from ..table import case_parser, write_table
from ..timing import scaled, timed


class Race(NamedTuple):
    """Each peer returns a point for every objective."""

    objectives: list[Any]
    peers: dict[str, Callable[[], list[np.ndarray]]]
    domain: Any = None

    def solve(self) -> list[sg.Result]:
        if len(self.objectives) == 1:
            return [sg.minimize(self.objectives[0], domain=self.domain)]
        solver, results = sg.Solver(self.objectives[0]), []
        for objective in self.objectives:
            solver.update(objective=objective)
            results.append(solver.solve())
        return results


def _data(m: int, n: int, **kind: float) -> tuple[Any, np.ndarray]:
    X = families.design(scaled(m), max(50, scaled(n)), **kind)
    return X, families.response(X)


def lasso(m: int, n: int, share: float, ridge: float = 0, **kind: float) -> Race:
    """The weight of `L1` is this share of the least that leaves all coefficients at zero."""
    X, y = _data(m, n, **kind)
    l1 = share * np.abs(X.T @ y).max()
    objective = 0.5 * sg.SumSquares(X, y) + sg.L1(l1) + sg.SquaredL2(ridge * l1)
    return Race([objective], peers.elastic_net(X, y, l1, ridge * l1))


def logit(m: int, n: int, share: float, **kind: float) -> Race:
    X, y = _data(m, n, **kind)
    labels = np.where(y > 0, 1.0, -1.0)
    l1 = share * np.abs(X.T @ labels).max() / 2
    A = X * labels[:, np.newaxis]
    return Race(
        [sg.Logistic(A if isinstance(A, np.ndarray) else A.tocsr()) + sg.L1(l1)],
        peers.logit(X, labels, l1),
    )


def nonnegative(m: int, n: int, **kind: float) -> Race:
    X, y = _data(m, n, **kind)
    return Race([0.5 * sg.SumSquares(X, y)], peers.elastic_net(X, y, 0, 0, True), sg.Box(0))


def path(m: int, n: int, **kind: float) -> Race:
    X, y = _data(m, n, **kind)
    X.flags.writeable = False  # so that the solver neither copies nor compares it
    weights, loss = np.abs(X.T @ y).max() * np.logspace(0, -2, 50), 0.5 * sg.SumSquares(X, y)
    return Race([loss + sg.L1(l1) for l1 in weights], peers.path(X, y, weights))


def svm(m: int, n: int) -> Race:
    X, y = _data(m, n)
    labels, ridge = np.where(y > 0, 1.0, -1.0), len(y) / 10
    objective = sg.Hinge(X * labels[:, np.newaxis], 1) + sg.SquaredL2(ridge)
    return Race([objective], peers.svm(X, labels, ridge))


RACES: dict[str, Callable[[], Race]] = {
    "lasso, 10,000 by 1,000": partial(lasso, 10_000, 1000, 0.01),
    "lasso, correlated": partial(lasso, 10_000, 1000, 0.002, correlation=0.95),
    "lasso, 500 by 20,000": partial(lasso, 500, 20_000, 0.05),
    "lasso, sparse, 20,000 by 20,000": partial(lasso, 20_000, 20_000, 0.03, density=0.002),
    "elastic net, 10,000 by 1,000": partial(lasso, 10_000, 1000, 0.01, 1),
    "elastic net, 500 by 20,000, correlated": partial(lasso, 500, 20_000, 0.05, 1, correlation=0.9),
    "logit, 10,000 by 1,000": partial(logit, 10_000, 1000, 0.05),
    "logit, 500 by 20,000": partial(logit, 500, 20_000, 0.1),
    "logit, sparse, 20,000 by 20,000": partial(logit, 20_000, 20_000, 0.1, density=0.002),
    "nonnegative, 10,000 by 1,000": partial(nonnegative, 10_000, 1000),
    "nonnegative, correlated": partial(nonnegative, 10_000, 1000, correlation=0.95),
    "nonnegative, sparse, 50,000 by 5,000": partial(nonnegative, 50_000, 5000, density=0.005),
    "path of 50, 5,000 by 300": partial(path, 5000, 300),
    "SVM with a strong ridge, 15,000 by 100": partial(svm, 15_000, 100),
}


def row(name: str) -> list[str]:
    race = RACES[name]()
    results, seconds = timed(race.solve)
    answers = {}
    with warnings.catch_warnings(action="ignore"):
        for peer, fit in race.peers.items():
            fit()  # skglm compiles itself
            answers[peer] = timed(fit)
    peer = min(answers, key=lambda peer: answers[peer][1])
    points, peer_seconds = answers[peer]
    triples = zip(race.objectives, points, results, strict=True)
    excess = max(objective(x) / result.fun - 1 for objective, x, result in triples)
    ours = f"{seconds:.3g}" if all(result.success for result in results) else "fails"
    return [
        name,
        ours,
        peer,
        f"{peer_seconds:.3g}",
        f"{peer_seconds / seconds:.2g}",
        f"{excess:.0e}",
    ]


def main() -> None:
    options = case_parser(__doc__, 0, "not used").parse_args()
    columns = ["problem", "subgrad, s", "peer", "its s", "ratio", "its excess"]
    rows = (row(name) for name in RACES if options.only in name)
    write_table(columns, rows, options.output / "fits.md")


if __name__ == "__main__":
    main()
