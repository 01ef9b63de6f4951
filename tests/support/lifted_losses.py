"""Planted losses as modelling tools write them: a linear, quadratic or cone program with a variable
or more for each row. The optimum is checked against the optimality conditions of that program."""

import numpy as np
import plain_functions
import planted_problems
import scipy.sparse as sp

import subgrad as sg

_INNER = {"pos": lambda r: np.maximum(r, 0), "abs": np.abs}
_KINKED = ("epigraph", "floored-epigraph", "copied-epigraph", "singleton", "pair")
WAYS = {
    "quantile": _KINKED,
    "hinge": _KINKED,
    "norm1": _KINKED,
    "cvar": _KINKED,
    "huber": ("copied-epigraph", "pair"),
    "squares": ("copy",),
}
NESTED = ("hinge", "cvar", "huber", "squares")
"""The losses that may be of pos(r) or abs(r)."""
PENALTIES = ("none", "none", "ridge", "coupled", "l1")


class _Rows:
    """Rows with their limits and their multipliers."""

    def __init__(self):
        self.figures = np.empty((3, 0))
        self.entries = [(np.empty(0), np.empty(0, int), np.empty(0, int))]

    def __len__(self):
        return self.figures.shape[1]

    def add(self, terms, lower, upper, y):
        """Each term is some columns, and a matrix on them or a factor for each."""
        for columns, factor in terms:
            if np.ndim(factor) < 2:
                factor = sp.diags_array(factor * np.ones(len(y)))
            block = sp.coo_array(factor)
            self.entries.append((block.data, len(self) + block.row, columns[block.col]))
        self.figures = np.hstack([self.figures, np.broadcast_arrays(lower, upper, y)])

    def matrix(self, width):
        data, rows, columns = map(np.concatenate, zip(*self.entries, strict=True))
        return sp.csr_array((data, (rows, columns)), (len(self), width))


class _Program:
    """Columns with their values at the optimum, rows, and cones. A cone says that the norm of its
    tails' residuals is at most the room that its head has."""

    def __init__(self):
        self.columns = np.empty((5, 0))
        self.rows, self.heads, self.tails = _Rows(), _Rows(), _Rows()
        self.cones = np.empty(0, int)  # of the tails

    @property
    def size(self):
        return self.columns.shape[1]

    def add_columns(self, value, cost=0, lower=-np.inf, upper=np.inf, curvature=0):
        first = self.size
        new = np.broadcast_arrays(value, cost, lower, upper, curvature)
        self.columns = np.hstack([self.columns, new])
        return np.arange(first, self.size)

    def add_tails(self, cones, terms, b, y):
        self.cones = np.append(self.cones, cones)
        self.tails.add(terms, b, b, y)

    def pull(self, *parts):
        return sum(rows.matrix(self.size).T @ rows.figures[2] for rows in parts)


def _times(factors, terms):
    return [(j, factors[:, np.newaxis] * a if np.ndim(a) == 2 else factors * a) for j, a in terms]


def _lift(program, way, terms, b, residuals, y, weights, low, high, compliance=0):
    """Adds weights * max(low * s, high * s) of s = terms - b, rounded off by the compliance.

    At the optimum s is `residuals` and the slope is y.
    """
    if np.any(compliance):
        give = compliance * y
        terms = [*terms, (program.add_columns(give, curvature=1 / compliance), -1)]
        residuals = residuals - give
    if way == "copy":
        program.rows.add(terms, b, b, y)
    elif way == "pair":
        u = program.add_columns(np.maximum(residuals, 0), weights * high, 0)
        v = program.add_columns(np.maximum(-residuals, 0), -weights * low, 0)
        program.rows.add([*terms, (u, -1), (v, 1)], b, b, y)
    elif way == "singleton":  # a hinge, and a linear part that goes to the other columns
        t = program.add_columns(np.maximum(residuals, 0), weights * (high - low), 0)
        program.rows.add([*terms, (t, -1)], -np.inf, b, y - weights * low)
        for columns, a in _times(weights * low, terms):
            program.columns[1, columns] += a.sum(axis=0) if a.ndim == 2 else a
    else:
        if way == "copied-epigraph":
            copy = program.add_columns(residuals)
            program.rows.add([*terms, (copy, -1)], b, b, y)
            terms, b = [(copy, 1)], 0
        floor = 0 if way == "floored-epigraph" else -np.inf
        t = program.add_columns(np.maximum(low * residuals, high * residuals), weights, floor)
        share = np.clip((y / weights - low) / (high - low), 0, 1)
        for price, part in ((high, share), (low, 1 - share)):
            program.rows.add([*_times(price, terms), (t, -1)], -np.inf, price * b, weights * part)


def _loss(r, kind, m, n, weighted, priced):
    """The arguments of `_lift` from the residuals on."""
    weights = (0.1 + r.random(m) if weighted else np.ones(m)) / r.choice([1, m])
    residuals = r.standard_t(2, m) if r.random() < 0.3 else r.standard_normal(m)
    high = r.uniform(0.1, 0.9, m) if priced else np.full(m, r.choice([0.05, 0.5, 0.9]))
    if kind in ("huber", "squares"):
        y = weights * (np.clip(residuals, -high, high) if kind == "huber" else residuals)
        return residuals, y, weights, -high, high, 1 / weights
    low = {"quantile": high - 1, "norm1": -high}.get(kind, np.zeros(m))
    level = {"quantile": 1 - high.mean(), "cvar": r.choice([0.5, 0.95])}.get(kind, 0.5)
    tied = r.permutation(m) <= r.integers(0, m // 2 if r.random() < 0.1 else n + 1)
    residuals = (residuals - np.quantile(residuals, level)) * ~tied
    share = np.where(tied, r.uniform(0.05, 0.95, m), residuals > 0)
    return residuals, weights * (low + share * (high - low)), weights, low, high


def _nest(r, inner, loss, outer, y):
    """For a loss of t - level, with t = pos(r) or abs(r) and residuals about `outer`: r, the level,
    and the slope in r."""
    if loss in ("huber", "squares"):
        return outer, 0.0, y * (outer > 0) if inner == "pos" else y
    level = r.uniform(0.5, 2)
    if inner == "pos":
        return outer + level, level, y
    signs = r.choice([-1, 1], y.size)
    return signs * np.maximum(outer + level, 0), level, signs * y


def _lift_inner(program, inner, terms, b, residuals, y):
    """Adds t = pos(s) or abs(s) of s = terms - b, at no cost, and returns its columns."""
    t = program.add_columns(_INNER[inner](residuals), lower=0 if inner == "pos" else -np.inf)
    for sign in (1,) if inner == "pos" else (1, -1):
        signed = _times(np.full(y.size, sign), terms)
        program.rows.add([*signed, (t, -1)], -np.inf, sign * b, np.maximum(sign * y, 0))
    return t


def _add_squares(program, terms, b, residuals, weights, together):
    """Adds the sum of weights * s^2 / 2 of s = terms - b, as CVXPY's cones: one, or one each."""
    roots = np.sqrt(2 * weights)
    cones = np.zeros(roots.size, int) if together else np.arange(roots.size)
    values, first = np.bincount(cones, weights * residuals**2 / 2), len(program.heads)
    t = program.add_columns(values, 1)
    program.heads.add([(t, -1)], -np.inf, 1, (values + 1) / 2)
    program.add_tails(first + np.arange(t.size), [(t, 1)], 1, (values - 1) / 2)
    program.add_tails(first + cones, _times(roots, terms), roots * b, roots * residuals / 2)


def _cap(r, program, first, together):
    """Moves the cost of the columns from `first` on into one row, whose multiplier is 1. At times
    that row only sets a variable, which has the cost in their place."""
    curved = first + np.flatnonzero(program.columns[4, first:])
    if curved.size:
        value, curvature = program.columns[0, curved], program.columns[4, curved]
        program.columns[4, curved] = 0
        _add_squares(program, [(curved, 1)], 0, value, curvature, together)
    value, cost = program.columns[:2, first:]
    columns = np.arange(first, first + value.size)
    terms, total = [(columns, cost[np.newaxis].copy())], cost @ value
    cost[:] = 0
    if r.random() < 0.15:
        terms.append((program.add_columns([total], 1), -1))
        program.rows.add(terms, r.choice([-np.inf, 0]), 0, np.ones(1))
    else:
        program.rows.add(terms, -np.inf, total, np.ones(1))


def _add_slacks(program, chosen):
    """Turns the chosen rows that have only an upper limit into equalities."""
    lower, upper, _ = program.rows.figures
    rows = np.flatnonzero(chosen & np.isinf(lower))
    room = np.maximum(upper - program.rows.matrix(program.size) @ program.columns[0], 0)[rows]
    program.rows.entries.append((np.ones(rows.size), rows, program.add_columns(room, lower=0)))
    lower[rows] = upper[rows]


def _write_limits_as_rows(program, chosen, normal):
    for side, sign in ((2, -1), (3, 1)):
        columns = np.flatnonzero(chosen & np.isfinite(program.columns[side]))
        limit = program.columns[side, columns]
        tight = abs(program.columns[0, columns] - limit) <= 1e-12
        y = np.maximum(sign * normal[columns], 0) * tight
        if columns.size:
            program.rows.add([(columns, sign)], -np.inf, sign * limit, y)
        program.columns[side, columns] = sign * np.inf


def _assert_optimal(P, slopes, A, z, y, limits, row_limits):
    """Feasible, and each multiplier that is more than rounding belongs to a tight limit."""
    normal = -(sum(slopes) + P @ z + A.T @ y)
    terms = sum(map(abs, slopes)) + abs(P) @ abs(z) + abs(A).T @ abs(y)
    pushed = np.where(abs(normal) > 1e-11 * terms + 1e-14, normal, 0)
    rounding = 1e-12 * (1 + abs(A) @ abs(z))
    for at, pull, (lower, upper), room in (
        (z, pushed, limits, 1e-12),
        (A @ z, np.where(abs(y) > 1e-14, y, 0), row_limits, rounding),
    ):
        assert (np.maximum(lower - at, at - upper) <= room).all(), "the plant is not feasible"
        slack = np.where(pull > 0, upper - at, np.where(pull < 0, at - lower, 0))
        assert (slack <= room).all(), "the plant is not optimal"


def _cone_block(program, right):
    """Checks that each cone is tight, with its tails' multipliers along their residuals."""
    C, A = (rows.matrix(program.size) for rows in (program.heads, program.tails))
    (_, d, price), (_, b, y) = program.heads.figures, program.tails.figures
    cones, residuals = program.cones, A @ program.columns[0] - b
    norms = np.sqrt(np.bincount(cones, residuals**2))
    assert np.allclose(norms, d - C @ program.columns[0], 1e-11, 0), "a cone is not tight"
    assert np.allclose(y, (price / norms)[cones] * residuals, 1e-9, 1e-11), "no optimum"
    order = np.argsort(cones, kind="stable")
    return sg.ConeConstraints(
        A[order] @ right.T, b[order], -C @ right.T, d, sizes=np.bincount(cones)
    )


def plant(r, m, n, loss, way, *, domain, penalty, weighted, priced, rows, split, capped, **form):
    """`rows` adds ordinary ones, and `split` writes x as a difference if it is free.

    `form` has the shares of rows that get `slacks`, and of columns with `limit_rows`; the `inner`
    function of a loss of a loss; whether x is in a `cone`; and whether capped squares are
    `together` in one cone.
    """
    where, x, normal = planted_problems._domain(domain, r, n, 1.0)
    lower, upper = plain_functions.box_limits(where, n)
    split = split and domain == "space"
    lasso, tilt, P = 0.0, np.zeros(n), np.zeros((n, n))
    if penalty == "l1":
        x = np.where((r.random(n) < 0.4) & (domain == "space"), 0, x)
        lasso = r.uniform(0.1, 1)
        tilt = lasso * np.where(x == 0, r.uniform(-0.9, 0.9, n), np.sign(x))
    elif penalty != "none":
        root = np.diag(0.1 + r.random(n)) if penalty == "ridge" else r.standard_normal((n, n)) / n
        P = root @ root.T
    block, _, block_y, pull = planted_problems._rows(r, x, 1.0, 1.0, False, False, n + 1)
    B, direction = r.standard_normal((3, n)), r.standard_normal(3)
    slope = -(normal + tilt + P @ x + rows * pull + form["cone"] * B.T @ direction)

    residuals, y, *prices = _loss(r, loss, m, n, weighted, priced)
    inner, level = form["inner"], r.standard_normal() * (loss == "cvar")
    if inner:
        residuals, level, y = _nest(r, inner, loss, residuals, y)
    A = r.standard_normal((m, n)) * (r.random((m, n)) < r.choice([0.4, 1, 1]))
    # A cost that is small beside the loss would make the cap its least value.
    cost = r.standard_normal(n) * (np.linalg.norm(y) if capped else r.random() < 0.3)
    A += np.outer(y, slope - cost - A.T @ y) / (y @ y)

    program = _Program()
    if split:
        signs = (1, -1)
        parts = [program.add_columns(np.maximum(s * x, 0), s * cost + lasso, 0) for s in signs]
    else:
        signs, parts = (1,), [program.add_columns(x, cost, lower, upper)]

    def of_x(matrix):
        return [(columns, sign * matrix) for columns, sign in zip(parts, signs, strict=True)]

    if lasso and not split:
        ones = np.ones(n)
        _lift(program, r.choice(_KINKED), of_x(ones), 0, x, tilt, lasso * ones, -ones, ones)
    if rows:
        program.rows.add(of_x(block._a.data), *plain_functions.limits(block), block_y)
    if form["cone"]:
        radius = np.linalg.norm(direction)
        program.heads.add([], -np.inf, radius, np.full(1, radius))
        program.add_tails(np.zeros(3, int), of_x(B), B @ x - direction, direction)
    first, terms, b = program.size, of_x(A), A @ x - residuals
    if inner:
        terms, b = [(_lift_inner(program, inner, terms, b, residuals, y), 1)], np.full(m, level)
        residuals, y = _INNER[inner](residuals) - level, abs(y)
    if loss == "cvar":  # the value at risk
        terms, b = [*terms, (program.add_columns([level], y.sum()), -np.ones((m, 1)))], b - level
    if way == "copy" and capped and r.random() < 0.5:
        _add_squares(program, terms, b, residuals, prices[0], form["together"])
    else:
        _lift(program, way, terms, b, residuals, y, *prices)
    if capped:
        _cap(r, program, first, form["together"])
    _add_slacks(program, r.random(len(program.rows)) < form["slacks"])

    size = program.size
    to_x = sum(sign * sp.eye_array(n, size, k=k * n) for k, sign in enumerate(signs))
    P = sp.csr_array(to_x.T @ sp.csr_array(P) @ to_x + sp.diags_array(program.columns[4]))
    z, c = program.columns[:2]
    normal = -(c + P @ z + program.pull(program.rows, program.heads, program.tails))
    _write_limits_as_rows(program, r.random(size) < form["limit_rows"], normal)
    return _shuffled(r, program, P)


def _shuffled(r, program, P):
    """As a planted problem, perhaps with its rows and columns in any order and of either sign."""
    mixed = r.random() < 0.8

    def mix(size):
        order = r.permutation(size) if mixed else np.arange(size)
        signs = r.choice([-1.0, 1.0], size) if mixed else np.ones(size)
        return sp.csr_array((signs, (np.arange(size), order)))

    A = program.rows.matrix(program.size)
    left, right = mix(A.shape[0]), mix(A.shape[1])
    A, P = sp.csr_array(left @ A @ right.T), sp.csr_array(right @ P @ right.T)
    z, c, y = right @ program.columns[0], right @ program.columns[1], left @ program.rows.figures[2]
    limits = np.sort(right @ program.columns[2:4].T).T
    row_limits = np.sort(left @ program.rows.figures[:2].T).T
    pulls = [right @ program.pull(rows) for rows in (program.heads, program.tails)]
    _assert_optimal(P, [c, *pulls], A, z, y, limits, row_limits)
    blocks = np.array_split(np.arange(y.size), min(y.size, r.integers(1, 3)))
    arguments = {
        "objective": sg.Quadratic(P, c) if P.count_nonzero() else sg.Linear(c),
        "domain": sg.Box(*limits),
        "constraints": [sg.LinearConstraints(A[i], *row_limits[:, i]) for i in blocks],
    }
    optimum, scale = c @ z + z @ (P @ z) / 2, 1 + np.abs(c + P @ z).max()
    multipliers = [y[i] for i in blocks]
    if len(program.heads):
        arguments["constraints"].append(_cone_block(program, right))
        multipliers.append(program.heads.figures[2])
    return planted_problems.Planted(arguments, arguments, z, optimum, multipliers, scale)
