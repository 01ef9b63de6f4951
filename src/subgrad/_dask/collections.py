"""Dask's frames, and xarrays on Dask, without loading them."""

from __future__ import annotations

from typing import Any

import dask
import dask.array as da
import numpy as np

from .._input.checks import is_dask, is_instance


def as_array(value: Any, name: str) -> Any:
    """A Dask array, if the value is backed by Dask. A frame takes a pass to count its rows."""
    if not is_dask(value) or isinstance(value, da.Array):
        return value
    if is_instance(value, "xarray", "DataArray"):
        return value.data
    if not hasattr(type(value), "to_dask_array"):
        raise TypeError(f"{name} must be an array or a frame, not {type(value).__name__}")
    for column, dtype in value.dtypes.items() if value.ndim == 2 else [(value.name, value.dtype)]:
        if dtype.kind not in "fiub" and dtype != np.dtype(object):
            raise TypeError(f"{name} must hold real numbers, but its column {column} is {dtype}")
    # With lengths=True, Dask counts the partitions before it has merged those of small files.
    return value.astype(np.float64).to_dask_array().compute_chunk_sizes()


def are_reordered(first: Any, second: Any) -> bool:
    """Whether two indexes hold the same labels in different orders, from sums of their hashes."""
    (plain, placed), (other_plain, other_placed) = _hashes(first), _hashes(second)
    return plain == other_plain and placed != other_placed


def _hashes(index: Any) -> tuple[int, int]:
    """The sum of its labels' hashes, and that of each times its position, modulo 2^64."""
    parts = index.to_delayed() if is_dask(index) else [index]
    counts, plain, placed = np.array(dask.compute(*map(dask.delayed(_sums), parts))).T
    return int(plain.sum()), int((placed + (counts.cumsum() - counts) * plain).sum())


def _sums(part: Any) -> Any:
    from pandas.util import hash_pandas_object

    hashes = hash_pandas_object(part).to_numpy()
    places = np.arange(hashes.size, dtype=np.uint64)
    return np.array([hashes.size, hashes.sum(), hashes @ places], np.uint64)
