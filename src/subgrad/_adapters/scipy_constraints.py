"""SciPy's three kinds of constraint, as blocks."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .._input import checks
from .._input.checks import Vector
from .._model.constraints import Block, IndexedConstraints, LinearConstraints
from .._model.domains import Domain
from .scipy_conventions import require_callable

_ROUNDING = 1e-10
"""Relative to its terms, how far an affine function may be off its linearisation."""

_CANCELLATION = 1e-4
"""The same where the Jacobian is constant, as large terms that we cannot see may have cancelled."""

_PROBES = 4
"""The random points at which a function is tested for being affine. One nearly always tells."""


class Converted(NamedTuple):
    block: Block
    lower: Vector
    upper: Vector
    by_row: Callable[[Vector, Vector], Any]
    """Turns the block's multipliers at x into one for each of the user's rows."""


def slsqp_multipliers(converted: list[Converted], multipliers: list[Any], x: Vector) -> Vector:
    """The m with grad f = sum m_i grad c_i, for all c_i = 0 and then all c_i >= 0.

    SciPy splits a constraint into its equalities, its lower limits and its upper ones. If it has
    both kinds, its inequalities come after those of all others.
    """
    equalities = [np.empty(0)]
    inequalities: list[Vector] = []
    last: list[Vector] = []
    for (_, lower, upper, by_row), of_block in zip(converted, multipliers, strict=True):
        y, is_equal = by_row(of_block, x), lower == upper
        equalities.append(0.0 - y[is_equal])
        sides = -y[~is_equal & np.isfinite(lower)], y[~is_equal & np.isfinite(upper)]
        (last if is_equal.any() else inequalities).append(np.maximum(np.concatenate(sides), 0) + 0)
    return np.concatenate([*equalities, *inequalities, *last])


def convert_all(constraints: Any, x0: Vector, domain: Domain) -> list[Converted]:
    """Take one constraint, or any iterable of them."""
    if isinstance(constraints, dict):
        constraints = [constraints] if constraints else []
    elif not isinstance(constraints, Iterable):
        constraints = [constraints]
    return [
        _convert(one, f"constraints[{i}]", x0, domain)
        for i, one in enumerate(constraints)
        if one is not None
    ]


def missing_jac(subject: str, by_jax: str, by_autograd: str) -> ValueError:
    return ValueError(
        f"{subject}: subgrad needs subgradients, and finite differences are wrong at kinks. "
        f"To get them automatically, write fun with jax.numpy and pass jac=jax.{by_jax}(fun), "
        f"with jax_enable_x64 set, or with autograd.numpy and pass jac=autograd.{by_autograd}(fun)"
    )


def _convert(constraint: Any, name: str, x0: Vector, domain: Domain) -> Converted:
    from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeWarning

    if isinstance(constraint, dict):
        kind, extra = str(constraint.get("type")).lower(), constraint.get("args", ())
        if kind not in ("eq", "ineq") or "fun" not in constraint:
            raise ValueError(f"{name} needs a 'fun', and a 'type' that is 'eq' or 'ineq'")
        rows = _Rows(name, constraint["fun"], constraint.get("jac"), extra, x0)
        return rows.between(0.0, 0.0 if kind == "eq" else np.inf, domain)
    if np.any(getattr(constraint, "keep_feasible", False)):
        message = f"the option `keep_feasible` of {name} is ignored by this method"
        warnings.warn(message, OptimizeWarning, stacklevel=2)
    if isinstance(constraint, NonlinearConstraint):
        rows = _Rows(name, constraint.fun, constraint.jac, (), x0)
        return rows.between(constraint.lb, constraint.ub, domain)
    if isinstance(constraint, LinearConstraint):
        block = LinearConstraints(constraint.A, constraint.lb, constraint.ub)
        lower, upper = (np.broadcast_to(s, block._a.rows) for s in (block._lower, block._upper))
        return Converted(block, lower, upper, lambda multipliers, x: multipliers)
    raise TypeError(
        f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
        f"not {type(constraint).__name__}"
    )


class _Rows:
    """A vector function with its Jacobian."""

    def __init__(self, name: str, fun: Any, jac: Any, args: tuple[Any, ...], x0: Vector) -> None:
        require_callable(fun, f"fun of {name}")
        if not callable(jac):
            raise missing_jac(f"{name} needs a callable jac", "jacobian", "jacobian")
        self._name, self._fun, self._jac, self._args, self._x0 = name, fun, jac, args, x0
        self._count = self._values(x0).size
        self._cached: tuple[Vector, Vector] | None = None

    def _values(self, x: Vector) -> Vector:
        return (
            checks.numbers(self._fun(x.copy(), *self._args), f"fun of {self._name}").ravel().copy()
        )

    def _jacobian(self, x: Vector) -> Vector:
        if self._cached is None or not np.array_equal(x, self._cached[0]):
            matrix = checks.real_array(self._jac(x.copy(), *self._args), f"jac of {self._name}")
            if matrix.size != self._count * x.size or matrix.shape[-1:] not in ((), (x.size,)):
                raise ValueError(
                    f"jac of {self._name} has shape {matrix.shape}, "
                    f"but needs {(self._count, x.size)}"
                )
            self._cached = x.copy(), np.array(matrix, float).reshape(self._count, x.size)
        return self._cached[1]

    def between(self, lb: Any, ub: Any, domain: Domain) -> Converted:
        lb, ub = (np.ravel(side)[0] if np.size(side) == 1 else side for side in (lb, ub))
        lower, upper = (
            np.broadcast_to(side, self._count) for side in checks.limits(lb, ub, self._count)
        )
        two_sided = np.isfinite(lower) & np.isfinite(upper)
        if two_sided.all():
            return self._as_linear(lower, upper, domain)
        self._require_affine(two_sided, self._probes(domain))
        above, below = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower))
        rows = np.concatenate([above, below])
        signs = np.repeat([1.0, -1.0], [above.size, below.size])
        limits = np.concatenate([upper[above], lower[below]])
        block = IndexedConstraints(
            rows.size,
            lambda x: signs * (self._values(x)[rows] - limits),
            lambda x, i: signs[i] * self._jacobian(x)[rows[i]],
        )
        return Converted(block, lower, upper, lambda y, x: np.bincount(rows, signs * y, lower.size))

    def _as_linear(self, lower: Vector, upper: Vector, domain: Domain) -> Converted:
        every = np.ones(self._count, bool)
        self._require_affine(every, self._probes(domain))
        matrix = self._jacobian(self._x0)
        constant = self._values(self._x0) - matrix @ self._x0

        def finish(multipliers: Vector, x: Vector) -> Vector:
            self._require_affine(every, [x])
            return multipliers

        block = LinearConstraints(matrix, lower - constant, upper - constant)
        return Converted(block, lower, upper, finish)

    def _probes(self, domain: Domain) -> list[Vector]:
        normal = np.random.default_rng(0).standard_normal((_PROBES, self._x0.size))
        moves = normal * (1 + abs(self._x0))
        return [domain._build(self._x0.size).project(self._x0 + move) for move in moves]

    def _require_affine(self, rows: Any, points: list[Vector]) -> None:
        if not rows.any():
            return
        matrix, values = self._jacobian(self._x0)[rows], self._values(self._x0)[rows]
        for x in points:
            error = abs(self._values(x)[rows] - values - matrix @ (x - self._x0))
            terms = abs(values) + abs(matrix) @ (abs(x) + abs(self._x0))
            if (error <= _ROUNDING * terms).all():
                continue
            slopes = abs(matrix).sum(axis=1)
            constant = abs(self._jacobian(x)[rows] - matrix).sum(axis=1) <= _ROUNDING * slopes
            if not (constant & (error <= _CANCELLATION * (terms + slopes))).all():
                raise ValueError(
                    f"{self._name} is a nonlinear equality, or has two bounds, so is not convex: "
                    "subgrad takes convex <= limit, concave >= limit, and linear equalities"
                )
