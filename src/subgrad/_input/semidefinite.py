"""Tests a symmetric matrix for being semidefinite, to within the rounding of its entries.

Everything is measured on the matrix scaled to a unit diagonal, so units do not matter.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from . import clock
from .checks import Vector
from .matrix import Matrix

_EPSILON = float(np.finfo(float).eps)
_ENTRY_ROUNDING = float(np.finfo(np.float32).eps)
"""Matrices often pass through single precision, or a file with seven digits."""
_MOST_WORK = 2e10
"""Multiplications, some ten seconds' worth, that a sparse factorisation may take."""
_ROUNDING_MARGIN = 8
"""How many roundings of a double the scaling and the factorisation may add up to."""
_UNIT_OF_ZERO = 1e-2
"""Of the largest entry: the unit of a variable whose diagonal entry is not positive. Its variance
is a difference of second moments, which may be millions of times the other variances."""
_CHOLESKY_BLOCK = 512
"""Rows at a time: enough for LAPACK's full speed, and few enough for a short call."""
_MOST_DECOMPOSED = 1500
"""Rows of a matrix whose eigenvectors take under a second, which Ctrl-C cannot interrupt."""


class Concavity(NamedTuple):
    """P is S - N for semidefinite S and N, with N <= diag(bound) and N_jj <= share * bound_j."""

    bound: Vector = np.empty(0)
    share: float = 1.0


def concavity(p: Matrix, requirement: str) -> Concavity:
    """What makes up for a small defect. Its bound is empty if there is none.

    Raises:
        ValueError: Beginning with `requirement`, if the defect is beyond the entries' rounding.
        OutOfTime: If the call's time limit passes first.
    """
    diagonal = p.data.diagonal()
    if (np.ravel(abs(p.data).sum(axis=1)) <= 2 * diagonal).all():  # diagonally dominant
        return Concavity()
    squares = np.maximum(abs(diagonal), _UNIT_OF_ZERO * abs(p.data).max())
    squares = np.where(diagonal > 0, diagonal, squares)
    scaled = _scaled(p, 1 / np.sqrt(squares))
    size = float(abs(scaled).sum(axis=1).max())
    is_definite = _sparse_test(scaled) if p.sparse else lambda shift: _is_definite(scaled, shift)
    least, most = _ROUNDING_MARGIN * _EPSILON * size, _ENTRY_ROUNDING * size
    if is_definite(least):
        return Concavity()
    if is_definite(most):
        if p.sparse or p.rows > _MOST_DECOMPOSED:
            return Concavity(_least_shift(is_definite, least, most, 2) * squares)
        values, vectors = np.linalg.eigh(scaled)
        lacks = np.maximum(-values, 0) + least
        return Concavity(lacks.max() * squares, float((vectors**2 @ lacks).max() / lacks.max()))
    defect = _least_shift(is_definite, most, 2 * size, 1.1)
    raise ValueError(
        f"{requirement}, but scaled to a unit diagonal it has an eigenvalue of the wrong sign and "
        f"of size {defect:.1g}, where the rounding of its entries explains {most:.1g}"
    )


def _scaled(p: Matrix, factors: Vector) -> Any:
    if p.sparse:
        return p.data.multiply(factors).multiply(factors[:, np.newaxis]).tocsr()
    return p.data * factors * factors[:, np.newaxis]


def _least_shift(
    is_definite: Callable[[float], bool], low: float, high: float, accuracy: float
) -> float:
    while high > accuracy * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_definite(middle) else (middle, high)
    return high


def _sparse_test(matrix: Any) -> Callable[[float], bool]:
    import scipy.sparse

    triangle, diagonal = Matrix(scipy.sparse.tril(matrix, -1), "P"), matrix.diagonal()
    estimate: list[float] = []

    def test(shift: float) -> bool:
        clock.poll()
        if (diagonal + shift <= 0).any():
            return False
        if not estimate:
            answer = _core.is_definite(triangle.view("P"), diagonal + shift, _MOST_WORK, clock.poll)
            if answer is not None:
                return answer
            estimate.append(_least_ritz_value(matrix))
        return estimate[0] + shift > 0

    return test


def _least_ritz_value(matrix: Any) -> float:
    """Where factors are out of reach: an estimate from above of the least eigenvalue."""
    import warnings

    import scipy.sparse.linalg

    def product(block: Vector) -> Any:
        clock.poll()
        return matrix @ block

    start = np.random.default_rng(0).standard_normal((matrix.shape[0], 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that it has not converged
        return float(scipy.sparse.linalg.lobpcg(product, start, largest=False, maxiter=500)[0][0])


def _is_definite(matrix: Vector, shift: float) -> bool:
    """Cholesky's test, a block at a time, since Ctrl-C cannot interrupt a call of LAPACK."""
    block = _CHOLESKY_BLOCK
    matrix = matrix + shift * np.eye(len(matrix))
    try:
        while len(matrix) > block:
            clock.poll()
            beside = np.linalg.solve(
                np.linalg.cholesky(matrix[:block, :block]), matrix[:block, block:]
            )
            matrix = matrix[block:, block:] - beside.T @ beside
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
