"""The rows of a Farkas certificate, by the caller's names for them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._input import checks

_SHOWN = 10


def conflict_of(certificate: list[Any], name: Callable[[int, Any], str]) -> list[str]:
    """A line for each of the heaviest rows. `name` takes a block's index and one of its members."""
    found, total = [], 0
    for block, y in enumerate(certificate):
        members, weights = _entries(y)
        total += int(np.count_nonzero(weights))
        first = np.argsort(-abs(weights), kind="stable")[:_SHOWN]
        found += [(block, members[k], float(weights[k])) for k in first if weights[k]]
    found.sort(key=lambda entry: -abs(entry[2]))
    lines = [f"{name(block, member)} (weight {y:+.3g})" for block, member, y in found[:_SHOWN]]
    more = total - len(lines)
    return [*lines, f"and {more} more in the certificate"] if more else lines


def _entries(y: Any) -> tuple[Sequence[Any], Any]:
    if isinstance(y, dict):
        return list(y), np.fromiter(y.values(), float)
    members: Any = y.coords[0] if checks.is_sparse(y) else np.flatnonzero(y)
    return members.tolist(), y.data if checks.is_sparse(y) else y[members]
