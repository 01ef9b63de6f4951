"""scikit-learn, skglm and ReHLine on sparse fits. Their losses are means, and ours are sums."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

Fits = dict[str, Callable[[], list[np.ndarray]]]

_COMMON = {"fit_intercept": False, "tol": 1e-6}


def elastic_net(X: Any, y: np.ndarray, l1: float, l2: float, positive: bool = False) -> Fits:
    # Neither takes a weight of 0 well.
    alpha = max((l1 + l2) / len(y), 1e-9)
    options = {"l1_ratio": l1 / (l1 + l2) if l2 else 1.0, "positive": positive, **_COMMON}

    def scikit_learn() -> list[np.ndarray]:
        from sklearn.linear_model import ElasticNet

        return [ElasticNet(alpha, max_iter=5000, **options).fit(X, y).coef_]

    def skglm() -> list[np.ndarray]:
        from skglm import ElasticNet

        return [ElasticNet(alpha, **options).fit(X, y).coef_]

    return {"scikit-learn": scikit_learn, "skglm": skglm}


def logit(X: Any, labels: np.ndarray, l1: float) -> Fits:
    def scikit_learn() -> list[np.ndarray]:
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(C=1 / l1, l1_ratio=1, solver="liblinear", **_COMMON)
        return [model.fit(X, labels).coef_[0]]

    def skglm() -> list[np.ndarray]:
        from skglm import SparseLogisticRegression

        return [SparseLogisticRegression(l1 / len(labels), **_COMMON).fit(X, labels).coef_[0]]

    return {"scikit-learn": scikit_learn, "skglm": skglm}


def path(X: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Fits:
    def scikit_learn() -> list[np.ndarray]:
        from sklearn.linear_model import lasso_path

        return list(lasso_path(X, y, alphas=weights / len(y), tol=1e-6)[1].T)

    return {"scikit-learn": scikit_learn}


def svm(X: np.ndarray, labels: np.ndarray, ridge: float) -> Fits:
    def rehline() -> list[np.ndarray]:
        from rehline import plqERM_Ridge

        return [plqERM_Ridge(loss={"name": "svm"}, C=1 / ridge, tol=1e-6).fit(X, labels).coef_]

    return {"ReHLine": rehline}
