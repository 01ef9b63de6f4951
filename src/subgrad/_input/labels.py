"""Data are paired by position, so pandas objects must not share labels in different orders."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .checks import is_dask

Labels = tuple[tuple[str, Any], ...]
"""Indexes along one axis, each with the words that name it."""

_MOST_KEPT = 4
"""Of indexes that differ, so that a sum of thousands of terms does not compare every pair."""


def of_rows(**values: Any) -> Labels:
    """Of matrices and vectors, which must agree. A frame of one row counts as a vector."""
    return _along(0, values)


def of_columns(**values: Any) -> Labels:
    """The same for the columns of matrices, where a vector is one row."""
    return _along(-1, values)


def _along(axis: int, values: dict[str, Any]) -> Labels:
    hosts = [host for name in ("pandas", "dask.dataframe") if (host := sys.modules.get(name))]
    kinds = tuple(kind for host in hosts for kind in (host.Series, host.DataFrame))
    found = []
    for name, value in values.items():
        if isinstance(value, kinds):
            across = value.ndim == 2 and (axis or (not is_dask(value) and len(value) == 1))
            side = "columns" if across else "index"
            found.append((f"the {side} of {name}", getattr(value, side)))
    return agreed(tuple(found)) if found else ()


def agreed(*groups: Labels) -> Labels:
    """Those that differ from each other. It raises an error if two differ in their order."""
    distinct: list[tuple[str, Any]] = []
    for name, index in (item for group in groups for item in group):
        for other_name, other in distinct:
            if not is_dask(index) and not is_dask(other) and index.equals(other):
                break
            if _are_reordered(other, index):
                raise ValueError(
                    f"{other_name} and {name} have the same labels in different orders; align them "
                    "with .loc or .reindex, or pass .to_numpy() to pair them by position"
                )
        else:
            distinct += [(name, index)] if len(distinct) < _MOST_KEPT else []
    return tuple(distinct)


def _are_reordered(first: Any, second: Any) -> bool:
    """Labels that only one has do not count, so a series may be paired with its own lag."""
    if is_dask(first) or is_dask(second):
        from .._dask.collections import are_reordered

        return are_reordered(first, second)
    first, second = first.to_flat_index(), second.to_flat_index()
    first, second = first[first.isin(second)], second[second.isin(first)]
    if len(first) != len(second):
        first, second = first.unique(), second.unique()
    codes = first.append(second).factorize()[0]
    return not np.array_equal(codes[: len(first)], codes[len(first) :])
