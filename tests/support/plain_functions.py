"""The problem's parts in plain NumPy. It reads their stored data and calls nothing of the core."""

import numpy as np
import scipy.sparse
from scipy import special

import subgrad as sg
from subgrad._model.algebra import Function, Sum

SMOOTH = (sg.Logistic, sg.Poisson, sg.NegativeLog, sg.LogSumExp)
LOSSES = (sg.Quantile, sg.Hinge, sg.Huber, sg.SumSquares, sg.CVaR, *SMOOTH)


def function(f):
    """x -> (value, subgradient)"""
    if isinstance(f, sg.Oracle):
        return lambda x: f._fn.original(x.copy())[:2]
    if not isinstance(f, Function):
        return lambda x: f(x.copy())[:2]
    if isinstance(f, (sg.L1, sg.SquaredL2)):
        return lambda x: term(f._weights, x)
    if isinstance(f, sg.RelativeEntropy):
        return lambda x: (
            special.rel_entr(x, f._prior).sum(),
            np.log(np.maximum(x, 1e-300) / f._prior) + 1,
        )
    if isinstance(f, LOSSES):

        def loss(x):
            value, slopes = row_costs(f, x)
            return value, f._a.data.T @ slopes

        return loss
    if isinstance(f, Sum):

        def total(x):
            parts, value = summands(f)
            slope = np.zeros(x.size)
            for factor, part in parts:
                own_value, own_slope = function(part)(x)
                value, slope = value + factor * own_value, slope + factor * np.asarray(own_slope)
            return value, slope

        return total
    if isinstance(f, sg.Norm) and f._order != np.inf:

        def norm(x):
            r = f._a.data @ x - f._b
            size = np.linalg.norm(r, f._order)
            return size, f._a.data.T @ (np.copysign(1, r) if f._order == 1 else r / (size or 1))

        return norm

    def highest(x):
        values, slopes = pieces(f, x)
        i = values.argmax()
        return values[i], dense(slopes[[i]])[0]

    return highest


def summands(f):
    """The terms with their factors, and the constant."""
    if not isinstance(f, Sum):
        return [(1.0, f)], 0.0
    parts, constant = [], f._constant
    for factor, part in f._parts:
        inner, offset = summands(part)
        parts += [(factor * own, g) for own, g in inner]
        constant += factor * offset
    return parts, constant


def row_costs(f, x):
    """A loss's value, and its derivative by each entry of A @ x."""
    products = f._a.data @ x
    r, w = products - f._b, np.broadcast_to(f._row_weights, products.shape)
    if isinstance(f, sg.Quantile):
        return w @ np.maximum(-f._q * r, (1 - f._q) * r), w * ((r >= 0) - f._q)
    if isinstance(f, sg.Hinge):
        return w @ np.maximum(0, -r), -w * (r < 0)
    if isinstance(f, sg.SumSquares):
        return w @ r**2, 2 * w * r
    if isinstance(f, sg.Huber):
        costs = np.where(abs(r) <= f._delta, r**2 / 2, f._delta * (abs(r) - f._delta / 2))
        return w @ costs, w * np.clip(r, -f._delta, f._delta)
    if isinstance(f, sg.Logistic):
        return w @ np.logaddexp(0, -r), -w * special.expit(-r)
    if isinstance(f, sg.NegativeLog):
        inside = np.where(r > 0, r, 1)
        return np.inf if w @ (r <= 0) else -w @ np.log(inside), -w / inside
    z = np.where(w > 0, products + f._b, 0)
    if isinstance(f, sg.Poisson):
        return w @ (np.exp(z) - f._counts * z), w * (np.exp(z) - f._counts)
    if isinstance(f, sg.LogSumExp):
        value = special.logsumexp(z, b=w)
        return value, w * np.exp(np.where(w > 0, z - value, 0))
    entries, shares = products + f._b, np.zeros(products.size)
    order = np.argsort(-entries)
    filled = np.cumsum(w[order], dtype=np.longdouble) / (w.sum() * (1 - f._alpha))
    shares[order] = np.diff(np.minimum(filled, 1), prepend=0)
    return shares @ entries, shares


def dense(A):
    return A.toarray() if scipy.sparse.issparse(A) else np.asarray(A, float)


def pieces(f, x):
    """The values and the subgradients of all pieces of a max-type function."""
    if isinstance(f, sg.Linear):
        return np.array([f._c @ x + f._offset]), f._c[np.newaxis]
    if isinstance(f, sg.Quadratic):
        curved = f._p.data @ x
        return np.array([curved @ x / 2 + f._q @ x]), (curved + f._q)[np.newaxis]
    if isinstance(f, sg.MaxAffine):
        return f._a.data @ x + f._b, f._a.data
    if isinstance(f, sg.Norm) and f._order == np.inf:
        r, A = f._a.data @ x - f._b, dense(f._a.data)
        return np.concatenate([r, -r]), np.vstack([A, -A])
    if isinstance(f, sg.MaxOf):
        values, slopes = zip(*(pieces(piece, x) for piece in f._pieces), strict=True)
        return np.concatenate(values), np.vstack([dense(slope) for slope in slopes])
    value, slope = function(f)(x)
    return np.array([value]), np.asarray(slope, float).reshape(1, -1)


def terms(f, x):
    """The size of what f(x) is summed from, which its rounding is proportional to."""
    if isinstance(f, sg.MaxOf):
        return max(terms(piece, x) for piece in f._pieces)
    if isinstance(f, Sum):
        parts, constant = summands(f)
        return abs(constant) + sum(abs(factor) * terms(part, x) for factor, part in parts)
    if isinstance(f, LOSSES):
        sizes = abs(f._a.data) @ np.abs(x) + np.abs(f._b)
        if isinstance(f, sg.CVaR):
            return sizes.max()
        if isinstance(f, SMOOTH):
            value, slopes = row_costs(f, x)
            counted = np.sum(f._row_weights * f._counts * sizes)
            return abs(value) + np.abs(slopes) @ (1 + sizes) + counted
        if isinstance(f, (sg.Quantile, sg.Hinge)):
            return np.sum(f._row_weights * sizes)
        return (np.abs(row_costs(f, x)[1]) + 1e-15 * f._row_weights * sizes) @ sizes
    if isinstance(f, sg.Quadratic):
        return np.abs(x) @ (abs(f._p.data) @ np.abs(x) + np.abs(f._q))
    if isinstance(f, (sg.Norm, sg.MaxAffine)):
        sizes = abs(f._a.data) @ np.abs(x) + np.abs(f._b)
        return np.linalg.norm(sizes, getattr(f, "_order", np.inf))
    value, slope = function(f)(x)
    return abs(value) + np.abs(slope) @ np.abs(x)


def weighted_terms(block, y, x):
    """The same for the sum of a block's members under the multipliers y."""
    if isinstance(block, sg.LinearConstraints):
        used = np.flatnonzero(y)
        return np.abs(y[used]) @ (abs(block._a.data[used]) @ np.abs(x))
    if isinstance(block, sg.Constraint):
        return y[0] * (terms(block._function, x) + term(block._weights, x)[0])
    return sum(y[i] * (np.abs(slope) @ np.abs(x)) for i, _, _, slope in members(block, x))


def term(weights, x):
    """The value and a subgradient of a regularizer."""
    l1, l2 = weights
    return np.sum(l1 * np.abs(x)) + l2 * x @ x / 2, l1 * np.sign(x) + l2 * x


def limits(block):
    return (np.broadcast_to(side, block._a.rows) for side in (block._lower, block._upper))


def cone_values(block, x, numbers):
    """For these cones: the values, the subgradients, and the size of the values' terms."""
    A, count = block._a.data, len(block._starts) - 1
    c = dense(block._c.data[numbers if block._c.rows > 1 else np.zeros(len(numbers), int)])
    d, lengths = np.broadcast_to(block._d, count)[numbers], np.diff(block._starts)[numbers]
    owners = np.repeat(np.arange(len(numbers)), lengths)
    within = np.arange(owners.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    entries = block._starts[numbers][owners] + within
    rows = within if block._shared else entries
    r, terms = (
        (A @ x)[rows] - block._b[entries],
        (abs(A) @ np.abs(x))[rows] + abs(block._b[entries]),
    )
    norms = np.sqrt(np.bincount(owners, r**2, len(numbers)))
    directions = scipy.sparse.csr_array(
        (r / np.where(norms > 0, norms, 1)[owners], (owners, rows)), (len(numbers), A.shape[0])
    )
    sizes = np.sqrt(np.bincount(owners, terms**2, len(numbers))) + abs(c) @ np.abs(x) + abs(d)
    return norms - c @ x - d, dense(directions @ A) - c, sizes


def cone_members(block, x):
    return zip(*cone_values(block, x, np.arange(len(block._starts) - 1))[:2], strict=True)


def triple_violations(block, x):
    """For exponential and power cones: the least amount that puts each inside if it is added to its
    heads, by bisection, and the size of the rows' terms."""
    A, alphas = block._a.data, block._alphas
    p, q, u = (block._b - A @ x).reshape(-1, 3).T
    low = -np.minimum(p, q)
    high = low + 1e3 * (abs(p) + abs(q) + abs(u))
    for _ in range(130):
        t = (low + high) / 2
        P, Q = np.maximum(p + t, 0), np.maximum(q + t, 0)
        inside = np.where(
            alphas == 0, special.rel_entr(Q, P) <= u + t, abs(u) <= P**alphas * Q ** (1 - alphas)
        )
        low, high = np.where(inside, low, t), np.where(inside, t, high)
    return high, (abs(A) @ np.abs(x) + np.abs(block._b)).reshape(-1, 3).sum(axis=1)


def members(block, x):
    """Each f_i(x) <= 0 as (its multiplier's index, that one's sign, value, subgradient)."""
    if isinstance(block, sg.LinearConstraints):
        A, (lower, upper) = dense(block._a.data), limits(block)
        products = A @ x
        found = [(i, 1, products[i] - upper[i], A[i]) for i in np.flatnonzero(upper < np.inf)]
        return found + [
            (i, -1, lower[i] - products[i], -A[i]) for i in np.flatnonzero(lower > -np.inf)
        ]
    if isinstance(block, sg.Constraint):
        (value, slope), (extra, tilt) = function(block._function)(x), term(block._weights, x)
        return [(0, 1, value + extra - block._upper, slope + tilt)]
    if isinstance(block, sg.ConeConstraints):
        return [(i, 1, *member) for i, member in enumerate(cone_members(block, x))]
    if isinstance(block, sg.IndexedConstraints):
        values = block._values.original(x.copy())
        return [
            (i, 1, value, block._subgradient.original(x.copy(), i))
            for i, value in enumerate(values)
        ]
    return [(key, 1, value, np.asarray(g, float)) for key, value, g in block._fn.original(x.copy())]


def factors(domain, n):
    """The domain as a list of (simple domain, its slice of x)."""
    if not isinstance(domain, sg.Product):
        return [(sg.Euclidean() if domain is None else domain, slice(0, n))]
    found, start = [], 0
    for factor in domain._factors:
        size = factor._size or n - domain._known
        found += [(f, slice(start + s.start, start + s.stop)) for f, s in factors(factor, size)]
        start += size
    return found


def outside(domain, x):
    """How far x is outside the domain, relative to the domain's size."""
    worst = 0
    for factor, part in factors(domain, x.size):
        y = x[part]
        if isinstance(factor, sg.Box):
            worst = max(worst, np.inf if ((y < factor._lower) | (y > factor._upper)).any() else 0)
        elif isinstance(factor, sg.Ball):
            size = factor._radius + np.linalg.norm(np.broadcast_to(factor._center, y.shape))
            worst = max(worst, (np.linalg.norm(y - factor._center) - factor._radius) / (size or 1))
        elif isinstance(factor, sg.Simplex):
            worst = max(worst, abs(y.sum() - 1), np.inf if y.min() < 0 else 0)
    return worst


def inside(domain, x):
    """A point of the domain: x itself, as far as that is in it."""
    x = x.copy()
    for factor, part in factors(domain, x.size):
        if isinstance(factor, sg.Box):
            x[part] = np.clip(x[part], factor._lower, factor._upper)
        elif isinstance(factor, sg.Ball):
            way = x[part] - factor._center
            x[part] = factor._center + way * min(1, 0.9 * factor._radius / np.linalg.norm(way))
        elif isinstance(factor, sg.Simplex):
            x[part] = np.abs(x[part]) / np.abs(x[part]).sum()
    return x


def projected(domain, x):
    """A point of the domain near x, which may lie on its boundary."""
    x = np.clip(x, *bounding_box(domain, x.size))
    for factor, part in factors(domain, x.size):
        if isinstance(factor, sg.Ball):
            way = x[part] - factor._center
            x[part] = factor._center + way * min(1, factor._radius / (np.linalg.norm(way) or 1))
        elif isinstance(factor, sg.Simplex):
            x[part] = x[part] / x[part].sum() if x[part].any() else 1 / x[part].size
    return x


def bounding_box(domain, n):
    lower, upper = box_limits(domain, n)
    for factor, part in factors(domain, n):
        if isinstance(factor, sg.Ball):
            lower[part], upper[part] = (
                factor._center - factor._radius,
                factor._center + factor._radius,
            )
        elif isinstance(factor, sg.Simplex):
            lower[part] = 0
    return lower, upper


def extent(domain, center, radius):
    """How far each variable gets from the center, where the domain or the radius limits that."""
    lower, upper = bounding_box(domain, center.size)
    ways = np.minimum(np.abs([lower - center, upper - center]), radius)
    return np.where(np.isfinite(ways), ways, 0).max(axis=0)


def linear_minimum(domain, g, center, radius):
    """A lower bound on g @ y over the domain's points within the radius of the center."""
    total, free = 0.0, []
    for factor, part in factors(domain, g.size):
        slope = g[part]
        if isinstance(factor, sg.Ball):
            total += (slope * factor._center).sum() - factor._radius * np.linalg.norm(slope)
        elif isinstance(factor, sg.Simplex):
            total += slope.min()
        else:
            box = isinstance(factor, sg.Box)
            limit = np.where(
                slope > 0, factor._lower if box else -np.inf, factor._upper if box else np.inf
            )
            near = np.abs(limit - center[part]) < radius
            total += slope @ np.where(near, limit, center[part])
            free.extend(slope[~near])
    return total - (radius * np.linalg.norm(free) if np.any(free) else 0)


def box_limits(domain, n):
    """Limits that are finite exactly where the domain is bounded."""
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    for factor, part in factors(domain, n):
        if isinstance(factor, sg.Box):
            lower[part], upper[part] = factor._lower, factor._upper
        elif not isinstance(factor, sg.Euclidean):
            lower[part], upper[part] = -1, 1
    return lower, upper
