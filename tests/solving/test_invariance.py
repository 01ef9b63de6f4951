"""Changes to a problem that must not change its answer. HiGHS or Clarabel solves the original."""

import functools
import itertools
import os
from dataclasses import dataclass, replace

import cvxpy_peer
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import verifier

import subgrad as sg

SEEDS = range(max(3, int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "0")) // 100))


@dataclass(frozen=True)
class Program:
    """c @ x + loss(X @ x - y), with limits on A @ x and on x."""

    loss: str
    c: np.ndarray
    X: np.ndarray
    y: np.ndarray
    A: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    caps: tuple = ()

    def arguments(self, form=np.asarray):
        losses = {
            "quantile": lambda X: sg.Quantile(X, self.y, 0.3),
            "squares": lambda X: sg.SumSquares(X, self.y),
            "norm": lambda X: sg.Norm(X, self.y),
            "cvar": lambda X: sg.CVaR(X, -self.y, 0.8),
            "quadratic": lambda X: sg.Quadratic(X.T @ X, -X.T @ self.y),
            "none": lambda X: 0,
        }
        return {
            "objective": sg.Linear(self.c) + losses[self.loss](form(self.X)),
            "domain": sg.Box(self.lower, self.upper),
            "constraints": [sg.LinearConstraints(form(self.A), self.lb, self.ub), *self.caps],
        }

    def with_column(self, c, X, A, lower, upper):
        return replace(
            self,
            c=np.r_[self.c, c],
            X=np.c_[self.X, X],
            A=np.c_[self.A, A],
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
        )

    def with_rows(self, A, lb, ub):
        return replace(self, A=np.r_[self.A, A], lb=np.r_[self.lb, lb], ub=np.r_[self.ub, ub])


@functools.cache
def original(loss, seed):
    """Sparse small integers, so there are ties, idle variables and zeros to replace."""
    r = np.random.default_rng([seed, 5])
    n = r.choice([4, 10, 25, 60])

    def integers(*shape):
        return r.integers(-3, 4, shape) * (r.random(shape) < min(0.6, 3 / n)) * 1.0

    x, equations = r.integers(0, 3, n), 1 + n // 5
    # Pairs of variables are limited both ways, so the free ones are held by rows alone.
    held = np.eye(n) + 0.5 * np.eye(n, k=1)
    A = np.r_[integers(equations + 2 * n, n), held]
    slack = np.r_[np.zeros(equations), r.integers(0, 4, 2 * n), np.full(n, 5)]
    slack[~A.any(axis=1)] = 5  # noise with a limit of 0 would be a constraint in tiny units
    lb = np.where((np.arange(len(A)) < equations) | (slack == 5), A @ x - slack, -np.inf)
    X = integers(r.choice([n // 2, 5 * n]), n)
    lower = np.where(r.random(n) < 0.5, 0, -np.inf)
    c = r.integers(-3, 4, n) * (r.random(n) < 0.6) * 1.0
    y = X @ x + r.integers(-2, 3, len(X))
    program = Program(loss, c, X, y, A, lb, A @ x + slack, lower, np.full(n, np.inf))
    status, optimum, _ = cvxpy_peer.solve(n, **program.arguments())
    assert status == "optimal"
    return program, optimum


def noise_for_zeros(p, r):
    def noisy(values):
        return np.where(values == 0, 1e-17 * r.standard_normal(values.shape), values)

    return replace(p, c=noisy(p.c), X=noisy(p.X), A=noisy(p.A))


def rows_of_noise(p, r):
    count = len(p.A) // 2
    return p.with_rows(1e-17 * r.standard_normal((count, p.c.size)), [-1] * count, [1] * count)


def repeated_column(p, r):
    j = r.integers(p.c.size)
    return p.with_column(p.c[j], p.X[:, j], p.A[:, j], p.lower[j], p.upper[j])


def empty_column(p, r):
    return p.with_column(0, 0 * p.y, 0 * p.ub, -np.inf, np.inf)


def column_of_noise(p, r):
    X, A = (1e-17 * r.standard_normal(len(part)) for part in (p.X, p.A))
    return p.with_column(r.integers(2), X, A, 0, 1)


def repeated_rows(p, r):
    again = r.integers(len(p.A), size=len(p.A))
    return p.with_rows(p.A[again], p.lb[again], p.ub[again])


def equations_as_inequalities(p, r):
    equal = p.lb == p.ub
    below = replace(p, lb=np.where(equal, -np.inf, p.lb))
    return below.with_rows(-p.A[equal], np.full(equal.sum(), -np.inf), -p.lb[equal])


def unused_costly_variable(p, r):
    return p.with_column(1e14, 0 * p.y, 0 * p.ub, 0, r.choice([5, np.inf]))


def costly_slack(p, r):
    return p.with_column(1e14, 0 * p.y, -1.0 * np.isinf(p.lb), 0, r.choice([5, np.inf]))


def idle_cap(p, r):
    return replace(p, caps=(sg.Constraint(sg.Hinge(np.eye(p.c.size), -1e3), ub=10),))


def idle_ball(p, r):
    return replace(p, caps=(sg.Constraint(sg.Norm(np.eye(p.c.size)), ub=1e4),))


CHANGES = [
    *(
        noise_for_zeros,
        rows_of_noise,
        column_of_noise,
        repeated_column,
        empty_column,
        repeated_rows,
    ),
    *(equations_as_inequalities, unused_costly_variable, costly_slack, idle_cap, idle_ball),
]


LOSSES = ["none", "quantile", "squares", "norm", "cvar", "quadratic"]


@pytest.mark.parametrize(
    ("loss", "change", "seed"),
    list(itertools.product(LOSSES, CHANGES, SEEDS)),
)
def test_fuzz_a_change(loss, change, seed):
    program, optimum = original(loss, seed)
    changed = change(program, np.random.default_rng(seed))
    form = scipy.sparse.csr_array if seed % 2 else np.asarray
    result = verifier.minimize(**changed.arguments(form), optimum=optimum, slack=1e-6)
    assert result.success, result.message


@pytest.mark.parametrize("steps", [5, 40, 150])
@pytest.mark.parametrize("costs", ["every step", "last step"])
@pytest.mark.parametrize("plant", ["mixing", "diffusion", "damped"])
@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_a_longer_horizon(plant, costs, steps, seed):
    """A linear cost on a stable plant, for which the best input is bang-bang."""
    r = np.random.default_rng(seed)
    k = r.integers(2, 6)
    A = np.eye(k) + 0.1 * r.standard_normal((k, k))
    if plant == "diffusion":
        A = scipy.linalg.expm(0.05 * (np.eye(k, k=1) + np.eye(k, k=-1)))
    A *= (0.5 if plant == "damped" else 0.97) / abs(np.linalg.eigvals(A)).max()
    states = np.eye(k * steps) - np.kron(np.eye(steps, k=-1), A)
    inputs = np.kron(np.eye(steps), r.standard_normal((k, 2)))
    start = np.r_[r.standard_normal(k), np.zeros(k * steps - k)]
    c, effort = r.standard_normal(k * steps), r.standard_normal(2 * steps)
    if costs == "last step":
        c[:-k] = 0
    u = -np.sign(effort + inputs.T @ np.linalg.solve(states.T, c))
    optimum = c @ np.linalg.solve(states, start + inputs @ u) + effort @ u

    limit = np.r_[np.full(k * steps, np.inf), np.ones(2 * steps)]
    rows = sg.LinearConstraints(scipy.sparse.csr_array(np.c_[states, -inputs]), start, start)
    result = verifier.minimize(
        sg.Linear(np.r_[c, effort]), domain=sg.Box(-limit, limit), constraints=rows, optimum=optimum
    )
    assert result.success, result.message
