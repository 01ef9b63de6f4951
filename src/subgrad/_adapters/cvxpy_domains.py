"""CVXPY evaluates its objective at our point, and a logarithm of -1e-17 would make that NaN."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.sparse.linalg import lsqr

from .._input.checks import Vector

_MARGIN = 1e-13
"""Of a row's terms: more than CVXPY's own sum of them can lose."""
_UNSEEN = 1e-9
"""Of the terms of any other row, or of the cost. It is far below the tolerance."""


def inside_domains(A: Any, b: Vector, c: Vector, arguments: NDArray[np.intp], x: Vector) -> Vector:
    """x after the least relative change that makes `b - A @ x` clearly positive in these rows.

    It stays as it is if that change would show anywhere else.
    """
    terms = abs(A) @ abs(x) + abs(b)
    lack = (_MARGIN * terms + A @ x - b)[arguments]
    near, lack = arguments[lack > 0], lack[lack > 0]
    if not near.size:
        return x
    relative = sp.diags_array(1 / terms[near]) @ A[near] @ sp.diags_array(abs(x))
    move = abs(x) * lsqr(relative, -lack / terms[near], atol=0, btol=1e-14)[0]
    shown = np.delete(abs(A @ move) / np.maximum(terms, 1), near).max(initial=0)
    return x + move if max(shown, abs(c @ move) / max(abs(c) @ abs(x), 1)) <= _UNSEEN else x
