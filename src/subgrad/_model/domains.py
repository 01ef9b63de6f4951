"""Domains: a closed convex set with its prox-function."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import checks, labels
from .._input.checks import MOST_VARIABLES, Vector
from . import brief

_IDENTITY = np.empty(0)
"""The core takes an empty metric for the identity."""
_MOST_ASYMMETRY = 1e-7
"""Of a metric, relative to its largest entry: the rounding of single precision."""


class Domain(ABC):
    """A set with its prox-function. Subclass it to give the paper's methods a new geometry.

    Every domain has the methods below. The metric and the prox-function shape the paper's steps;
    the default method uses only the set.

    A subclass defines `step` and `distance`. If its set is bounded it may also define
    ``linear_minimum(g)``, the least ``g @ x`` on it; bounds then hold on the whole set. See
    [a geometry of your own](methods.md#a-geometry-of-your-own).
    """

    _size: int | None = None
    _labels: labels.Labels = ()
    _custom = True
    _has_box = False

    @abstractmethod
    def step(self, x: ArrayLike, g: ArrayLike, lam: float) -> Vector:
        """Return T(lam) of (2.9): the set's y with the least `lam * g @ y + distance(x, y)`."""

    @abstractmethod
    def distance(self, x: ArrayLike, y: ArrayLike) -> float:
        """Return the Bregman distance beta(x, y) of (1.6)."""

    def phi(self, x: ArrayLike, g: ArrayLike, lam: float) -> float:
        """Return phi(lam) of (2.7)."""
        core, point, slope = self._at(x, g, "g")
        return core.step(point, slope, checks.number(lam, "lam", 0))[1]

    def step_size(self, x: ArrayLike, g: ArrayLike, h: float) -> float:
        """Return the lam with `phi(lam) = h**2 / 2` of (2.13), or inf where there is none."""
        core, point, slope = self._at(x, g, "g")
        return core.step_size(point, slope, checks.number(h, "h", 0, strict=True))

    def _at(self, x: ArrayLike, other: ArrayLike, name: str) -> tuple[_core.Domain, Vector, Vector]:
        point = checks.finite_vector(x, "x", self._size)
        return self._build(point.size), point, checks.finite_vector(other, name, point.size)

    def _build(self, size: int) -> _core.Domain:
        return _core.custom_domain(size, self, hasattr(self, "linear_minimum"))

    def __repr__(self) -> str:
        return brief.call(self)


class _BuiltIn(Domain):
    _custom = False

    def step(self, x: ArrayLike, g: ArrayLike, lam: float) -> Vector:
        core, point, slope = self._at(x, g, "g")
        return core.step(point, slope, checks.number(lam, "lam", 0))[0]

    def distance(self, x: ArrayLike, y: ArrayLike) -> float:
        core, first, second = self._at(x, y, "y")
        return core.distance(first, second)


def _optional_size(n: int | None) -> int | None:
    return None if n is None else checks.integer(n, "n", 1, MOST_VARIABLES)


class Euclidean(_BuiltIn):
    """All of space, which is the default domain.

    `metric` is B of (1.5): a positive definite matrix, or its diagonal.
    """

    def __init__(self, n: int | None = None, metric: ArrayLike | None = None) -> None:
        self._size = _optional_size(n)
        self._metric = _IDENTITY
        if metric is not None:
            self._metric = _checked_metric(metric)
            self._labels = labels.of_columns(metric=metric)
            size = len(self._metric) if self._metric.ndim else None
            self._size = checks.common_size([("n", self._size), ("metric", size)])
            self._build(size or 1)  # fails now unless it is positive definite

    def _build(self, size: int) -> _core.Domain:
        return _core.euclidean(
            size, self._metric if self._metric.ndim else np.full(size, self._metric)
        )

    def __repr__(self) -> str:
        return brief.call(self, n=self._size, metric=self._metric if self._metric.size else None)


def _checked_metric(metric: ArrayLike) -> Vector:
    array = checks.require_finite(np.array(checks.real_array(metric, "metric"), float), "metric")
    if array.size == 0 or array.ndim > 2 or array.shape != array.T.shape:
        raise ValueError(f"metric must be a vector or a square matrix, but has shape {array.shape}")
    if array.ndim == 2 and np.abs(array - array.T).max() > _MOST_ASYMMETRY * np.abs(array).max():
        raise ValueError("metric must be symmetric")
    diagonal = np.diag(array) if array.ndim == 2 else array.ravel()
    if diagonal.min() <= 0:
        raise ValueError(
            f"metric must be positive definite, but its diagonal is not at [{diagonal.argmin()}]"
        )
    return (array + array.T) / 2 if array.ndim == 2 else array


class Box(_BuiltIn):
    """`lb <= x <= ub`. Each is a number or a vector, and may be infinite."""

    _has_box = True

    def __init__(self, lb: ArrayLike | None = -math.inf, ub: ArrayLike | None = math.inf) -> None:
        lower, upper = checks.limits(lb, ub, None)
        self._lower, self._upper = lower.copy(), upper.copy()
        self._labels = labels.of_rows(lb=lb, ub=ub)
        if lower.ndim or upper.ndim:
            self._size = upper.size if upper.ndim else lower.size
        if self._size == 0:
            raise ValueError("lb and ub are empty")

    def _build(self, size: int) -> _core.Domain:
        return _core.box(size, self._lower, self._upper)

    def __repr__(self) -> str:
        return brief.call(self, self._lower, self._upper)


class Ball(_BuiltIn):
    """The points within `radius` of `center`, which is a vector or one number for all entries."""

    def __init__(self, center: ArrayLike = 0.0, radius: float = 1.0) -> None:
        self._center = checks.finite_numbers(center, "center").copy()
        self._labels = labels.of_rows(center=center)
        self._radius = checks.number(radius, "radius", 0, finite=False)
        self._size = self._center.size if self._center.ndim else None
        if self._size == 0:
            raise ValueError("center is empty")

    def _build(self, size: int) -> _core.Domain:
        return _core.ball(np.full(size, self._center), self._radius)

    def __repr__(self) -> str:
        return brief.call(self, self._center, self._radius)


class Simplex(_BuiltIn):
    """`x >= 0` with `sum(x) = 1`. The prox-function `prox` is "entropy" or "euclidean"."""

    def __init__(
        self, n: int | None = None, prox: Literal["entropy", "euclidean"] = "entropy"
    ) -> None:
        if prox not in ("entropy", "euclidean"):
            raise ValueError(f"prox must be 'entropy' or 'euclidean', not {prox!r:.80}")
        self._size = _optional_size(n)
        self._entropy = prox == "entropy"

    def _build(self, size: int) -> _core.Domain:
        return _core.entropy_simplex(size) if self._entropy else _core.euclidean_simplex(size)

    def __repr__(self) -> str:
        return brief.call(self, n=self._size, prox=None if self._entropy else "'euclidean'")


class Product(_BuiltIn):
    """Domains side by side. One of them may leave its size open, and takes what remains."""

    def __init__(self, domains: Iterable[Domain]) -> None:
        if not isinstance(domains, Iterable):
            raise TypeError(f"domains must be a sequence of domains, not {type(domains).__name__}")
        self._factors = [as_domain(domain, f"domains[{i}]") for i, domain in enumerate(domains)]
        open_sizes = [i for i, factor in enumerate(self._factors) if factor._size is None]
        if not self._factors:
            raise ValueError("domains is empty")
        if len(open_sizes) > 1:
            raise ValueError(
                f"domains[{open_sizes[0]}] and domains[{open_sizes[1]}] both have no size; "
                "give all but one a size"
            )
        self._known = sum(factor._size or 0 for factor in self._factors)
        self._size = None if open_sizes else self._known
        self._custom = any(factor._custom for factor in self._factors)
        self._labels = tuple(item for factor in self._factors for item in factor._labels)
        self._has_box = any(factor._has_box for factor in self._factors)

    def _build(self, size: int) -> _core.Domain:
        if self._size is None and size <= self._known:
            raise ValueError(
                f"domain needs more than {self._known} variables, but there are {size}"
            )
        return _core.product([f._build(f._size or size - self._known) for f in self._factors])

    def __repr__(self) -> str:
        return brief.call(self, brief.several(self._factors))


def as_domain(domain: Any, name: str) -> Domain:
    if isinstance(domain, Domain):
        return domain
    if checks.is_instance(domain, "scipy.optimize", "Bounds"):
        # SciPy keeps a scalar limit as a vector of one entry.
        return Box(
            *(side.item() if np.size(side) == 1 else side for side in (domain.lb, domain.ub))
        )
    raise TypeError(f"{name} must be a domain such as Box(lb, ub), not {type(domain).__name__}")
