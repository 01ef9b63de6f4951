"""Dense and sparse matrices, checked once and then viewed in place by the core."""

from __future__ import annotations

import copy
import mmap
import weakref
from collections.abc import Callable, Hashable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .checks import MOST_VARIABLES, is_sparse, numbers, real_array

_T = TypeVar("_T")
_FLOATS = (np.dtype(np.float64), np.dtype(np.float32))


class Matrix:
    """`data` is an array or a CSR array. Its entries are checked by the first pass over them."""

    _derived: dict[Hashable, Any] | None = None

    def __init__(self, value: Any, name: str) -> None:
        if isinstance(value, Matrix):
            vars(self).update(vars(value))
            return
        self.sparse = type(value) is not np.ndarray and is_sparse(value)
        given = value if self.sparse else real_array(value, name)
        self._was_vector = given.ndim == 1
        self.data: Any = (_compressed if self.sparse else _dense)(given, name)
        self.rows: int = self.data.shape[0]
        self.columns: int = self.data.shape[1]
        if not 0 < self.columns <= MOST_VARIABLES:
            raise ValueError(f"{name} has {self.columns} columns, but needs 1 to {MOST_VARIABLES}")
        self.is_private = (
            value.format != "csr" if self.sparse else not np.may_share_memory(given, self.data)
        )
        """Whether `data` is a converted copy, which the caller cannot reach."""
        # Weak, or a matrix that has been converted would stay in memory twice.
        self._source = weakref.ref(value) if type(value).__weakrefoffset__ else None

    def refuse_column(self, **vectors: Any) -> None:
        """A vector is one row. If these need more rows, it was meant as a column."""
        for name, vector in vectors.items() if self._was_vector else ():
            if vector is not None and (size := numbers(vector, name).size) > 1:
                raise ValueError(
                    f"A is one-dimensional, which means one row, but {name} has {size} entries; "
                    "for one column, pass A.reshape(-1, 1)"
                )

    def source(self) -> Any:
        """The caller's object, while that lives, and otherwise this."""
        source = self._source and self._source()
        return self if source is None else source

    def arrays(self) -> list[NDArray[Any]]:
        data = self.data
        return [data.data, data.indices, data.indptr] if self.sparse else [data]

    def is_mapped(self) -> bool:
        return any(isinstance(base, mmap.mmap) for base in _bases(self.arrays()[0]))

    def is_read_only(self) -> bool:
        """A dense view counts only if what it views is read-only too: pandas hands out others."""
        if not self.sparse:
            arrays = [base for base in _bases(self.data) if isinstance(base, np.ndarray)]
        elif getattr(source := self.source(), "format", None) == "csr":
            arrays = [source.data, source.indices, source.indptr]
        else:
            arrays = self.arrays()
        return not any(array.flags.writeable for array in arrays)

    def frozen(self, data: Any = None) -> Matrix:
        """This matrix, or one with other `data`, with the promise that its entries will stay."""
        new = Matrix(self, "")
        new.data, new._derived = self.data if data is None else data, {}
        return new

    @property
    def is_frozen(self) -> bool:
        return self._derived is not None

    def derived(self, key: Hashable, derive: Callable[[], _T]) -> _T:
        """Something that depends on the entries alone. A frozen matrix derives it only once."""
        if self._derived is None:
            return derive()
        if key not in self._derived:
            self._derived[key] = derive()
        return self._derived[key]  # type: ignore[no-any-return]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_source": None}

    def view(self, name: str, first_row: int = 0) -> _core.Matrix:
        """`name` and `first_row` go into the error for an entry that is not finite."""
        data = self.data
        if not self.sparse:
            if not _is_readable_in_place(data):  # unpickling may lay an array out anew
                self.data = data = np.array(data, order="C")
            return _core.dense_matrix(data, name, first_row)
        return _core.sparse_matrix(
            data.data, data.indices, data.indptr, self.columns, name, first_row
        )


def _bases(array: Any) -> Iterator[object]:
    while (array := getattr(array, "base", None)) is not None:
        yield array


def _is_readable_in_place(array: NDArray[Any]) -> bool:
    """Whether the rows or the columns are contiguous, and follow each other upwards."""
    along_column, along_row = array.strides
    forwards = along_column >= 0 and along_row >= 0
    return array.flags.aligned and forwards and array.itemsize in (along_column, along_row)


def _dense(array: Any, name: str) -> Any:
    if array.ndim == 1:
        array = array[np.newaxis]
    if array.ndim != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
    if array.dtype not in _FLOATS:
        array = array.astype(np.float64)
    return array.view() if _is_readable_in_place(array) else np.array(array, order="C")


def _compressed(value: Any, name: str) -> Any:
    import scipy.sparse

    if value.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
    if value.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {value.shape}")
    # SciPy's own conversions trust the indices, and crash on broken ones.
    if value.format in ("csr", "csc", "bsr"):
        _check_compressed(value, name)
    else:
        value = value.tocoo(copy=False)
        for axis, (indices, size) in enumerate(zip(value.coords, value.shape, strict=True)):
            _check_indices(indices, len(value.data), size, f"{name}.coords[{axis}]")
    if value.ndim == 1:
        value = value.reshape((1, value.shape[0]))
    if value.dtype not in _FLOATS:
        value = _as_doubles(value)
    rows = value.tocsr()
    # A wrapper of our own, so that no flag cached on the caller's matrix is trusted or set.
    count = rows.indptr[-1]
    index = np.int32 if rows.indices.dtype == rows.indptr.dtype == np.int32 else np.int64
    own = scipy.sparse.csr_array(rows.shape, dtype=rows.dtype)
    own.data = np.require(rows.data[:count], requirements=("C", "A"))
    own.indices = np.require(rows.indices[:count], index, ("C", "A"))
    own.indptr = np.require(rows.indptr, index, ("C", "A"))
    if not own.has_canonical_format:
        own = own.copy()
        own.sum_duplicates()
    return own


def _as_doubles(value: Any) -> Any:
    """Convert before duplicates are summed, where small integers would wrap around."""
    converted = copy.copy(value)
    converted.data = value.data.astype(np.float64)
    return converted


def _check_compressed(value: Any, name: str) -> None:
    major, minor = value.shape if value.ndim == 2 else (1, value.shape[0])
    if value.format == "csc":
        major, minor = minor, major
    if value.format == "bsr":
        major, minor = major // value.blocksize[0], minor // value.blocksize[1]
    starts = value.indptr
    if starts.dtype.kind != "i" or starts.shape != (major + 1,) or starts[0] != 0:
        raise ValueError(f"{name}.indptr must hold {major + 1} integers, beginning with 0")
    falls = starts[1:] < starts[:-1]
    if falls.any():
        raise ValueError(f"{name}.indptr[{falls.argmax() + 1}] is below the entry before it")
    if starts[-1] > min(len(value.data), len(value.indices)):
        raise ValueError(f"{name}.indptr[{major}] = {starts[-1]} points past the stored entries")
    _check_indices(value.indices[: starts[-1]], starts[-1], minor, f"{name}.indices")


def _check_indices(indices: NDArray[Any], count: int, size: int, name: str) -> None:
    if indices.dtype.kind != "i" or indices.shape != (count,):
        raise ValueError(f"{name} must hold {count} integers, one for each stored entry")
    if count and (indices.min() < 0 or indices.max() >= size):
        bad = ((indices < 0) | (indices >= size)).argmax()
        raise ValueError(
            f"{name}[{bad}] = {indices[bad]} is outside the matrix, which ends at {size - 1}"
        )
