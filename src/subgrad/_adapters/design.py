"""The design matrix of a regression, as the solver should get it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from .._input.checks import Vector

_SAMPLED_ROWS = 1000
_BLOCK_ENTRIES = 2**18
"""Of the rows that are converted to doubles at a time."""
_ROUNDING = 1e-14
"""Of the terms of a combination of columns: with no more left of it, they are dependent."""
_RIDGE = 1e-13
"""On a Gram matrix with a unit diagonal: above its rounding, so that no pivot vanishes."""
_SUSPECT_PIVOT = 1e-7
"""A dependent column's pivot is the ridge times the number of columns that it depends on."""
_LEAST_SHARE = 1e-6
"""Of the largest term of such a combination: a smaller one is the error of the solve."""


class Design:
    """`matrix` is X with centered columns and a last one of ones, if there is to be an intercept.

    Columns that add nothing on the `rows` that count are zero in it: constant ones beside an
    intercept, and without a penalty all that depend on others.
    """

    def __init__(
        self, X: Any, rows: NDArray[np.bool_], has_intercept: bool, has_penalty: bool
    ) -> None:
        self._has_intercept = has_intercept
        sample = X[:: 1 + X.shape[0] // _SAMPLED_ROWS]
        self._counts = np.ravel(((X if sp.issparse(X) else sample) != 0).sum(axis=0))
        self._centers = np.append(_medians(sample), 0) if has_intercept else np.zeros(X.shape[1])
        self.matrix = _centered(X, self._centers[:-1]) if has_intercept else X
        squares = _column_squares(self.matrix, rows)
        given_lengths = np.sqrt(squares + rows.sum() * self._centers**2)
        self._is_left_out = np.sqrt(squares) <= _ROUNDING * given_lengths
        # With more columns than rows, no choice would give the coefficients a meaning.
        if not has_penalty and self._centers.size <= rows.sum():
            self._leave_out_dependent(rows, np.sqrt(squares), given_lengths)
        if squares[self._is_left_out].any():
            self._clear_columns(self.matrix is X)

    def coefficients(self, fits: Vector) -> tuple[Vector, Vector]:
        """Those of X and the intercept, for each row of coefficients of `matrix`."""
        fits = np.where(self._is_left_out, 0, fits)
        if not self._has_intercept:
            return fits, np.zeros(len(fits))
        return fits[:, :-1], fits[:, -1] - fits @ self._centers

    def _leave_out_dependent(
        self, rows: NDArray[np.bool_], lengths: Vector, given_lengths: Vector
    ) -> None:
        """Of each dependent set, the column with the most entries goes, which for a factor is its
        most frequent level. A resample is least likely to miss that one."""
        A = self.matrix
        gram = sp.csc_array(sum(block.T @ block for block in _blocks(A, rows)))
        counts = self._counts.astype(float)
        if self._has_intercept:
            counts = np.append(counts, np.inf)  # last, or the factors would fill in
        order = np.argsort(counts, kind="stable")
        order = order[~self._is_left_out[order]]
        if order.size < 2:
            return
        units = sp.diags_array(1 / np.where(lengths > 0, lengths, 1))
        gram = (units @ gram @ units + _RIDGE * sp.eye_array(lengths.size)).tocsc()
        is_suspect = _factors(gram, order).U.diagonal() < _SUSPECT_PIVOT
        if not is_suspect.any():
            return
        basis = order[~is_suspect]
        factors = _factors(gram, basis)
        for j in order[is_suspect]:
            d = np.zeros(lengths.size)
            d[j] = 1 / lengths[j]
            for _ in range(3):  # each takes out more of the ridge
                slopes = np.sum([block.T @ (block @ d) for block in _blocks(A, rows)], axis=0)
                d[basis] -= factors.solve(slopes[basis] / lengths[basis]) / lengths[basis]
            left = np.sqrt(sum(np.sum((block @ d) ** 2) for block in _blocks(A, rows)))
            if left > _ROUNDING * (abs(d) @ given_lengths):
                continue
            if counts[j] == np.inf:
                terms = abs(d[basis]) * lengths[basis]
                j = basis[terms > _LEAST_SHARE * terms.max()][-1]
            self._is_left_out[j] = True

    def _clear_columns(self, must_copy: bool) -> None:
        A = self.matrix = self.matrix.copy() if must_copy else self.matrix
        if sp.issparse(A):
            A.data[self._is_left_out[A.indices]] = 0
            A.eliminate_zeros()
        else:
            A[:, self._is_left_out] = 0


def _medians(sample: Any) -> Vector:
    """A value of each column, so that a constant one becomes zero and a sparse one stays sparse."""
    medians = np.zeros(sample.shape[1])
    full: Any = slice(None)
    if sp.issparse(sample):
        full = 2 * np.bincount(sample.indices, minlength=medians.size) > sample.shape[0]
        sample = sample[:, full].toarray()
    medians[full] = np.sort(sample, axis=0)[(len(sample) - 1) // 2]
    return medians


def _centered(X: Any, centers: Vector) -> Any:
    if sp.issparse(X):
        ones = sp.csr_array(np.ones((X.shape[0], 1), X.dtype))
        shifts = ones @ sp.csr_array(centers[np.newaxis].astype(X.dtype))
        return sp.hstack([sp.csr_array(X) - shifts if centers.any() else X, ones], format="csr")
    A = np.empty((X.shape[0], X.shape[1] + 1), X.dtype)
    np.subtract(X, centers.astype(X.dtype), out=A[:, :-1])
    A[:, -1] = 1
    return A


def _blocks(A: Any, rows: NDArray[np.bool_]) -> Iterator[Any]:
    """Those rows as doubles, without a copy of all of a dense matrix."""
    step = A.shape[0] if sp.issparse(A) else 1 + _BLOCK_ENTRIES // A.shape[1]
    for first in range(0, A.shape[0], step):
        block, wanted = (
            A if step >= A.shape[0] else A[first : first + step],
            rows[first : first + step],
        )
        yield (block if wanted.all() else block[wanted]).astype(np.float64, copy=False)


def _column_squares(A: Any, rows: NDArray[np.bool_]) -> Vector:
    total = np.zeros(A.shape[1])
    for block in _blocks(A, rows):
        if sp.issparse(A):
            total += np.bincount(block.indices, block.data**2, A.shape[1])
        else:
            total += np.einsum("ij,ij->j", block, block)
    return total


def _factors(gram: Any, order: NDArray[np.intp]) -> Any:
    """Cholesky's, as an LU factorisation that keeps the order and pivots on the diagonal."""
    return splu(gram[order][:, order].tocsc(), "NATURAL", 0, options={"SymmetricMode": True})
