"""Random problems of every kind, built around a chosen primal-dual optimum."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import plain_functions
import scipy.sparse

import subgrad as sg

LOSSES = ("quantile", "hinge", "huber", "squares", "cvar")
REGULARIZERS = ("none", "l1", "l2")
BLOCKS = ("none", "dense", "sparse", "cones", "function", "composite", "indexed", "separation")
BOUNDED = ("box", "ball", "entropy", "simplex", "product")
DOMAINS = (*BOUNDED, "space", "metric", "orthant", "mixed")
# Beyond this many rows they are shuffled, or a sample of the first ones would hold all that matter.
_TALL = 1000


@dataclass
class Planted:
    arguments: dict
    twin: dict
    """The same problem with no oracle in it."""
    solution: np.ndarray
    optimum: float
    multipliers: list
    scale: float = 1.0
    """About how much the objective changes when each variable moves by its unit."""

    def known(self):
        """What the verifier is to hold a result to."""
        x, psi = self.solution, self.arguments.get("regularizer")
        terms = self.scale + plain_functions.terms(self.arguments["objective"], x)
        terms += plain_functions.term(psi._weights, x)[0] if psi else 0
        blocks = self.arguments["constraints"], self.twin["constraints"], self.multipliers
        for block, twin, y in zip(*blocks, strict=True):
            terms += plain_functions.weighted_terms(
                twin if isinstance(block, sg.Separation) else block, y, x
            )
        return {"optimum": self.optimum, "solution": x, "scale": self.scale, "terms": terms}


def _domain(kind, r, n, unit):
    """The domain, a point of it, and an outer normal there."""
    x = unit * r.standard_normal(n)
    held = r.random(n) < 0.3
    if kind in ("product", "mixed") and n > 1:
        k = (n + 1) // 2
        parts = (
            _domain("entropy", r, k, unit),
            _domain("box" if kind == "product" else "space", r, n - k, unit),
        )
        domains, points, normals = zip(*parts, strict=True)
        return sg.Product(domains), np.concatenate(points), np.concatenate(normals)
    if kind in ("space", "metric", "mixed"):
        root = r.standard_normal((n, n))
        return (
            sg.Euclidean(n, root @ root.T / n + np.eye(n) if kind == "metric" else None),
            x,
            np.zeros(n),
        )
    if kind == "orthant":
        return sg.Box(np.zeros(n), np.inf), np.abs(x) * ~held, -r.random(n) * held
    if kind in ("entropy", "simplex"):
        held[0] = False
        x = (0.1 + r.random(n)) * ~held
        return (
            sg.Simplex(n, "entropy" if kind == "entropy" else "euclidean"),
            x / x.sum(),
            r.standard_normal() - r.random(n) * held,
        )
    if kind == "ball":
        outward = r.standard_normal(n)
        outward /= np.linalg.norm(outward)
        return sg.Ball(x - 2 * unit * outward, unit * (2 if held[0] else 3)), x, outward * held[0]
    side = r.choice([-1, 1], n) * held
    lower, upper = (
        x - unit * (0.2 + r.random(n)) * (side >= 0),
        x + unit * (0.2 + r.random(n)) * (side <= 0),
    )
    return sg.Box(lower, upper), x, side * r.random(n)


def _rows(r, x, unit, scale, sparse, degenerate, m):
    n, m = x.size, m or int(r.integers(1, 8 * x.size + 3))
    A = r.standard_normal((m, n)) * (r.random((m, n)) < (0.5 if sparse else 1))
    tight = np.arange(m) < r.integers(0, n + 1 if degenerate else n // 2 + 1)
    y = (0.1 + r.random(m)) * tight * r.choice([-1, 1], m)
    if degenerate:  # copies, nearly parallel rows, and rows that are tight for nothing
        again = r.integers(0, m, m)
        noise = r.choice([0, 1e-9, 1e-5], (m, 1)) * r.standard_normal((m, n))
        A, y = np.vstack([A, A[again] + noise]), np.append(y, np.zeros(m))
        tight, m = np.append(tight, tight[again] | (r.random(m) < 0.2)), 2 * m
    normal = A.T @ y
    if m > _TALL:
        order = r.permutation(m)
        A, y, tight = A[order], y[order], tight[order]
    sizes = scale ** r.random(m)
    A, y = A * (sizes / unit)[:, np.newaxis], y / sizes
    upper_side = np.where(y == 0, r.random(m) < 0.5, y > 0)
    near = sizes * (0.05 + r.random(m)) * ~tight
    far = np.where(tight & (r.random(m) < 0.2), 0, np.where(r.random(m) < 0.3, 2 * sizes, np.inf))
    lower, upper = A @ x - np.where(upper_side, far, near), A @ x + np.where(upper_side, near, far)
    block = sg.LinearConstraints(scipy.sparse.csr_array(A) if sparse else A, lower, upper)
    return block, block, y, normal


def _cones(kind, r, x, unit, scale):
    n, m = x.size, int(r.integers(1, 12))
    A, c = (
        r.standard_normal((m, 3, n)) * scale / unit,
        r.standard_normal((m, n)) * 0.3 * scale / unit,
    )
    residuals = r.standard_normal((m, 3)) * scale
    sizes = np.linalg.norm(residuals, axis=1)
    tight = np.arange(m) < r.integers(0, n // 3 + 2) - (n == 1)
    b, d = A @ x - residuals, sizes - c @ x + scale * (0.1 + r.random(m)) * ~tight
    y = (0.1 + r.random(m)) * tight / scale
    twin = sg.ConeConstraints(A, b, c, d)

    pull = unit * sum(y[i] * _cone_subgradient(A, b, c, x, i) for i in range(m))
    return twin if kind == "cones" else cone_oracle(kind, A, b, c, d), twin, y, pull


def _cone_subgradient(A, b, c, z, i):
    residual = A[i] @ z - b[i]
    return A[i].T @ residual / (np.linalg.norm(residual) or 1) - c[i]


def cone_oracle(kind, A, b, c, d):
    """Those cones as "indexed" constraints or by "separation"."""
    subgradient = partial(_cone_subgradient, A, b, c)

    def values(z):
        return np.linalg.norm(A @ z - b, axis=1) - c @ z - d

    def worst(z):
        i = int(values(z).argmax())
        return [(i, values(z)[i], subgradient(z, i))] if values(z)[i] > 0 else []

    indexed = kind == "indexed"
    block = sg.IndexedConstraints(len(A), values, subgradient) if indexed else sg.Separation(worst)
    block.recipe = "cone oracle", [kind, A, b, c, d]
    return block


def oracle_for(f):
    oracle = sg.Oracle(plain_functions.function(f))
    oracle.recipe = "oracle", [f]
    return oracle


def _function_constraint(r, x, unit, scale, composite, kinds=None, m=None):
    slope = r.standard_normal(x.size) * scale / unit
    kind = r.choice(kinds or ["linear", "quadratic", "max-affine", "oracle", "norm2"])
    f, twin = _objective(kind, r, x, slope, unit, scale, m)
    regularizer = _regularizer(r.choice(["l1", "l2"]) if composite else "none", unit, scale)
    extra, tilt = plain_functions.term(regularizer._weights if regularizer else (0, 0), x)
    y = (0.1 + r.random(1)) * (r.random() < 0.7 and x.size > 1) / scale
    upper = plain_functions.function(twin)(x)[0] + extra + scale * (y[0] == 0)
    return (
        sg.Constraint(f, upper, regularizer),
        sg.Constraint(twin, upper, regularizer),
        y,
        unit * y * (slope + tilt),
    )


def _regularizer(kind, unit, scale):
    return {
        "none": None,
        "l1": sg.L1(0.3 * scale / unit),
        "l2": sg.SquaredL2(0.5 * scale / unit**2),
    }[kind]


def _linear(r, x, slope, unit, scale, m):
    return sg.Linear(slope, scale * r.standard_normal())


def _quadratic(r, x, slope, unit, scale, m, singular=False):
    n = x.size
    root = r.standard_normal((n, n // 2 if singular else n + 2))
    P = root @ root.T * scale / unit**2 / n
    return sg.Quadratic(P, slope - P @ x)


def _max_of(r, x, slope, unit, scale, m):
    other = r.standard_normal(x.size) * scale / unit
    curved = _quadratic(r, x, slope + other, unit, scale, m)
    flat = sg.Linear(slope - other, plain_functions.function(curved)(x)[0] - (slope - other) @ x)
    return sg.MaxOf([curved, flat])


def _of_rows(r, x, slope, unit, scale, m, order=None):
    """u is the outer function's subgradient at the residuals, and A is bent until A'u = slope."""
    A, residuals = r.standard_normal((m, x.size)) * scale / unit, r.standard_normal(m) * scale
    top = np.arange(m) <= r.integers(0, x.size + 1)
    shares = (0.1 + r.random(m)) * top
    if order == 1:
        u, residuals = np.where(top, r.uniform(-1, 1, m), np.sign(residuals)), residuals * ~top
    elif order == 2:
        u = residuals / np.linalg.norm(residuals)
    else:
        signs = np.sign(residuals) if order else 1
        u = signs * shares / shares.sum()
        residuals = signs * scale * np.where(top, 1, 0.9 * r.random(m))
    if m > _TALL:
        shuffled = r.permutation(m)
        u, residuals = u[shuffled], residuals[shuffled]
    A += np.outer(u, slope - A.T @ u) / (u @ u)
    return sg.Norm(A, A @ x - residuals, order) if order else sg.MaxAffine(A, residuals - A @ x)


def _loss(r, x, slope, unit, scale, m, kind):
    """As `_of_rows`. Some have zero weights, many ties, heavy tails, sorted or sparse rows."""
    size = np.sqrt(scale) if kind in ("huber", "squares") else scale
    A = r.standard_normal((m, x.size)) * size / unit
    sparse = r.random() < 0.3
    if sparse:
        A *= r.random(A.shape) < 0.4
    residuals = size * (r.standard_t(2, m) if r.random() < 0.3 else r.standard_normal(m))
    weights = (0.1 + r.random(m)) * (r.random(m) < 0.8) if r.random() < 0.5 else None
    tied = np.arange(m) <= r.integers(0, m // 2 if r.random() < 0.2 else x.size + 1)
    if weights is not None:
        weights[0] = 1
    w = np.ones(m) if weights is None else weights
    if kind == "squares":
        u, make = 2 * w * residuals, sg.SumSquares
    elif kind == "huber":
        delta = size * r.choice([0.01, 1, 3])
        u, make = w * np.clip(residuals, -delta, delta), partial(sg.Huber, delta=delta)
    else:
        q = 1 if kind == "hinge" else r.choice([0.01, 0.5, 0.5, 0.9, 0.99])
        level = {"hinge": 0.5, "cvar": q, "quantile": 1 - q}[kind]
        residuals = (residuals - np.quantile(residuals, level)) * ~tied
        above = np.where(tied, r.uniform(0.05, 0.95, m), residuals > 0)
        if kind == "cvar":
            u, residuals = w * above / (w @ above), residuals + size * r.standard_normal()
            make = partial(sg.CVaR, alpha=1 - w @ above / w.sum())
        else:
            u, make = w * (above - q), sg.Hinge if kind == "hinge" else partial(sg.Quantile, q=q)
    order = np.argsort(residuals) if r.random() < 0.2 else r.permutation(m)
    u, residuals, weights = u[order], residuals[order], None if weights is None else w[order]
    # A sparse matrix is bent in a few rows only, and stays sparse.
    bent = u * (abs(u) >= np.quantile(abs(u), 0.8)) * (r.random(m) < 0.5) if sparse else u
    bent = bent if bent.any() else u
    A += np.outer(bent, slope - A.T @ u) / (bent @ u)
    A[abs(A) < 1e-14 * size / unit] = 0  # an entry that has cancelled would tilt the optimum away
    b = residuals - A @ x if kind == "cvar" else A @ x - residuals
    return make(scipy.sparse.csr_array(A) if sparse else A, b, weights=weights)


def _sum(r, x, slope, unit, scale, m, kinds=None):
    """Terms whose subgradients add up to `slope`, perhaps with penalties that have weights."""
    total = scale * r.standard_normal()
    for penalty, size in ((sg.L1, scale / unit), (sg.SquaredL2, scale / unit**2)):
        if r.random() < 0.4:
            weight = r.random(x.size) * (r.random(x.size) < 0.8) if r.random() < 0.7 else 0.5
            part = penalty(size * weight)
            total, slope = total + part, slope - plain_functions.function(part)(x)[1]
    count = r.integers(2, 4)
    slopes = r.standard_normal((count, x.size)) * scale / unit
    for own in slopes + (slope - slopes.sum(axis=0)) / count:
        make, factor = _MAKERS[r.choice(kinds or _TERMS)], r.choice([1, 0.25, 3])
        total = total + factor * make(r, x, own / factor, unit, scale, m)
    return total


# Each makes a built-in function that has the subgradient `slope` at x, from m rows if it has rows.
_MAKERS = {
    "linear": _linear,
    "quadratic": _quadratic,
    "singular": partial(_quadratic, singular=True),
    "norm1": partial(_of_rows, order=1),
    "norm2": partial(_of_rows, order=2),
    "norminf": partial(_of_rows, order=np.inf),
    "max-affine": _of_rows,
    "max-of": _max_of,
    **{kind: partial(_loss, kind=kind) for kind in LOSSES},
    "sum": _sum,
    "loss-sum": partial(_sum, kinds=(*LOSSES, "norm1", "linear", "quadratic")),
}
_TERMS = [kind for kind in _MAKERS if "sum" not in kind]
OBJECTIVES = (*_MAKERS, "oracle", "oracles")


def _objective(kind, r, x, slope, unit, scale, m=None):
    """A function that has this subgradient at x, and its twin."""
    made = {"oracle": "max-of", "oracles": "sum"}.get(kind, kind)
    f = _MAKERS[made](r, x, slope, unit, scale, m or 3 * x.size + 2)
    if kind == "oracles":  # the last two terms
        parts, constant = plain_functions.summands(f)
        parts[-2:] = [(factor, oracle_for(g)) for factor, g in parts[-2:]]
        return sum(factor * g for factor, g in parts) + constant, f
    return (oracle_for(f) if kind == "oracle" else f), f


def plant(
    seed,
    n=5,
    objective="linear",
    regularizer="none",
    blocks=("dense",),
    domain="box",
    *,
    scale=1.0,
    unit=1.0,
    row_scale=1.0,
    degenerate=False,
    rows=None,
):
    """`scale` is that of the objective, `unit` of x, and `row_scale` of the constraints.

    `rows` is the height of each linear block, and of the objective if it is made of rows.
    Besides those in BLOCKS there is the block "loss", a cap on a loss or a sum of that height.
    """
    r = np.random.default_rng(seed)
    if domain in ("entropy", "simplex", "product", "mixed"):
        unit = 1.0
    where, x, normal = _domain(domain, r, n, unit)
    made = []
    for kind in blocks:
        if kind in ("dense", "sparse"):
            made.append(_rows(r, x, unit, row_scale, kind == "sparse", degenerate, rows))
        elif kind in ("function", "composite"):
            made.append(_function_constraint(r, x, unit, row_scale, kind == "composite"))
        elif kind == "loss":
            kinds = (*LOSSES, "cvar", "norm1", "sum")
            made.append(_function_constraint(r, x, unit, row_scale, False, kinds, rows))
        elif kind != "none":
            made.append(_cones(kind, r, x, unit, row_scale))
    psi = _regularizer(regularizer, unit, scale)
    extra, tilt = plain_functions.term(psi._weights if psi else (0, 0), x)
    slope = -(normal + sum(block[3] for block in made)) * scale / unit - tilt
    f, twin = _objective(objective, r, x, slope, unit, scale, rows)
    shared = {"domain": where, "regularizer": psi}
    return Planted(
        {"objective": f, "constraints": [block[0] for block in made], **shared},
        {"objective": twin, "constraints": [block[1] for block in made], **shared},
        x,
        plain_functions.function(twin)(x)[0] + extra,
        [block[2] * scale for block in made],
        scale + unit * np.abs(slope).sum(),
    )
