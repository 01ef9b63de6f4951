"""Quantile regression as a scikit-learn estimator."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._adapters.design import Design
from ._adapters.display import counted
from ._adapters.quantile_fits import QuantileFits
from ._adapters.scipy_conventions import linprog_options
from ._extras import require
from ._input import checks
from ._input.checks import Vector

__all__ = ["QuantileRegressor"]

_base: Any = require("sklearn.base", "sklearn", "subgrad.sklearn")
_exceptions, _metrics, _validation = (
    require(f"sklearn.{name}", "sklearn", "subgrad.sklearn")
    for name in ("exceptions", "metrics", "utils.validation")
)
if not hasattr(_validation, "validate_data"):
    raise ImportError("subgrad.sklearn needs scikit-learn 1.6 or later")

_SOLVERS = ("highs", "highs-ds", "highs-ipm", "interior-point", "revised simplex")


class QuantileRegressor(_base.RegressorMixin, _base.BaseEstimator):  # type: ignore[misc]
    """Minimises the weighted mean of the pinball loss, plus `alpha * sum(abs(coef_))`.

    It means what scikit-learn's `QuantileRegressor` does. See
    [quantile regression](quantile-regression.md).

    Args:
        quantile: A number between 0 and 1, or a list of them. With a list, `coef_` has a row,
            `intercept_` an entry and `predict` a column for each.
        alpha: The weight of the penalty. Pass 0 for the classical fit.
        fit_intercept: Whether to add an intercept, which has no penalty.
        solver: One of scikit-learn's names. All mean subgrad.
        solver_options: Those of `linprog`, for each fit. A `tol` there comes before this one.
        tol: The relative gap of each fit. Coefficients are less accurate than the value.
        noncrossing: Whether a higher quantile's fit must be at least as high on every training row.
    """

    def __init__(
        self,
        quantile: ArrayLike = 0.5,
        *,
        alpha: float = 1.0,
        fit_intercept: bool = True,
        solver: str = "highs",
        solver_options: dict[str, Any] | None = None,
        tol: float = 1e-8,
        noncrossing: bool = False,
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.solver_options = solver_options
        self.tol = tol
        self.noncrossing = noncrossing

    def fit(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> QuantileRegressor:
        """X may be an array, a sparse matrix or a DataFrame."""
        design, fits, weights = self._fits(X, y, sample_weight)
        self.coef_, self.intercept_ = self._split(design, fits.solve(weights))
        self.n_iter_ = fits.steps
        _warn_of(fits.failures)
        return self

    def predict(self, X: Any) -> Vector:
        """The fitted quantiles at the rows of X."""
        _validation.check_is_fitted(self)
        X = checks.unmasked(X, "X")
        X = _validation.validate_data(self, X, accept_sparse="csr", reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def score(self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """R² as in scikit-learn, or for a list of quantiles the mean of `d2_pinball_score`."""
        y, sample_weight = checks.unmasked(y, "y"), checks.unmasked(sample_weight, "sample_weight")
        if np.ndim(self.quantile) == 0:
            return float(super().score(X, y, sample_weight))
        scores = [
            _metrics.d2_pinball_score(y, column, sample_weight=sample_weight, alpha=q)
            for q, column in zip(self._quantiles(), self.predict(X).T, strict=True)
        ]
        return float(np.mean(scores))

    def bootstrap(
        self,
        X: Any,
        y: ArrayLike,
        n_resamples: int = 200,
        groups: ArrayLike | None = None,
        random_state: Any = None,
        *,
        sample_weight: ArrayLike | None = None,
        progress: bool = True,
        return_intercept: bool = False,
    ) -> Any:
        """Return `coef_` for each resample of the rows, or of whole `groups`, one after another.

        With `return_intercept`, return those and the draws of `intercept_`. Every row is as likely
        to be drawn, and keeps its `sample_weight`, so the weights do not count as frequencies. The
        estimator need not be fitted, and does not change. The progress bar needs tqdm.
        """
        count = checks.integer(n_resamples, "n_resamples", 1)
        design, fits, weights = _base.clone(self)._fits(X, y, sample_weight)
        units = _units(checks.unmasked(groups, "groups"), weights)
        size = units.max() + 1
        is_generator = isinstance(random_state, np.random.Generator)
        random = random_state if is_generator else _validation.check_random_state(random_state)
        draws = []
        for _ in counted(count, progress):
            times = np.bincount(random.choice(size, size), minlength=size)
            draws.append(self._split(design, fits.solve(times[units] * weights)))
        _warn_of(fits.failures)
        coef, intercept = map(np.array, zip(*draws, strict=True))
        return (coef, intercept) if return_intercept else coef

    def _quantiles(self) -> Vector:
        quantiles = checks.finite_vector(self.quantile, "quantile")
        for q in quantiles[(quantiles <= 0) | (quantiles >= 1)][:1]:
            raise ValueError(f"quantile must be above 0 and below 1, not {q}")
        return quantiles

    def _fits(self, X: Any, y: Any, sample_weight: Any) -> tuple[Design, QuantileFits, Vector]:
        quantiles, alpha = self._quantiles(), checks.number(self.alpha, "alpha", 0)
        for name in ("fit_intercept", "noncrossing"):
            if not isinstance(value := getattr(self, name), (bool, np.bool_)):
                raise TypeError(f"{name} must be True or False, not {value!r:.80}")
        if self.solver not in _SOLVERS:
            raise ValueError(f"solver must be one of {_SOLVERS}, not {self.solver!r:.80}")
        options = {"tol": self.tol} | linprog_options(self.solver_options, "solver_options", 3)
        X, y = checks.unmasked(X, "X"), checks.unmasked(y, "y")
        A, y = _validation.validate_data(
            self, X, y, accept_sparse="csr", dtype=(np.float64, np.float32), y_numeric=True
        )
        y, weights = checks.finite_vector(y, "y"), _weights(sample_weight, len(y))
        design = Design(A, weights > 0, bool(self.fit_intercept), alpha > 0)
        penalties = np.append(np.full(A.shape[1], alpha), [0] if self.fit_intercept else [])
        fits = QuantileFits(design.matrix, y, quantiles, penalties, self.noncrossing, options)
        return design, fits, weights

    def _split(self, design: Design, fits: Vector) -> tuple[Vector, Any]:
        coef, intercept = design.coefficients(fits)
        return (coef, intercept) if np.ndim(self.quantile) else (coef[0], float(intercept[0]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.regressor_tags.poor_score = True  # the default alpha is large
        return tags


def _weights(sample_weight: Any, rows: int) -> Vector:
    given = 1.0 if sample_weight is None else sample_weight
    weights = np.full(rows, checks.weights(given, "sample_weight", rows))
    if not weights.any():
        raise ValueError("sample_weight must have a weight that is not zero")
    return weights


def _units(groups: Any, weights: Vector) -> Any:
    """The number of each row's unit of resampling. A row without weight is none of its own."""
    labels = np.arange(weights.size) if groups is None else np.asarray(groups)
    if labels.shape != weights.shape:
        raise ValueError(f"groups has shape {labels.shape}, but needs {weights.shape}")
    numbers: dict[Any, int] = {}
    units = np.zeros(weights.size, np.int64)
    try:
        if any(label is None or label != label for label in labels.tolist()):
            raise TypeError("a label is missing")
        units[weights > 0] = [
            numbers.setdefault(g, len(numbers)) for g in labels[weights > 0].tolist()
        ]
    except TypeError as error:
        raise ValueError(f"groups must have a label for each row: {error}") from None
    if len(numbers) < 2:
        raise ValueError("the bootstrap needs at least two rows, in at least two groups")
    return units


def _warn_of(failures: list[str]) -> None:
    if failures:
        message = f"{len(failures)} of the fits were not proved optimal. {failures[0]}"
        warnings.warn(message, _exceptions.ConvergenceWarning, stacklevel=3)
