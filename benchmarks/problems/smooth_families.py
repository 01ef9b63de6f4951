"""Likelihoods and entropies, as plain arrays."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp


def _features(m: int, n: int, r: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Correlated columns in unequal units, the last an intercept, and a linear predictor."""
    X = r.standard_normal((m, n))
    X += r.standard_normal((m, 1))
    predictor = X @ r.standard_normal(n) / np.sqrt(2 * n)
    X *= 10 ** r.uniform(-1, 1, n)
    X[:, -1] = 1
    return X, predictor


def logit(m: int, n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Features, and labels of -1 or 1."""
    r = np.random.default_rng(seed)
    X, predictor = _features(m, n, r)
    return X, np.where(2 * predictor > r.logistic(size=m), 1.0, -1.0)


def counts(m: int, n: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    r = np.random.default_rng(seed)
    X, predictor = _features(m, n, r)
    return X, r.poisson(np.exp(predictor)).astype(float)


def fixed_effects(m: int, groups: int, seed: int = 0) -> tuple[Any, np.ndarray]:
    """Four numeric columns and a dummy for each group, and counts."""
    r = np.random.default_rng(seed)
    group, numeric = r.integers(groups, size=m), r.standard_normal((m, 4))
    dummies = sp.csr_array((np.ones(m), (np.arange(m), group)), shape=(m, groups))
    means = np.exp(numeric @ [0.3, -0.2, 0.1, 0] + r.normal(0.5, 0.5, groups)[group])
    return sp.hstack([numeric, dummies], format="csr"), r.poisson(means).astype(float)


def balancing(weights: int, moments: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A row for each moment, and the means that the weights are to give them."""
    r = np.random.default_rng(seed)
    return r.standard_normal((moments, weights)), r.normal(0, 0.1, moments)
