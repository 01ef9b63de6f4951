"""Planted programs in the shapes that modelling tools emit, and programs with no optimum."""

import numpy as np
import plain_functions
import scipy.sparse as sp
from planted_problems import Planted

import subgrad as sg


def _matrix(r, m, n):
    return r.standard_normal((m, n)) * (r.random((m, n)) < r.choice([1, 0.3, min(1, 4 / n)]))


# Each shape takes the rows A and gives: the columns that it adds, with their values, lower limits,
# curvatures and reduced costs; the rows, with their multipliers; and which rows are equalities.


def _equalities(r, A):
    """Up to as many as there are variables, and then some that depend on those."""
    A = A[: r.integers(1, A.shape[1] + 1)]
    A = np.vstack([A, A[r.integers(0, len(A), r.integers(0, 3))] + A[0]])
    none = np.empty(0)
    return sp.csr_array((len(A), 0)), none, none, none, none, A, r.standard_normal(len(A)), True


def _slack(r, A):
    """A x + s = b with s >= 0."""
    m, n = A.shape
    tight = r.permutation(m) < r.integers(0, n + 1)
    y, s = (0.1 + r.random(m)) * tight, (0.1 + r.random(m)) * ~tight
    return sp.identity(m), s, np.zeros(m), np.zeros(m), y, A, y, True


def _crossings(r, m, n):
    """Residuals, of which up to n are zero; the prices of their two signs; and their slopes."""
    residuals = r.standard_normal(m) * (r.permutation(m) >= r.integers(0, n + 1))
    above = np.full(m, r.choice([0.5, 0.9]))
    share = np.where(residuals == 0, r.random(m), residuals > 0)
    return residuals, above, 1 - above, share + above - 1


def _pair(r, A):
    """A x - u + v = b with a price on each of u, v >= 0, as in a quantile regression."""
    m, n = A.shape
    residuals, above, below, y = _crossings(r, m, n)
    values, zeros = np.maximum(np.append(residuals, -residuals), 0), np.zeros(2 * m)
    columns = sp.hstack([-sp.identity(m), sp.identity(m)])
    return columns, values, zeros, zeros, np.append(above - y, below + y), A, y, True


def _epigraph(r, A):
    """A free t above two parallel rows, as for abs."""
    m, n = A.shape
    residuals, above, _, y = _crossings(r, m, n)
    share, zeros = y + 1 - above, np.zeros(m)
    columns = sp.vstack([-sp.identity(m), -sp.identity(m)])
    rows, y = np.vstack([A, -A]), np.append(share, 1 - share)
    return columns, np.abs(residuals), zeros - np.inf, zeros, zeros, rows, y, False


def _squares(r, A):
    """A x - t = b with the sum of the squares of t to pay, so that P is singular."""
    m = len(A)
    t, zeros = r.standard_normal(m), np.zeros(m)
    return -sp.identity(m), t, zeros - np.inf, zeros + 2, zeros, A, 2 * t, True


SHAPES = {
    "equalities": _equalities,
    "slack": _slack,
    "pair": _pair,
    "epigraph": _epigraph,
    "squares": _squares,
}


def shaped(r, shape, m, n, *, split=False, curved=False):
    """`split` writes each free variable as a difference, and `curved` adds a singular P."""
    columns, t, t_lower, t_curvature, t_reduced, A, y, equal = SHAPES[shape](r, _matrix(r, m, n))
    signed = r.random(n) < r.choice([0, 0.5, 1])
    held = signed & (r.random(n) < 0.4)
    x = np.where(signed, r.random(n) + 0.1, r.standard_normal(n)) * ~held
    lower, reduced = np.where(signed, 0, -np.inf), r.random(n) * held
    root = _matrix(r, n // 2 if curved else 0, n) / np.sqrt(n)
    if split:
        free = ~signed
        A, root = np.hstack([A, -A[:, free]]), np.hstack([root, -root[:, free]])
        x = np.maximum(np.append(x, -x[free]), 0)
        lower, reduced = np.zeros(x.size), np.append(reduced, np.zeros(free.sum()))

    A = sp.csr_array(sp.hstack([sp.csr_array(A), columns]))
    P = sp.csr_array(sp.block_diag([sp.csr_array(root.T @ root), np.diag(t_curvature)]))
    P.eliminate_zeros()
    x, lower, reduced = np.append(x, t), np.append(lower, t_lower), np.append(reduced, t_reduced)
    slope = reduced - A.T @ y
    # What is zero by design must be so exactly: a cost of -1e-17 can make a program unbounded.
    c = slope - P @ x
    c[np.abs(c) < 1e-14] = 0
    b = A @ x + (0 if equal else (0.1 + r.random(y.size)) * (np.abs(y) < 1e-14))
    arguments = {
        "objective": sg.Quadratic(P, c) if P.nnz else sg.Linear(c),
        "domain": sg.Box(lower),
        "constraints": [sg.LinearConstraints(A, b if equal else -np.inf, b)],
    }
    optimum = x @ (P @ x) / 2 + c @ x
    return Planted(arguments, arguments, x, optimum, [y], 1 + np.abs(slope).sum())


def contradicted(r, problem):
    """With a block of rows of which a positive combination reads 0 <= -1 or less."""
    x = problem.solution
    k = r.integers(1, min(x.size, 20) + 1)
    A, weights = r.integers(-4, 5, (k, x.size)).astype(float), r.integers(1, 4, k)
    A[:, r.integers(x.size)] += 5
    A = np.vstack([A, -weights @ A])
    b = A @ x - np.append(np.zeros(k), weights.sum() * (1 + r.random()))
    rows = sg.LinearConstraints(A, ub=b)
    arguments, twin = (
        given | {"constraints": [*given["constraints"], rows]}
        for given in (problem.arguments, problem.twin)
    )
    return Planted(arguments, twin, x, None, [*problem.multipliers, np.zeros(k + 1)], problem.scale)


def endless(r, m, n, objective):
    """A feasible program with a ray. Whole numbers keep the rows along it exactly parallel."""
    ray = r.integers(-2, 3, n) * (r.random(n) < r.choice([0, 0.3, 1]))
    pivot = r.integers(n)
    ray[pivot] = 1

    def with_slopes(slopes):
        rows = np.round(3 * _matrix(r, len(slopes), n))
        rows[:, pivot] += slopes - rows @ ray
        return rows

    slopes = -r.integers(0, 3, m) * r.integers(0, 2)
    A, x = with_slopes(slopes), r.integers(-3, 4, n).astype(float)
    equal = (slopes == 0) & (r.permutation(m) < r.integers(0, n))
    b = A @ x + r.integers(0, 4, m) * ~equal
    limited = r.random((2, n)) < r.choice([0, 0.5, 1], (2, 1))
    box = sg.Box(
        np.where(limited[0] & (ray >= 0), x - r.integers(0, 3, n), -np.inf),
        np.where(limited[1] & (ray <= 0), x + r.integers(0, 3, n), np.inf),
    )
    costs, root = with_slopes(-np.ones(n + 1)), with_slopes(np.zeros(n // 2))
    f = {
        "linear": lambda: sg.Linear(costs[0]),
        "singular": lambda: sg.Quadratic(root.T @ root, costs[0]),
        "max-affine": lambda: sg.MaxAffine(costs, r.integers(-3, 4, n + 1)),
    }[objective]()
    assert plain_functions.outside(box, x + 1e6 * ray) == 0
    rows = sg.LinearConstraints(
        sp.csr_array(A) if r.random() < 0.5 else A, np.where(equal, b, -np.inf), b
    )
    arguments = {"objective": f, "domain": box, "constraints": [rows]}
    return Planted(arguments, arguments, x, None, [np.zeros(m)])
