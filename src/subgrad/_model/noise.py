"""The rule that reads rounding noise as zeros.

A whole row or column is noise if all its entries are below 1e-12, and below 1e-12 of the problem's
largest matrix entry, and stand apart from the other lines. A cost or a nonzero bound that is as
small shows a unit instead.
"""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.checks import Vector
from .._input.matrix import Matrix
from .constraints import LinearConstraints
from .functions import Linear, MaxAffine, Quadratic
from .parts import is_oracle, matrices_of, replaced

_NOISE = 1e-12
_LEAST_GAP = 1e-6
"""Of the smallest ordinary line. Where sizes run on down with no such gap, they are units."""
_FAR_ORIGIN = 1e7
"""Variables may be this large whatever the rows show, since the origin may be anywhere."""
_WITHIN_REACH = 1e-3
"""Of its bound: a row is data if it gets so far on variables of the size that others show."""
_SAMPLED_ROWS = 1000
_NAMES_SHOWN = 5

_Mask = NDArray[np.bool_]


def may_have_noise(part: Any) -> bool:
    """A quick look, which reads about one entry of each row and of each column."""
    if isinstance(part, Quadratic):
        return part._p.derived("faint roots", lambda: bool(_is_faint(_column_peaks(part)).any()))
    for matrix in matrices_of(part).values():
        if matrix.derived("faint columns", partial(_has_faint_lines, matrix, False)):
            return True
        if _rows_matter(part) and matrix.derived(
            "faint rows", partial(_has_faint_lines, matrix, True)
        ):
            return True
    return False


def _has_faint_lines(matrix: Matrix, by_rows: bool) -> bool:
    view = matrix.view("A")
    return bool(view.faint_rows(_NOISE) if by_rows else view.faint_columns(_NOISE))


def _rows_matter(part: Any) -> bool:
    """A row of noise adds nothing to a loss or a norm. On disk, the search would cost a pass, which
    is not spent on rows that hold until x is beyond 1e12 times their bounds."""
    if isinstance(part, LinearConstraints) and part._a.is_mapped():
        return not part._lower.max() < 0 < part._upper.min()
    return isinstance(part, (LinearConstraints, MaxAffine))


def without_noise(parts: list[tuple[str, Any]], size: int) -> dict[int, Any]:
    """By their ids, what those parts become that have noise. Each comes with the name of its place.

    It warns of the noise, unless a `Solver` has done so before.
    """
    stored = [(name, part) for name, part in parts if matrices_of(part)]
    entries = [_column_peaks(part) for _, part in stored]
    entries += [
        abs(part._c) for name, part in parts if name != "objective" and type(part) is Linear
    ]
    peaks = np.max(entries, axis=0)
    limit = _NOISE * min(1.0, peaks.max())
    sizes = [peaks, *(_peaks(part._a, 1) for _, part in stored if _rows_matter(part))]
    least = min(size[size >= limit].min(initial=np.inf) for size in sizes)
    noise = min(limit, _LEAST_GAP * least)
    columns = _is_faint(peaks, noise)
    units = columns & _has_faint_cost((part for _, part in parts), size, limit)
    columns &= ~units
    if any(is_oracle(part) or getattr(part, "_remote", False) for _, part in parts):
        columns[:] = False  # not all of a column can be seen

    # A row and a column that meet in a tiny entry share the unit that either one shows.
    rows: dict[int, _Mask] = {}
    sizes_of_x = _sizes_of_variables([part for _, part in stored], size, noise)
    for _, part in stored:
        if isinstance(part, Quadratic):
            continue
        size_of_rows = _peaks(part._a, 1)
        faint = np.flatnonzero(_is_faint(size_of_rows, noise))
        magnitudes = abs(part._a.data[faint])
        pattern = magnitudes > 0
        reach = np.maximum(limit, magnitudes @ sizes_of_x / _WITHIN_REACH)
        has_unit = (_least_bounds(part)[faint] < reach) | (pattern @ units)
        columns &= ~(pattern.T @ has_unit)
        if _rows_matter(part):
            rows[id(part)] = np.isin(np.arange(part._a.rows), faint[~has_unit])

    changed = {}
    for name, part in stored:
        zeroed = {}
        for attribute, matrix in matrices_of(part).items():
            own = columns & (_peaks(matrix, 0) > 0)
            lines = own if isinstance(part, Quadratic) else rows.get(id(part), np.zeros(0, bool))
            if own.any() or lines.any():
                where = np.flatnonzero(lines), np.flatnonzero(own)
                key = "zeroed", *(indices.tobytes() for indices in where)
                zeroed[attribute] = matrix.derived(key, partial(_zeroed, matrix, name, *where))
        if zeroed:
            changed[id(part)] = replaced(part, zeroed)
    return changed


def _is_faint(sizes: Any, limit: float = _NOISE) -> Any:
    return (sizes != 0) & (abs(sizes) < limit)


def _peaks(matrix: Matrix, axis: int) -> Vector:
    def find() -> Any:
        data = matrix.data
        if matrix.sparse and matrix.rows:
            return np.ravel(abs(data).max(axis=axis).toarray()).astype(float)
        data = data.toarray() if matrix.sparse else data
        return np.maximum(data.max(axis, initial=0), -data.min(axis, initial=0), dtype=float)

    return np.asarray(matrix.derived(("peaks", axis), find))


def _column_peaks(part: Any) -> Vector:
    """The entries of a P are products of two columns, so it counts by the roots of its diagonal."""
    if isinstance(part, Quadratic):
        return np.asarray(np.sqrt(abs(part._p.data.diagonal())))
    return np.asarray(np.max([_peaks(matrix, 0) for matrix in matrices_of(part).values()], axis=0))


def _has_faint_cost(parts: Iterable[Any], size: int, limit: float) -> _Mask:
    found = np.zeros(size, bool)
    for part in parts:
        for name in ("_c", "_q", "_weight"):
            if type(cost := getattr(part, name, None)) is np.ndarray:
                found |= _is_faint(cost, limit)
    return found


def _sizes_of_variables(parts: list[Any], size: int, noise: float) -> Vector:
    """The harmonic mean of |b_i / a_ij| over a sample of the ordinary rows."""
    counts, sums = np.zeros(size), np.zeros(size)
    for part in (part for part in parts if not isinstance(part, Quadratic)):
        bounds = _least_bounds(part)
        rows = np.flatnonzero((_peaks(part._a, 1) >= noise) & np.isfinite(bounds))
        rows = rows[:: 1 + rows.size // _SAMPLED_ROWS]
        magnitudes = abs(part._a.data[rows]).T
        counts += (magnitudes > 0) @ np.ones(rows.size)
        sums += magnitudes @ (1 / bounds[rows])
    return np.maximum(np.divide(counts, sums, out=sums, where=sums > 0), _FAR_ORIGIN)


def _least_bounds(part: Any) -> Vector:
    """Of each row, the least size of a nonzero bound. Cones may share their rows."""
    bounds = (part._lower, part._upper) if isinstance(part, LinearConstraints) else (part._b,)
    sizes = [np.where(bound == 0, np.inf, abs(bound)) for bound in bounds]
    rows = part._a.rows
    blocks = [np.resize(size, max(size.size, rows)).reshape(-1, rows) for size in sizes]
    return np.asarray(np.vstack(blocks).min(axis=0))


def _zeroed(matrix: Matrix, name: str, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Matrix:
    lines = [f"row {i}" for i in rows[:_NAMES_SHOWN]] + [
        f"column {j}" for j in columns[:_NAMES_SHOWN]
    ]
    more = rows.size + columns.size - len(lines)
    warnings.warn(
        f"{name}: {', '.join(lines)}{f' and {more} more' if more else ''} read as zeros, since all "
        "entries there are below 1e-12, as rounding noise is. If they are data, change their unit",
        stacklevel=2,
    )
    if matrix.sparse:
        data = matrix.data.copy()
        of_entries = np.repeat(np.arange(matrix.rows), np.diff(data.indptr))
        data.data[np.isin(of_entries, rows) | np.isin(data.indices, columns)] = 0
        data.eliminate_zeros()
        return matrix.frozen(data)
    if matrix.is_mapped():  # it may not fit in memory
        with tempfile.TemporaryFile() as file:
            data = np.asarray(np.memmap(file, matrix.data.dtype, "w+", shape=matrix.data.shape))
        data[:] = matrix.data
    else:
        data = matrix.data.copy(order="K")
    data[rows], data[:, columns] = 0, 0
    return matrix.frozen(data)
