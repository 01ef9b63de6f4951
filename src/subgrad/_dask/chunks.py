"""A Dask matrix as chunks of whole rows, and the graph of one pass over some of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import dask
import dask.array as da
import numpy as np
import scipy.sparse
from dask.delayed import Delayed
from numpy.typing import NDArray

from .._input import checks
from .._input.matrix import Matrix
from .collections import as_array
from .jobs import Job, start

_FAN_IN = 8
"""Answers merged by one task: enough to keep the tree shallow, and few enough to hold at once."""


class Chunks:
    def __init__(self, A: Any) -> None:
        A = as_array(A, "A")
        if A.ndim != 2:
            raise ValueError(f"A must be a matrix, but has shape {A.shape}")
        if any(math.isnan(size) for size in A.shape):
            raise ValueError("A has chunks of unknown size; call A.compute_chunk_sizes() first")
        if A.dtype.kind not in "fiubO":
            raise TypeError(f"A must hold real numbers, not {A.dtype}")
        self.rows, self.columns = map(int, A.shape)
        self.sizes = np.array(A.chunks[0], np.int64)
        self.sources: list[Any] = [type(self), A]
        """What a `Solver` knows it again by. A NumPy vector is taken to have changed."""
        if A.numblocks[1] > 1:
            A = da.blockwise(
                _join_columns, "ik", A, "ij", new_axes={"k": A.shape[1]}, meta=np.empty((0, 0))
            )
        self.a = A

    def aligned(self, vector: Any, name: str) -> Any:
        """A number, or a Dask vector with the chunks of the rows."""
        vector = as_array(vector, name)
        self.sources += [name == "lb", vector if isinstance(vector, da.Array) else object()]
        if not isinstance(vector, da.Array) or vector.ndim == 0:
            vector = checks.numbers(vector, name, self.rows)
            if vector.ndim:
                return da.from_array(vector, chunks=(self.a.chunks[0],), name=False)
            self.sources[-1] = float(vector)
            return float(vector)
        if vector.shape not in ((self.rows,), (self.rows, 1)):
            raise ValueError(f"{name} has shape {vector.shape}, but needs {(self.rows,)}")
        return (vector if vector.ndim == 1 else vector[:, 0]).rechunk((self.a.chunks[0],))

    def start_pass(
        self,
        chosen: NDArray[np.int64],
        read: Callable[..., Any],
        vectors: list[Any],
        merge: Callable[..., Any],
    ) -> Job:
        """Call read(chunk, [its first row], *its part of each vector), and merge(*answers).

        The answers are merged in a tree, in the order of the chunks.
        """
        firsts = da.from_array(np.cumsum(self.sizes) - self.sizes, chunks=1, name=False)
        indexed = [
            item
            for vector in vectors
            for item in (vector, "i" if isinstance(vector, da.Array) else None)
        ]
        # One blockwise layer fuses with those that make the chunks, so no chunk changes workers.
        answers = da.blockwise(
            read,
            "ij",
            self.a,
            "ij",
            firsts,
            "i",
            *indexed,
            align_arrays=False,
            meta=np.empty((0, 0), object),
        )
        level = _first_column(answers, chosen)
        while len(level) > 1:
            groups = (level[i : i + _FAN_IN] for i in range(0, len(level), _FAN_IN))
            level = [dask.delayed(merge)(*group) for group in groups]
        return start(level[0])


def _first_column(array: Any, chosen: NDArray[np.int64]) -> list[Any]:
    """Those blocks as delayed objects. With query planning, an array has no `to_delayed`."""
    if hasattr(array, "to_delayed"):
        return list(array.to_delayed()[chosen, 0])
    array = array.optimize()
    graph, keys = array.__dask_graph__(), array.__dask_keys__()
    return [Delayed(keys[i][0], graph) for i in chosen]


def evenly_spaced(wanted: int, count: int) -> NDArray[np.int64]:
    """The middles of `wanted` equal stretches of range(count)."""
    return (2 * np.arange(wanted, dtype=np.int64) + 1) * count // (2 * wanted)


def chunk_matrix(chunk: Any, name: str, first: int, columns: int) -> Matrix:
    matrix = Matrix(chunk, f"the chunk of {name} at row {first}")
    checks.common_size([("the problem", columns), (f"the chunk at row {first}", matrix.columns)])
    return matrix


def _join_columns(blocks: list[Any]) -> Any:
    # Joining drops a mask, so a masked block goes on in place of the chunk, to be refused.
    for block in blocks:
        if np.ma.is_masked(block):
            return block
    if any(scipy.sparse.issparse(block) for block in blocks):
        return scipy.sparse.hstack(
            [scipy.sparse.csr_array(block) for block in blocks], format="csr"
        )
    return np.hstack(blocks)
