"""Rows in a Dask array. Each pass sends x to the chunks and merges their near rows in a tree."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .._input.matrix import Matrix
from .chunks import Chunks, chunk_matrix, evenly_spaced
from .jobs import Job

_SURPLUS = 4
"""A chunk returns this multiple of its part of the wanted rows, and of the number of variables.

That is nearly always all that it has among the nearest.
"""


@dataclass
class NearRows:
    """The worst violation over some chunks, and their nearest rows with their global numbers."""

    absolute: float
    relative: float
    numbers: NDArray[np.int64]
    distances: Vector
    rows: Any
    lower: Vector
    upper: Vector

    def core_matrix(self) -> _core.Matrix:
        self._matrix = Matrix(self.rows, "A")  # kept for as long as the core reads it
        return self._matrix.view("A")


@dataclass(frozen=True)
class _Query:
    x: Vector
    share: float
    """Of a chunk's rows, the share to return."""
    most: int
    recession: bool
    name: str


class ChunkedRows(Chunks):
    def __init__(self, A: Any, lb: Any, ub: Any) -> None:
        super().__init__(A)
        self._limits = [
            None if limit is None else self.aligned(limit, name)
            for limit, name in ((lb, "lb"), (ub, "ub"))
        ]
        if not any(isinstance(limit, da.Array) for limit in self._limits):
            checks.limits(lb, ub, self.rows)

    def limits_with(self, lb: Any, ub: Any) -> list[Any]:
        pairs = zip((lb, ub), self._limits, strict=True)
        return [last if new is None else new for new, last in pairs]

    def build(self, name: str) -> _core.Constraints:
        return _core.remote_rows(self.rows, partial(self._start_scan, name))

    def multipliers(self, members: NDArray[np.int64], weights: Vector) -> Any:
        sparse = scipy.sparse.coo_array((weights, (members,)), shape=(self.rows,))
        sparse.sum_duplicates()
        return sparse

    def _start_scan(
        self, name: str, asked: list[tuple[Vector, int]], fraction: float, recession: bool
    ) -> Job:
        """One pass, for all of the points and their numbers of rows to keep."""
        chosen = evenly_spaced(math.ceil(fraction * self.sizes.size), self.sizes.size)
        rows = max(1, self.sizes[chosen].sum())
        queries = [_Query(x, _SURPLUS * k / rows, k, recession, f"{name}: A") for x, k in asked]
        merge = partial(_merge_all, [keep for _, keep in asked])
        return self.start_pass(chosen, partial(_scan_all, queries), self._limits, merge)


def _scan_all(
    queries: list[_Query], chunk: Any, first_row: NDArray[np.int64], lb: Any, ub: Any
) -> list[NearRows]:
    first = int(first_row[0])
    matrix = chunk_matrix(chunk, queries[0].name, first, queries[0].x.size)
    lower, upper = checks.limits(lb, ub, matrix.rows, first)
    return [_scan(query, matrix, first, lower, upper) for query in queries]


def _scan(query: _Query, matrix: Matrix, first: int, lower: Vector, upper: Vector) -> NearRows:
    keep = min(query.most, math.ceil(query.share * matrix.rows) + _SURPLUS * matrix.columns)
    view = matrix.view(query.name, first)
    # On one thread, as the scheduler runs the chunks side by side.
    absolute, relative, near, distances = _core.scan_chunk(
        view, lower, upper, query.x, keep, query.recession, 1
    )
    lower, upper = (np.broadcast_to(side, matrix.rows)[near] for side in (lower, upper))
    return NearRows(absolute, relative, first + near, distances, matrix.data[near], lower, upper)


def _merge_all(keeps: list[int], *answers: list[NearRows]) -> list[NearRows]:
    return [_merge(*parts) for parts in zip(keeps, *answers, strict=True)]


def _merge(keep: int, *parts: NearRows) -> NearRows:
    def joined(field: str) -> Any:
        return np.concatenate([getattr(part, field) for part in parts])

    order = np.lexsort((joined("numbers"), joined("distances")))[:keep]
    sparse = any(scipy.sparse.issparse(part.rows) for part in parts)
    rows = (
        scipy.sparse.vstack([scipy.sparse.csr_array(part.rows) for part in parts], format="csr")
        if sparse
        else joined("rows")
    )
    return replace(
        parts[0],
        absolute=max(part.absolute for part in parts),
        relative=max(part.relative for part in parts),
        rows=rows[order],
        **{field: joined(field)[order] for field in ("numbers", "distances", "lower", "upper")},
    )
