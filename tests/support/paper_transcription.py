"""The paper in plain NumPy, with SciPy's root finder and CVXPY's projections."""

from typing import NamedTuple

import cvxpy as cp
import cvxpy_peer
import numpy as np
import plain_functions
import verifier
from scipy.optimize import brentq

import subgrad as sg


class Geometry:
    def __init__(self, domain, n):
        self.domain, self.n, self.factors = domain, n, plain_functions.factors(domain, n)

    @staticmethod
    def metric(factor, size):
        B = getattr(factor, "_metric", np.empty(0))
        return B if B.ndim == 2 else np.diag(np.broadcast_to(B if B.size else 1.0, size))

    def _step(self, factor, x, g):
        if isinstance(factor, sg.Box):
            return np.clip(x - g, factor._lower, factor._upper)
        if isinstance(factor, sg.Ball):
            away = x - g - factor._center
            return factor._center + away * min(1, factor._radius / (np.linalg.norm(away) or 1))
        if isinstance(factor, sg.Euclidean):
            return x - np.linalg.solve(self.metric(factor, x.size), g)
        if factor._entropy:
            weights = x * np.exp(g.min() - g)
            return weights / weights.sum()
        falling = np.sort(x - g)[::-1]
        return np.maximum(x - g - ((np.cumsum(falling) - 1) / np.arange(1, x.size + 1)).max(), 0)

    def step(self, x, g, lam):
        """(2.9) b"""
        return np.concatenate([self._step(factor, x[s], lam * g[s]) for factor, s in self.factors])

    def beta(self, x, y):
        """(1.6)"""
        total = 0
        for factor, s in self.factors:
            if getattr(factor, "_entropy", False):
                held = y[s] > 0
                total += y[s][held] @ np.log(y[s][held] / x[s][held])
            else:
                total += (y[s] - x[s]) @ self.metric(factor, x[s].size) @ (y[s] - x[s]) / 2
        return total

    def norm(self, v, dual=False):
        squares = 0
        for factor, s in self.factors:
            if getattr(factor, "_entropy", False):
                squares += np.linalg.norm(v[s], np.inf if dual else 1) ** 2
            else:
                B = self.metric(factor, v[s].size)
                squares += v[s] @ (np.linalg.inv(B) if dual else B) @ v[s]
        return np.sqrt(squares)

    def phi(self, x, g, lam):
        """(2.7)"""
        T = self.step(x, g, lam)
        return lam * g @ (x - T) - self.beta(x, T)

    @staticmethod
    def _root(function):
        if function(0) >= 0:  # a cut that x has just been projected on, but for rounding
            return 0
        high = 1e-6
        while function(high) < 0:
            high *= 2
            if high > 1e12:
                return np.inf
        return brentq(function, 0, high, xtol=1e-16, rtol=1e-14)

    def step_size(self, x, g, h):
        """(2.13)"""
        return self._root(lambda lam: self.phi(x, g, lam) - h * h / 2)

    def cut_multiplier(self, x, g, value):
        """(6.7)"""
        return self._root(lambda lam: g @ (x - self.step(x, g, lam)) - value)

    def project(self, x, pieces):
        """(3.10), onto value + g @ (y - x) + psi(y) <= 0 for each (values, gs, psi's weights)."""
        y, distance, constraints = cp.Variable(self.n), 0, []
        for factor, s in self.factors:
            if getattr(factor, "_entropy", False):
                distance += cp.sum(cp.rel_entr(y[s], x[s]))
            else:
                distance += cp.quad_form(y[s] - x[s], self.metric(factor, x[s].size)) / 2
        for values, slopes, weights in pieces:
            constraints.append(values + slopes @ (y - x) + cvxpy_peer.term(weights, y) <= 0)
        problem = cp.Problem(
            cp.Minimize(distance), constraints + cvxpy_peer.domain_constraints(self.domain, y)
        )
        problem.solve("SCS", eps=1e-10)  # Clarabel can stop 1e-3 short on an entropy
        return y.value


class Step(NamedTuple):
    """A step from y with a function's value and subgradient there. `member` is None for f_0."""

    member: tuple | None
    y: np.ndarray
    value: float
    g: np.ndarray
    lam: float
    next: np.ndarray


class Paper:
    """Each method gives every step that its box allows at x."""

    def __init__(self, arguments, n):
        self.geometry = Geometry(arguments["domain"], n)
        self.function, self.blocks = arguments["objective"], arguments["constraints"]
        self.weights = getattr(arguments["regularizer"], "_weights", (0, 0))

    def objective(self, x):
        (value, g), (extra, tilt) = (
            plain_functions.function(self.function)(x),
            plain_functions.term(self.weights, x),
        )
        return value + extra, g + tilt

    def members(self, x):
        for b, block in enumerate(self.blocks):
            for i, side, value, g in plain_functions.members(block, x):
                yield (b, i, side), value, g

    def step_by(self, member, y, value, g, h):
        lam = self.geometry.step_size(y, g, h)
        return Step(member, y, value, g, lam, self.geometry.step(y, g, lam) if lam < np.inf else y)

    def subgradient(self, x, h):
        return [self.step_by(None, x, *self.objective(x), h)]

    def projection_switching(self, x, h):
        steps = []
        for member, value, g in self.members(x):
            if value > 0:
                lam = self.geometry.cut_multiplier(x, g, value)
                T = self.geometry.step(x, g, lam)
                if self.geometry.beta(x, T) >= h * h / 2:
                    steps.append(Step(member, x, value, g, lam, T))
        return steps or self.subgradient(x, h)

    def fixed_step_switching(self, x, h):
        steps = [
            self.step_by(member, x, value, g, h)
            for member, value, g in self.members(x)
            if value > 0
        ]
        return [step for step in steps if step.lam * step.value >= h * h] or self.subgradient(x, h)

    def unbounded_switching(self, x, x0, gamma, next_gamma, eps, D0):
        """Its lam is a_k / gamma_{k+1}."""
        tau = gamma / next_gamma
        y, h = (1 - tau) * x0 + tau * x, np.sqrt(2 * (1 - tau) * D0)
        steps = [
            self.step_by(member, y, value, g, h)
            for member, value, g in self.members(y)
            if value >= eps
        ]
        return steps or self.subgradient(y, h)

    def polyak(self, x, optimum, keep=slice(None)):
        values, slopes = plain_functions.pieces(self.function, x)
        order = np.argsort(-values)[keep]
        return self.geometry.project(
            x, [(values[order] - optimum, plain_functions.dense(slopes)[order], self.weights)]
        )

    def feasibility_step(self, x):
        """(5.3)"""
        pieces = []
        for block in self.blocks:
            if isinstance(block, sg.Constraint):
                values, slopes = plain_functions.pieces(block._function, x)
                pieces.append(
                    (values - block._upper, plain_functions.dense(slopes), block._weights)
                )
            else:
                *_, values, slopes = zip(*plain_functions.members(block, x), strict=True)
                pieces.append((np.array(values), np.array(slopes), (0, 0)))
        if all(
            values.max() + plain_functions.term(weights, x)[0] <= 0 for values, _, weights in pieces
        ):
            return x
        return self.geometry.project(x, pieces)

    def double_step(self, x, h):
        y = self.feasibility_step(x)
        if self.geometry.beta(x, y) >= h * h / 2:
            return [Step((), x, 0, np.zeros(x.size), 0, y)]
        return self.subgradient(y, h)


def trajectory(problem, x0, method, steps, **options):
    """The library's verified result, and its iterates from x0 on."""
    points = [x0]
    result = verifier.minimize(
        x0=x0,
        method=method,
        max_iter=steps,
        tol=0,
        callback=lambda state: points.append(state.x),
        **problem.arguments,
        optimum=problem.optimum,
        solution=problem.solution,
        slack=1e-10,
        **options,
    )
    return result, points


def match(points, allowed, accuracy=1e-8):
    """Asserts that every iterate follows from the last by an allowed step, and returns those."""
    taken = []
    for k in range(len(points) - 1):
        nearest = min(
            allowed(k, points[k]), key=lambda step: np.abs(step.next - points[k + 1]).max()
        )
        assert np.abs(nearest.next - points[k + 1]).max() <= accuracy, f"step {k}"
        taken.append(nearest)
    return taken


def inner_point(problem, seed=0):
    """A point of the domain, well inside any simplex."""
    n = problem.solution.size
    geometry, x = Geometry(problem.arguments["domain"], n), problem.solution.copy()
    for factor, s in geometry.factors:
        if isinstance(factor, sg.Simplex):
            x[s] = 1 / x[s].size
    return geometry.step(x, np.random.default_rng(seed).standard_normal(n), 0.5)


def multipliers_of(steps, weights, blocks):
    """(6.11) and (9.7), as one dict for each block."""
    total = sum(weight for step, weight in zip(steps, weights, strict=True) if step.member is None)
    found = [{} for _ in blocks]
    for step, weight in zip(steps, weights, strict=True):
        if step.member:
            b, i, side = step.member
            found[b][i] = found[b].get(i, 0) + side * weight / total
    return found
