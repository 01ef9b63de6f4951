"""The benchmark problems that are sums, as plain arrays. The tests use them too.

As in `families`, `check` gives an answer's objective and worst violation without the solver.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse


@dataclass
class QuantileFit:
    A: Any
    b: Any
    q: float

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {"objective": sg.Quantile(self.A, self.b, self.q)}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        r = self.A @ x - self.b
        return float(np.maximum(-self.q * r, (1 - self.q) * r).sum()), 0.0


@dataclass
class Portfolio:
    """The least mean of the worst twentieth of the losses A @ x, on the simplex."""

    A: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {"objective": sg.CVaR(self.A, alpha=0.95), "domain": sg.Simplex()}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        losses = self.A @ x
        level = np.quantile(losses, 0.95, method="inverted_cdf")
        value = level + 20 * np.maximum(losses - level, 0).mean()
        return float(value), float(max(-x.min(), abs(x.sum() - 1)))


@dataclass
class Classifier:
    """The hinge loss of samples A with labels of +-1, plus half the squared norm."""

    A: Any
    labels: np.ndarray

    def signed(self) -> Any:
        if scipy.sparse.issparse(self.A):
            return scipy.sparse.diags_array(self.labels) @ self.A
        return self.labels[:, np.newaxis] * self.A

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        return {"objective": sg.Hinge(self.signed(), 1) + sg.SquaredL2()}

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return float(np.maximum(0, 1 - self.labels * (self.A @ x)).sum() + x @ x / 2), 0.0


@dataclass
class FitUnderRows:
    """Huber's loss of A @ x - b, or its squares if there is no `delta`, subject to G @ x <= 1."""

    A: np.ndarray
    b: np.ndarray
    G: np.ndarray
    delta: float | None

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        loss = sg.SumSquares if self.delta is None else partial(sg.Huber, delta=self.delta)
        return {
            "objective": loss(self.A, self.b),
            "constraints": sg.LinearConstraints(self.G, ub=1),
        }

    def check(self, x: np.ndarray) -> tuple[float, float]:
        r = abs(self.A @ x - self.b)
        inner = None if self.delta is None else np.minimum(r, self.delta)
        value = r @ r if inner is None else inner @ (r - inner / 2)
        return float(value), float(max(0, (self.G @ x).max() - 1))


@dataclass
class OracleSum:
    """A sum of maxima of affine functions on a box. Each is known only through its oracle."""

    slopes: np.ndarray
    constants: np.ndarray
    rounds: int = 0
    """The calls of the first oracle since `arguments`."""

    def _oracle(self, k: int, x: np.ndarray) -> tuple[float, np.ndarray]:
        self.rounds += k == 0
        values = self.slopes[k] @ x + self.constants[k]
        return values.max(), self.slopes[k, values.argmax()]

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        self.rounds, (count, _, n) = 0, self.slopes.shape
        return {
            "objective": sum(sg.Oracle(partial(self._oracle, k)) for k in range(count)),
            "domain": sg.Box(np.full(n, -10), 10),
        }

    def check(self, x: np.ndarray) -> tuple[float, float]:
        value = (self.slopes @ x + self.constants).max(axis=1).sum()
        return float(value), float(max(0, abs(x).max() - 10))


def quantile(m: int, n: int, q: float = 0.5, seed: int = 0, part: int = 0) -> QuantileFit:
    """Skewed columns of different sizes, and heavy noise whose spread grows with one of them.

    Each `part` is another m rows of the same model.
    """
    model, r = np.random.default_rng(seed), np.random.default_rng([seed, 1, part])
    sizes = np.append(1, 10 ** model.uniform(-1, 2, n - 1))
    means = sizes * np.append(1, np.full(n - 1, np.exp(0.5)))
    X = r.standard_normal((m, n))
    np.exp(X, out=X)
    X *= sizes
    X[:, 0] = 1
    noise = (1 + X[:, 1] / means[1]) * r.standard_t(3, m)
    return QuantileFit(X, X @ (model.standard_normal(n) / means) + noise, q)


def cvar(m: int, n: int, seed: int = 0) -> Portfolio:
    """Returns with five common factors, heavy tails and a small drift."""
    r = np.random.default_rng(seed)
    common = r.standard_t(4, (m, 5)) @ r.normal(0.5, 0.4, (5, n))
    own = r.standard_t(4, (m, n)) * r.uniform(0.5, 2, n)
    return Portfolio(-(0.005 * common + 0.01 * own + r.uniform(0, 0.001, n)))


def svm(m: int, n: int, density: float | None = None, seed: int = 0) -> Classifier:
    """The labels are the signs of a linear score, plus noise of 0.3 times its spread."""
    r = np.random.default_rng(seed)
    if density is None:
        X = r.standard_normal((m, n)) / np.sqrt(n)
    else:
        X = scipy.sparse.random_array((m, n), density=density, format="csr", random_state=r)
        X.data = r.standard_normal(X.nnz)
    score = X @ r.standard_normal(n)
    return Classifier(X, np.where(score + 0.3 * score.std() * r.standard_normal(m) > 0, 1.0, -1.0))


def fit_under_rows(m: int, n: int, rows: int, delta: float | None, seed: int = 0) -> FitUnderRows:
    """The rows are tangent to the unit ball, and the free fit lies far outside it."""
    r = np.random.default_rng(seed)
    X, G = r.standard_normal((m, n)), r.standard_normal((rows, n))
    G /= np.linalg.norm(G, axis=1, keepdims=True)
    return FitUnderRows(X, X @ r.standard_normal(n) + r.standard_t(3, m), G, delta)


def terms(count: int, n: int, seed: int = 0) -> OracleSum:
    r = np.random.default_rng(seed)
    return OracleSum(r.standard_normal((count, 60, n)), 3 * r.standard_normal((count, 60)))
