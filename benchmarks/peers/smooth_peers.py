"""What users fit likelihoods and balance weights with. Each returns x."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.special import softmax


def scikit_learn(X: np.ndarray, y: np.ndarray, is_logit: bool) -> np.ndarray:
    from sklearn.linear_model import LogisticRegression, PoissonRegressor

    options = {"solver": "newton-cholesky", "fit_intercept": False}
    if is_logit:
        return np.ravel(LogisticRegression(C=np.inf, **options).fit(X, y).coef_)
    return np.ravel(PoissonRegressor(alpha=0, **options).fit(X, y).coef_)


def glum(X: np.ndarray, y: np.ndarray, is_logit: bool) -> np.ndarray:
    from glum import GeneralizedLinearRegressor

    family = "binomial" if is_logit else "poisson"
    model = GeneralizedLinearRegressor(family=family, alpha=0, fit_intercept=False)
    return np.ravel(model.fit(X, np.maximum(y, 0)).coef_)


def clarabel(A: np.ndarray, weight: float, rises: np.ndarray) -> np.ndarray:
    import cvxpy as cp

    x = cp.Variable(A.shape[1])
    cost = cp.sum(cp.logistic(-A @ x)) + weight * cp.norm1(x)
    cp.Problem(cp.Minimize(cost), [rises @ x >= 0]).solve("CLARABEL")
    return np.ravel(x.value)


def reweighted_least_squares(A: Any, y: np.ndarray) -> np.ndarray:
    """For a Poisson model with a sparse A, from the usual start at the counts."""
    z = np.log(y + 0.5)
    while True:
        mean = np.exp(z)
        gram = (A.T @ (sp.diags_array(mean) @ A)).toarray()
        x = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), A.T @ (mean * z + y - mean))
        last, z = z, A @ x
        if mean @ (z - last) ** 2 <= 1e-6 * abs(mean.sum() - y @ z):
            return np.ravel(x)


def newton_on_the_dual(moments: np.ndarray, means: np.ndarray) -> np.ndarray:
    u = np.zeros(means.size)
    while True:
        weights = softmax(u @ moments)
        met = moments @ weights
        if abs(met - means).max() <= 1e-6:
            return np.ravel(weights)
        scaled = moments * np.sqrt(weights)
        u -= np.linalg.solve(scaled @ scaled.T - np.outer(met, met), met - means)
