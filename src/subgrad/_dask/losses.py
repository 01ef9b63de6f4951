"""A loss over a Dask array. Of each chunk only the near rows and one aggregate come back."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._input import checks
from .chunks import Chunks, chunk_matrix, evenly_spaced
from .jobs import Job

_LEAST_CHUNKS = 8
"""A sample draws on at least so many chunks, as the rows may be sorted."""


@dataclass(frozen=True)
class _Request:
    query: Any
    """Asks for an aggregate, or for the sums under some duals."""
    fraction: float
    """Of a chunk's rows, the share to read."""
    b_sign: float
    columns: int
    name: str


class ChunkedLoss(Chunks):
    def __init__(self, A: Any, b: Any, weights: Any, counts: Any, b_name: str) -> None:
        super().__init__(A)
        if self.columns == 0:
            raise ValueError("A has no columns")
        if not checks.is_dask(b):
            b = checks.finite_numbers(b, b_name, self.rows)
        if not checks.is_dask(weights):
            weights = checks.weights(weights, "weights", self.rows)
        if not checks.is_dask(counts):
            counts = checks.weights(counts, "y", self.rows)
        named = (b, b_name), (weights, "weights"), (counts, "y")
        self._vectors = [self.aligned(*vector) for vector in named]

    def build(self, name: str, b_sign: float) -> _core.LossRows:
        start_pass = partial(self._start_pass, name, b_sign)
        return _core.remote_loss_rows(self.rows, self.columns, start_pass)

    def _start_pass(self, name: str, b_sign: float, query: Any, share: float) -> Job:
        chosen, fraction = np.flatnonzero(self.sizes), 1.0
        if share < 1:
            wanted = max(math.ceil(share * chosen.size), min(_LEAST_CHUNKS, chosen.size))
            chosen = chosen[evenly_spaced(wanted, chosen.size)]
            fraction = min(1.0, share * self.rows / int(self.sizes[chosen].sum()))
        request = _Request(query, fraction, b_sign, self.columns, name)
        return self.start_pass(chosen, partial(_read, request), self._vectors, _merge)


def _read(
    request: _Request, chunk: Any, first_row: NDArray[np.int64], b: Any, weights: Any, counts: Any
) -> Any:
    first, name = int(first_row[0]), request.name
    matrix = chunk_matrix(chunk, f"{name}: A", first, request.columns)
    b = checks.finite_numbers(b, f"{name}: b", matrix.rows, first)
    weights = checks.weights(weights, f"{name}: weights", matrix.rows, first)
    counts = checks.weights(counts, f"{name}: y", matrix.rows, first)
    a = matrix.view(f"{name}: A", first)
    return _core.pass_chunk(
        a, b, weights, counts, request.b_sign, request.query, request.fraction, first
    )


def _merge(first: Any, *others: Any) -> Any:
    merged = copy.copy(first)  # a task may run again, so its input must stay as it is
    for other in others:
        merged.include(other)
    return merged
