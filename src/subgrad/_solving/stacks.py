"""Rows that are added a few at a time go to the core as one block, so that a solve does not take
longer with every block that has been added."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._input.checks import Vector
from .._model.constraints import Block, LinearConstraints, Shaper
from .._model.scope import Scope

_STACKED_TOGETHER = 16
"""Stacking makes the core build its master anew, which so many solves make up for."""
_SMALL_BLOCK = 2**10
"""Entries. A pass over more takes longer than it does to visit the block."""
_FULL_STACK = 2**18
"""Entries. A stack is copied whenever it grows."""

Weights = tuple[NDArray[np.int64], Vector]
"""Members of a block, and their multipliers."""


class Built(NamedTuple):
    """One of the core's blocks."""

    block: _core.Constraints
    shape: Shaper
    scope: Scope
    stack: LinearConstraints | None = None
    ends: tuple[int, ...] = ()
    """Of a stack: 0, and where the rows of each of the caller's blocks end."""


def _is_small(block: Block) -> bool:
    """One with a NaN stays apart, so that the error names it."""
    if type(block) is not LinearConstraints or not 0 < block._entries <= _SMALL_BLOCK:
        return False
    return bool((abs(block._a.arrays()[0]) <= 1e100).all())


def restacked(built: list[Built], blocks: list[Block]) -> list[Built]:
    """With the last of them as a stack, or a part of the stack before, if that is due."""
    count = _STACKED_TOGETHER
    if len(built) < count or any(one.ends for one in built[-count:]):
        return built
    last: list[Any] = blocks[-count:]
    if not all(map(_is_small, last)):
        return built
    kept = built[:-count]
    ends: tuple[int, ...] = (0,)
    if kept and kept[-1].stack and kept[-1].stack._entries < _FULL_STACK:
        below = kept.pop()
        last, ends = [below.stack, *last], below.ends
    more = itertools.accumulate((block._rows for block in last[-count:]), initial=ends[-1])
    stack = LinearConstraints(
        np.vstack([one._a.data.toarray() if one._a.sparse else one._a.data for one in last]),
        np.concatenate([np.broadcast_to(one._lower, one._rows) for one in last]),
        np.concatenate([np.broadcast_to(one._upper, one._rows) for one in last]),
    )
    scope = Scope(stack._a.columns)
    return [*kept, Built(*stack._build("constraints", scope), scope, stack, (*ends[:-1], *more))]


def by_block(shapes: list[tuple[Shaper, tuple[int, ...]]], weights: list[Weights]) -> list[Any]:
    """The multipliers of each of the caller's blocks."""
    found = []
    for (shape, ends), own in zip(shapes, weights, strict=True):
        y = shape(*own)
        found += [y[first:end] for first, end in itertools.pairwise(ends)] if ends else [y]
    return found
