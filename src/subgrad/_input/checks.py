"""Checks of numbers and vectors. Every error names the argument, and the index if there is one."""

from __future__ import annotations

import math
import operator
import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core

Vector = NDArray[np.float64]

NO_LIMIT = 1e20
"""Modelling tools write "no limit" as a number at least this large."""

MOST_C_INT = 2**31 - 1
"""A C oracle gets the numbers of variables and of constraints as an int."""
MOST_VARIABLES = MOST_C_INT

MOST_COUNT = 2**62
"""The core counts in 64 bits, and this leaves it room to add."""


def shortened(message: object) -> str:
    """A message that quotes its input, with each long word and a long middle left out."""
    text = re.sub(r"(\S{80})\S{4,}", r"\1...", str(message))
    return text if len(text) <= 500 else f"{text[:250]} ... {text[-245:]}"


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of a package that is not worth importing just to find out."""
    host = sys.modules.get(module)
    return host is not None and isinstance(value, getattr(host, name))


def is_sparse(value: object) -> bool:
    host = sys.modules.get("scipy.sparse")
    return host is not None and bool(host.issparse(value))


def is_dask(value: object) -> bool:
    """Whether it is an array, a frame or an xarray that Dask has yet to compute."""
    host = sys.modules.get("dask")
    return host is not None and type(value) is not np.ndarray and host.is_dask_collection(value)


def _is_masked(value: object) -> bool:
    if not isinstance(value, (list, tuple)):
        return is_instance(value, "numpy.ma", "MaskedArray") and np.ma.is_masked(value)
    return not set(map(type, value)) <= {float, int} and any(map(_is_masked, value))


def unmasked(value: Any, name: str) -> Any:
    """Converting to an array would drop a mask, and read what lies under it."""
    if _is_masked(value):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    return value


def real_array(value: Any, name: str) -> NDArray[Any]:
    """An array of real numbers, in the caller's own memory if that is one already."""
    if type(value) is not np.ndarray:
        if value is None:
            raise TypeError(f"{name} must hold real numbers, not None")
        value = unmasked(value.compute() if is_dask(value) else value, name)
        try:
            value = np.asarray(value.toarray() if is_sparse(value) else value)
        except ValueError as error:
            raise ValueError(f"{name} is not a rectangular array: {shortened(error)}") from None
    if value.dtype.kind == "O":
        try:
            return np.asarray(value, dtype=np.float64)
        except (TypeError, ValueError, OverflowError) as error:
            raise TypeError(f"{name} must hold real numbers: {shortened(error)}") from None
    if value.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    array: NDArray[Any] = value
    return array


def contiguous(array: NDArray[Any]) -> Vector:
    """A view of our own, so that the caller cannot reshape it, on aligned doubles."""
    result = np.asarray(array, dtype=np.float64, order="C")
    return result.view() if result.flags.aligned else result.copy()


def numbers(value: Any, name: str, size: int | None = None) -> Vector:
    """A scalar (0-d) or a vector. A single row or column counts as a vector."""
    array = contiguous(real_array(value, name))
    if array.ndim > 1:
        if array.ndim > 2 or 1 not in array.shape:
            raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
        array = array.ravel()
    if size is not None and array.ndim == 1 and array.size != size:
        raise ValueError(f"{name} has {array.size} entries, but needs {size}")
    return array


def require_finite(array: Vector, name: str, first: int = 0) -> Vector:
    """`first` numbers the first entry of a vector."""
    bad = _core.first_not_finite(array)
    if bad >= 0:
        index = ", ".join(str(first + i) for i in np.unravel_index(bad, array.shape))
        where = f"{name}[{index}]" if index else name
        raise ValueError(f"{where} is {describe_fault(array.flat[bad])}")
    return array


def describe_fault(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return "infinite" if math.isinf(value) else "beyond 1e140 in size"


def finite_numbers(value: Any, name: str, size: int | None = None, first: int = 0) -> Vector:
    return require_finite(numbers(value, name, size), name, first)


def weights(value: Any, name: str, size: int | None = None, first: int = 0) -> Vector:
    """A scalar (0-d) or a vector, finite and not negative."""
    array = finite_numbers(value, name, size, first)
    if array.min(initial=0) < 0:
        bad = int((array < 0).argmax())
        where = f"{name}[{first + bad}]" if array.ndim else name
        raise ValueError(f"{where} must be at least 0, not {array.flat[bad]}")
    return array


def finite_vector(value: Any, name: str, size: int | None = None) -> Vector:
    """A vector with at least one entry. A scalar is repeated to `size`, or else has length 1."""
    array = finite_numbers(value, name, size)
    if array.size == 0:
        raise ValueError(f"{name} is empty")
    return array if array.ndim else np.full(size or 1, array)


def limits(lb: Any, ub: Any, size: int | None, first: int = 0) -> tuple[Vector, Vector]:
    """Lower and upper limits, each a scalar or a vector. `first` numbers the first of them."""
    lower = numbers(-math.inf if lb is None else lb, "lb", size)
    upper = numbers(math.inf if ub is None else ub, "ub", lower.size if lower.ndim else size)
    count = upper.size if upper.ndim else lower.size
    bad, huge = _core.inspect_limits(lower, upper, count)
    if bad >= 0:
        low, high = (float(side[bad] if side.ndim else side) for side in (lower, upper))
        at = f"[{first + bad}]"
        if math.isnan(low) or math.isnan(high):
            raise ValueError(f"{'lb' if math.isnan(low) else 'ub'}{at} is NaN")
        raise ValueError(f"no number lies between lb{at} = {low} and ub{at} = {high}")
    if huge:
        lower = np.where((lower <= -NO_LIMIT) & (upper > -NO_LIMIT), -np.inf, lower)
        upper = np.where((upper >= NO_LIMIT) & (lower < NO_LIMIT), np.inf, upper)
    return lower, upper


def number(
    value: Any, name: str, least: float = -math.inf, *, strict: bool = False, finite: bool = True
) -> float:
    """A real number that is at least `least`, or above it if `strict`."""
    if type(value) is not float:
        array = real_array(value, name)
        if array.size != 1:
            raise TypeError(f"{name} must be one number, but has shape {array.shape}")
        value = float(array.flat[0])
    if math.isnan(value) or (finite and math.isinf(value)):
        raise ValueError(f"{name} is {describe_fault(value)}")
    if value < least or (strict and value == least):
        raise ValueError(
            f"{name} must be {'above' if strict else 'at least'} {least:g}, not {value}"
        )
    return float(value)


def integer(value: Any, name: str, least: int, most: int = MOST_COUNT) -> int:
    """An integer within limits. A whole float such as 1e6 counts."""
    try:
        whole = (
            int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
        )
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r:.80}") from None
    if whole < least:
        raise ValueError(f"{name} must be at least {least}, not {whole}")
    if whole > most:
        raise ValueError(f"{name} must be at most {most}, not {whole}")
    return whole


def common_size(sizes: list[tuple[str, int | None]]) -> int | None:
    """The number of variables that all who know one agree on."""
    source, agreed = "", None
    for name, size in sizes:
        if agreed is None:
            source, agreed = name, size
        elif size is not None and size != agreed:
            raise ValueError(f"{name} has {size} variables, but {source} has {agreed}")
    return agreed
