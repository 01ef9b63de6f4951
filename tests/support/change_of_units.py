"""One problem in other units and about another origin, with the optimum that it then has."""

from dataclasses import dataclass

import numpy as np
import plain_functions
import scipy.sparse
from planted_problems import Planted

import subgrad as sg

DOMAINS = ("box", "space", "orthant")
"""With these blocks and no regularizer: what stays of its kind when each variable has a unit."""
BLOCKS = ("none", "dense", "sparse", "cones", "function", "indexed", "separation")


@dataclass
class Change:
    """The new variables are units * (x + origin), and the objective is multiplied by `scale`."""

    units: np.ndarray
    origin: np.ndarray
    scale: float
    rows: list
    """For each block, a factor for each of its members."""

    def forward(self, x):
        return self.units * (x + self.origin)

    def back(self, z):
        return (z - self.units * self.origin) / self.units


def draw_change(r, problem, *, variables=8, rows=8, objective=8, origin=0.0, exact=False):
    """Units of up to so many powers of ten either way. `exact` ones are powers of two."""

    def units(decades, size=None):
        drawn = 10 ** r.uniform(-decades, decades, size)
        return 2 ** np.round(np.log2(drawn)) if exact else drawn

    n = problem.solution.size
    return Change(
        units(variables, n),
        np.round(origin * r.uniform(-1, 1, n)),
        units(objective),
        [units(rows, len(y)) for y in problem.multipliers],
    )


def restate(problem, change):
    def restated(arguments):
        assert arguments.get("regularizer") is None
        objective, constant = _function(arguments["objective"], change, change.scale)
        pairs = zip(arguments["constraints"], change.rows, strict=True)
        return constant, {
            "objective": objective,
            "domain": _domain(arguments["domain"], change),
            "constraints": [_block(block, change, factors) for block, factors in pairs],
        }

    constant, arguments = restated(problem.arguments)
    pairs = zip(problem.multipliers, change.rows, strict=True)
    return Planted(
        arguments,
        arguments if problem.twin is problem.arguments else restated(problem.twin)[1],
        change.forward(problem.solution),
        None if problem.optimum is None else change.scale * problem.optimum + constant,
        [y * change.scale / factors for y, factors in pairs],
        change.scale * problem.scale,
    )


def _scaled(A, rows, change):
    rows = np.broadcast_to(rows, A.shape[0])
    if scipy.sparse.issparse(A):
        return scipy.sparse.csr_array(A.multiply(rows[:, np.newaxis]).multiply(1 / change.units))
    return rows[:, np.newaxis] * A / change.units


def _function(f, change, scale):
    """The function, and the constant by which it exceeds scale * f, as a Quadratic holds none."""
    origin, units = change.origin, change.units
    if isinstance(f, sg.Linear):
        return sg.Linear(scale * f._c / units, scale * (f._offset - f._c @ origin)), 0
    if isinstance(f, sg.Quadratic):
        pull = f._p.data @ origin
        g = sg.Quadratic(_scaled(f._p.data, scale / units, change), scale * (f._q - pull) / units)
        return g, scale * (f._q - pull / 2) @ origin
    if isinstance(f, sg.Norm):
        A = f._a.data
        return sg.Norm(_scaled(A, scale, change), scale * (f._b + A @ origin), f._order), 0
    if isinstance(f, sg.MaxAffine):
        A = f._a.data
        return sg.MaxAffine(_scaled(A, scale, change), scale * (f._b - A @ origin)), 0
    if isinstance(f, plain_functions.LOSSES):
        return _loss(f, change, scale), 0
    if isinstance(f, (sg.L1, sg.SquaredL2)):
        return _penalty(f, change, scale), 0
    if isinstance(f, plain_functions.Sum):
        parts, constant = plain_functions.summands(f)
        made = [(factor, *_function(part, change, scale)) for factor, part in parts]
        total = sum(factor * g for factor, g, _ in made) + scale * constant
        return total, sum(factor * excess for factor, _, excess in made)
    if isinstance(f, sg.MaxOf):
        (first, constant), *rest = (_function(piece, change, scale) for piece in f._pieces)
        return sg.MaxOf(
            [first, *(sg.Linear(g._c, g._offset + constant) for g, _ in rest)]
        ), constant

    def oracle(z):
        value, slope = f._fn.original(change.back(z))
        return scale * value, scale * slope / units

    return sg.Oracle(oracle), 0


def _loss(f, change, scale):
    size = np.sqrt(scale) if isinstance(f, (sg.Huber, sg.SumSquares)) else scale
    A, shift = _scaled(f._a.data, size, change), f._a.data @ change.origin
    if isinstance(f, sg.CVaR):
        return sg.CVaR(A, size * (f._b - shift), f._alpha, f._row_weights)
    parameters = {"q": f._q} if isinstance(f, sg.Quantile) else {}
    parameters |= {"delta": size * f._delta} if isinstance(f, sg.Huber) else {}
    return type(f)(A, size * (f._b + shift), weights=f._row_weights, **parameters)


def _penalty(f, change, scale):
    """About another origin it is a loss on the identity."""
    absolute = isinstance(f, sg.L1)
    weights = scale * f._weight / change.units ** (1 if absolute else 2)
    if not change.origin.any():
        return type(f)(weights)
    identity, center = np.eye(weights.size), change.units * change.origin
    if absolute:
        return sg.Quantile(identity, center, weights=2 * weights)
    return sg.SumSquares(identity, center, weights / 2)


def _domain(domain, change):
    if isinstance(domain, sg.Box):
        return sg.Box(change.forward(domain._lower), change.forward(domain._upper))
    assert isinstance(domain, sg.Euclidean)
    return sg.Euclidean(change.units.size)


def _block(block, change, factors):
    if isinstance(block, sg.LinearConstraints):
        A = block._a.data
        lower, upper = (
            factors * (side + A @ change.origin) for side in plain_functions.limits(block)
        )
        return sg.LinearConstraints(_scaled(A, factors, change), lower, upper)
    if isinstance(block, sg.Constraint):
        f, constant = _function(block._function, change, factors[0])
        return sg.Constraint(f, factors[0] * block._upper + constant)
    if isinstance(block, sg.ConeConstraints):
        A, c, sizes = block._a.data, block._c.data, np.diff(block._starts)
        each = np.repeat(factors, sizes)
        return sg.ConeConstraints(
            _scaled(A, each, change),
            each * (block._b + A @ change.origin),
            _scaled(c, factors, change),
            factors * (block._d - c @ change.origin),
            sizes=sizes,
        )
    if isinstance(block, sg.IndexedConstraints):
        values, slope = block._values.original, block._subgradient.original
        return sg.IndexedConstraints(
            block._count,
            lambda z: factors * values(change.back(z)),
            lambda z, i: factors[i] * slope(change.back(z), i) / change.units,
        )
    # One factor for all, since the member that it finds must stay the most violated.
    factors[:] = factors[0]
    return sg.Separation(
        lambda z: [
            (i, factors[i] * value, factors[i] * slope / change.units)
            for i, value, slope in block._fn.original(change.back(z))
        ]
    )
