"""Smooth losses against the tools that their users have.

usage: python -m benchmarks.scripts.likelihoods [--only TEXT]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import subgrad as sg

from ..peers import smooth_peers as peers
from ..problems import smooth_families as families
from ..table import case_parser, write_table
from ..timing import scaled, timed


class Race(NamedTuple):
    arguments: dict[str, Any]
    peers: dict[str, Callable[[], np.ndarray]]


def tall(is_logit: bool) -> Race:
    X, y = (families.logit if is_logit else families.counts)(scaled(10**6), 50)
    loss = sg.Logistic(X * y[:, np.newaxis]) if is_logit else sg.Poisson(X, y)
    fits = {"scikit-learn": peers.scikit_learn, "glum": peers.glum}
    return Race({"objective": loss}, {k: partial(fit, X, y, is_logit) for k, fit in fits.items()})


def ordered() -> Race:
    X, y = families.logit(scaled(20_000), 30)
    A, rises = X * y[:, np.newaxis], np.diff(np.eye(30)[:10], axis=0)
    arguments = {
        "objective": sg.Logistic(A) + sg.L1(20),
        "constraints": sg.LinearConstraints(rises, lb=0),
    }
    return Race(arguments, {"Clarabel": partial(peers.clarabel, A, 20, rises)})


def fixed_effects() -> Race:
    A, y = families.fixed_effects(scaled(50_000), scaled(400))
    irls = partial(peers.reweighted_least_squares, A, y)
    return Race({"objective": sg.Poisson(A, y)}, {"IRLS in SciPy": irls})


def balancing() -> Race:
    M, means = families.balancing(scaled(10**5), 50)
    arguments = {
        "objective": sg.RelativeEntropy(1 / M.shape[1]),
        "domain": sg.Simplex(),
        "constraints": sg.LinearConstraints(M, means, means),
    }
    return Race(arguments, {"Newton on the dual": partial(peers.newton_on_the_dual, M, means)})


RACES: dict[str, Callable[[], Race]] = {
    "logit, 1,000,000 by 50": partial(tall, True),
    "Poisson, 1,000,000 by 50": partial(tall, False),
    "logit with L1 and an order, 20,000 by 30": ordered,
    "Poisson, 50,000 rows and 400 dummies": fixed_effects,
    "entropy balancing, 100,000 weights and 50 moments": balancing,
}


def row(name: str, limit: float) -> list[str]:
    race = RACES[name]()
    solve = partial(sg.minimize, **race.arguments, time_limit=limit)
    result, seconds = timed(solve)
    answers = {peer: timed(fit) for peer, fit in race.peers.items()}
    peer = min(answers, key=lambda peer: answers[peer][1])
    x, peer_seconds = answers[peer]
    return [
        name,
        f"{seconds:.3g}" if result.success else result.status,
        str(result.passes),
        peer,
        f"{peer_seconds:.3g}",
        f"{abs(race.arguments['objective'](x) / result.fun - 1):.0e}",
    ]


def main() -> None:
    options = case_parser(__doc__, 60, "the seconds that subgrad may take").parse_args()
    columns = ["problem", "subgrad, s", "passes", "peer", "its s", "values differ by"]
    rows = (row(name, options.limit) for name in RACES if options.only in name)
    write_table(columns, rows, options.output / "likelihoods.md")


if __name__ == "__main__":
    main()
