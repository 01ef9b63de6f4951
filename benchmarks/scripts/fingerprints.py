"""A digest of every result on a fixed set of problems, to show that a change alters no bit.

Write the digests with one build, and check them with another on the same machine.

usage: python -m benchmarks.scripts.fingerprints {write,check} FILE
"""

from __future__ import annotations

import argparse
import hashlib
import json
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import subgrad as sg

from ..problems import public
from . import compare, losses

sys.path.append(str(Path(__file__).parents[2] / "tests" / "support"))

import random_draws

SEEDS = range(40)
LARGE_KINDS = ("large", "tall", "wide")
MOST_ITERATIONS = 300


def problems() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each kind of random problem, the public files, and the benchmarks."""
    for kind in random_draws.KINDS:
        for seed in SEEDS[::8] if kind in LARGE_KINDS else SEEDS:
            draw = random_draws.draw(kind, seed)
            if "time_limit" not in draw.options:
                yield f"{kind} {seed}", {**draw.problem.arguments, **draw.options}
    for collection in "netlib_more", "maros_meszaros":
        for name in public.optima(collection):
            yield name, public.read(collection, name).arguments()
    for case in compare.CASES:
        yield str(case), case.make().arguments()
    for name, fit in losses.CASES.items():
        if name != losses.TENFOLD:
            yield name, fit.make().arguments()


def digest(arguments: dict[str, Any]) -> str:
    result = sg.minimize(**{"max_iter": MOST_ITERATIONS, **arguments})
    numbers = result.x, result.fun, result.bound, result.nit, result.nfev, result.passes
    fields = str(result.status), [np.asarray(entry).tobytes() for entry in numbers]
    return hashlib.sha256(pickle.dumps(fields)).hexdigest()[:16]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["write", "check"])
    parser.add_argument("file", type=Path)
    options = parser.parse_args()
    digests = {name: digest(arguments) for name, arguments in problems()}
    if options.action == "write":
        options.file.write_text(json.dumps(digests, indent=0))
        return 0
    written = json.loads(options.file.read_text())
    changed = [name for name in digests | written if digests.get(name) != written.get(name)]
    print(f"{len(changed)} of {len(digests)} results differ", *changed[:10], sep="\n")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main())
