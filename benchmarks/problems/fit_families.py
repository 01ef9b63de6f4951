"""Sparse regressions, as plain arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp


def design(m: int, n: int, *, correlation: float = 0, density: float = 1, seed: int = 0) -> Any:
    """Neighbouring columns have this correlation. Below a density of 1 the matrix is sparse."""
    r = np.random.default_rng(seed)
    if density < 1:
        return sp.csr_array(sp.random(m, n, density, random_state=r, data_rvs=r.standard_normal))
    X = r.standard_normal((m, n))
    for j in range(1, n if correlation else 0):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X


def response(X: Any, seed: int = 0) -> np.ndarray:
    """From a tenth of the columns, or of the rows if those are fewer, with half as much noise."""
    r, (m, n) = np.random.default_rng([seed, 1]), X.shape
    signal = X @ (r.standard_normal(n) * (r.random(n) < 0.1 * min(1, m / n)))
    return signal + 0.5 * signal.std() * r.standard_normal(m)
