"""The dual function at a result's public multipliers, from the problem's own data.

Where the Lagrangian is linear or quadratic, its minimum has a closed form, which is summed in exact
rationals on small problems. Norms, maxima and cones have duals of their own that a result does not
show, so there the minimum is searched for by cutting planes.
"""

from fractions import Fraction

import numpy as np
import plain_functions
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg
from scipy.special import xlogy

import subgrad as sg

ALLOWANCE = 1.01e-12
"""A residual within this share of its terms counts as zero. The last digits are the sum's own."""
CHARGED_REACH = 10
SHARE_OF_GRADIENT = 1e-7
MOST_EXACT_ENTRIES = 300


def is_loss(f):
    kinds = *plain_functions.LOSSES, sg.RelativeEntropy
    return isinstance(f, kinds) or (isinstance(f, sg.Norm) and f._order == 1)


def losses_in(f):
    """In the order in which they were written."""
    for _, part in plain_functions.summands(f)[0]:
        if is_loss(part):
            yield part
        for piece in part._pieces if isinstance(part, sg.MaxOf) else ():
            yield from losses_in(piece)


def is_built_in(f):
    return all(
        all(map(is_built_in, part._pieces))
        if isinstance(part, sg.MaxOf)
        else isinstance(part, plain_functions.Function) and not isinstance(part, sg.Oracle)
        for _, part in plain_functions.summands(f)[0]
    )


def has_oracle(objective, blocks):
    functions = [block._function for block in blocks if isinstance(block, sg.Constraint)]
    return not all(map(is_built_in, [objective, *functions])) or any(
        isinstance(block, (sg.IndexedConstraints, sg.Separation)) for block in blocks
    )


def prices(loss):
    """A row of weight 1 costs the largest y * r - compliance * y**2 / 2 between these two."""
    if isinstance(loss, sg.CVaR):
        total = np.broadcast_to(loss._row_weights, loss._a.rows).sum()
        return 0, 1 / ((1 - loss._alpha) * total), 0
    if isinstance(loss, sg.Quantile):
        return -loss._q, 1 - loss._q, 0
    if isinstance(loss, sg.Huber):
        return -loss._delta, loss._delta, 1
    if isinstance(loss, sg.SumSquares):
        return -np.inf, np.inf, 0.5
    return -1, 0 if isinstance(loss, sg.Hinge) else 1, 0


def rows_of(loss, n):
    return n if isinstance(loss, sg.RelativeEntropy) else loss._a.rows


def smooth_conjugates(loss, share):
    """The largest share * r - cost(r) for each row of weight 1, where r has the offset in it."""
    if isinstance(loss, sg.Logistic):
        p = np.clip(-share, 0, 1)
        assert np.abs(p + share).max() <= 1e-12, "a loss multiplier is out of bounds"
        return xlogy(p, p) + (1 - p) * np.log1p(-np.where(p < 1, p, 0))
    if isinstance(loss, sg.NegativeLog):
        return -1 - np.log(-share)
    mean = share + loss._counts
    assert (mean >= -1e-12 * loss._counts).all(), "a loss multiplier is out of bounds"
    mean = np.maximum(mean, 0)
    return xlogy(mean, mean) - (mean if isinstance(loss, sg.Poisson) else 0)


class Lagrangian:
    """slope @ u + constant + u @ P @ u / 2 + l1 @ abs(u) + the open terms."""

    def __init__(self, n, exact):
        self.n, self.exact = n, exact
        self.slope, self.constant = self.number(np.zeros(n)), self.number(0.0)
        self.slope_size, self.constant_size, self.own_size = np.zeros(n), 0.0, None
        self.l1, self.diagonal, self.hessian = np.zeros(n), np.zeros(n), None
        self.has_conjugate = False
        self.open = []
        """Each maps u to the values and slopes of its pieces, and the size of their terms."""

    def number(self, values):
        return np.frompyfunc(Fraction, 1, 1)(np.asarray(values, float)) if self.exact else values

    def add_rows(self, A, y, limits):
        """y @ (A @ u - limits)"""
        used = np.flatnonzero(y)
        if 2 * used.size < y.size:
            A, y, limits = A[used], y[used], limits[used]
        limits = np.where(y != 0, limits, 0)
        self.slope = self.slope + (
            self.number(plain_functions.dense(A)) if self.exact else A
        ).T @ self.number(y)
        self.constant = self.constant - np.sum(self.number(y) * self.number(limits))
        for first in range(0, y.size, 2**16):  # abs(A) is a copy
            part = slice(first, first + 2**16)
            self.slope_size += abs(A[part]).T @ np.abs(y[part])
        self.constant_size += np.abs(y) @ np.abs(limits)

    def add_affine(self, factor, slope, offset):
        self.add_rows(np.broadcast_to(slope, (1, self.n)), np.array([factor]), np.array([-offset]))

    def add_loss(self, factor, loss, y):
        """The affine function that y puts below factor * loss."""
        if isinstance(loss, (*plain_functions.SMOOTH, sg.RelativeEntropy)):
            self.add_smooth_loss(factor, loss, y)
            return
        weights = factor * np.broadcast_to(loss._row_weights, y.shape)
        lowest, highest, compliance = prices(loss)
        share = np.divide(y, weights, out=np.zeros(y.size), where=weights != 0)
        within = np.clip(share, lowest * (1 + 1e-10), highest * (1 + 1e-10)) == share
        assert (within & ((weights != 0) | (y == 0))).all(), "a loss multiplier is out of bounds"
        is_cvar = isinstance(loss, sg.CVaR)
        assert not is_cvar or abs(y.sum() - factor) <= 1e-10 * factor, "a CVaR's do not add up"
        self.add_rows(loss._a.data, y, np.broadcast_to(-loss._b if is_cvar else loss._b, y.shape))
        if compliance:
            self.add_affine(1.0, 0.0, -compliance * (share @ y) / 2)
            self.has_conjugate = True

    def add_smooth_loss(self, factor, loss, y):
        self.has_conjugate = True
        if isinstance(loss, sg.RelativeEntropy):
            self.add_rows(scipy.sparse.eye_array(self.n, format="csr"), y, np.zeros(self.n))
            self.add_affine(1.0, 0.0, -factor * np.sum(loss._prior * np.exp(y / factor - 1)))
            return
        weights = factor * np.broadcast_to(loss._row_weights, y.shape)
        assert not y[weights == 0].any(), "a row of weight 0 has a multiplier"
        if isinstance(loss, sg.LogSumExp):
            assert abs(y.sum() - factor) <= 1e-10 * factor, "a LogSumExp's do not add up"
        share = np.divide(y, weights, out=np.full(y.size, np.nan), where=weights != 0)
        stand_in = -0.5 if isinstance(loss, (sg.Logistic, sg.NegativeLog)) else 1
        conjugates = weights * smooth_conjugates(loss, np.nan_to_num(share, nan=stand_in))
        sign = -1 if isinstance(loss, (sg.Poisson, sg.LogSumExp)) else 1
        self.add_rows(loss._a.data, y, np.broadcast_to(sign * loss._b, y.shape))
        self.add_affine(1.0, 0.0, -conjugates.sum())
        self.constant_size += np.abs(conjugates).sum() + np.abs(y).sum()

    def add_function(self, factor, f, loss_multipliers):
        """Without `loss_multipliers`, an iterator, the losses stay open."""
        parts, constant = plain_functions.summands(f)
        self.add_affine(factor, 0.0, constant)
        merged = {}  # a loss that is written twice may have a negative factor once
        for own, part in parts:
            weight = factor * own
            duals = [next(loss_multipliers) for _ in losses_in(part)] if loss_multipliers else []
            if isinstance(part, sg.Linear):
                self.add_affine(weight, part._c, part._offset)
            elif isinstance(part, sg.Quadratic):
                self.add_affine(weight, part._q, 0.0)
                P = scipy.sparse.csr_array(weight * part._p.data)
                self.hessian = P if self.hessian is None else self.hessian + P
            elif isinstance(part, (sg.L1, sg.SquaredL2)):
                self.add_penalties(weight, part._weights)
            else:
                before, _, y = merged.get(id(part), (0, part, 0))
                y = y + duals[0] if duals and is_loss(part) else None
                merged[id(part)] = before + weight, part, y
        for weight, part, y in merged.values():
            if y is not None:
                self.add_loss(weight, part, y)
            elif weight:
                self.open.append(_scaled_pieces(weight, part))

    def add_penalties(self, factor, weights):
        self.l1 = self.l1 + factor * weights[0]
        self.diagonal = self.diagonal + factor * weights[1]

    def add_block(self, block, y, loss_multipliers):
        if isinstance(block, sg.LinearConstraints):
            lower, upper = plain_functions.limits(block)
            self.add_rows(block._a.data, y, np.where(y > 0, upper, lower))
        elif isinstance(block, sg.Constraint):
            self.add_function(y[0], block._function, loss_multipliers)
            self.add_penalties(y[0], block._weights)
            self.add_affine(y[0], 0.0, -block._upper if y[0] else 0.0)
        elif y.any():
            self.open.append(_weighted_cones(block, y))

    def curvature(self):
        P = scipy.sparse.diags_array(self.diagonal).tocsr()
        return P if self.hessian is None else P + self.hessian


def lagrangian(n, blocks, multipliers, objective=None, sign=1, regularizer=None, losses=None):
    """Without an objective it is the weighted sum of the violations."""
    functions = [objective, *(getattr(block, "_function", None) for block in blocks)]
    entries = n * sum(np.count_nonzero(y) for y in multipliers)
    entries += sum(
        n * rows_of(loss, n) for f in functions if f is not None for loss in losses_in(f)
    )
    total = Lagrangian(n, exact=entries + n <= MOST_EXACT_ENTRIES)
    losses = iter(losses) if losses else None
    if objective is not None:
        total.add_function(float(sign), objective, losses)
        total.add_penalties(1, getattr(regularizer, "_weights", (0, 0)))
        total.own_size = total.slope_size.copy()
    for block, y in zip(blocks, multipliers, strict=True):
        total.add_block(block, y, losses)
    return total


def _scaled_pieces(weight, f):
    def pieces(u):
        values, slopes = plain_functions.pieces(f, u)
        top = np.argsort(-values)[: 2 * u.size + 2]
        return (
            weight * values[top],
            weight * plain_functions.dense(slopes[top]),
            weight * plain_functions.terms(f, u),
        )

    return pieces


def _weighted_cones(block, y):
    used = np.flatnonzero(y)

    def pieces(u):
        values, slopes, sizes = plain_functions.cone_values(block, u, used)
        return np.array([y[used] @ values]), (y[used] @ slopes)[np.newaxis], y[used] @ sizes

    return pieces


def has_closed_form(total, domain, radius):
    P = total.curvature()
    is_curved, is_coupled = (
        P.count_nonzero() > 0,
        P.count_nonzero() > np.count_nonzero(P.diagonal()),
    )
    is_box = all(
        isinstance(f, (sg.Box, sg.Euclidean)) for f, _ in plain_functions.factors(domain, total.n)
    )
    if total.open or (is_coupled and total.l1.any()):
        return False
    return (is_box and radius == np.inf) or not (is_curved or total.l1.any())


def closed_form(total, domain, x, radius, box_multipliers):
    """The minimum on the domain, the size of its terms, what the allowance took off it, and r."""
    number, P = total.number, total.curvature()
    lower, upper = plain_functions.box_limits(domain, x.size)
    r, t, value = total.slope, total.slope_size.copy(), total.constant
    own = np.zeros(x.size) if total.own_size is None else total.own_size.copy()
    size, curvature, z = total.constant_size, P.diagonal(), x
    is_coupled = P.count_nonzero() > np.count_nonzero(curvature)
    if total.l1.any():
        least, most = np.where(lower >= 0, 1, -1) * total.l1, np.where(upper <= 0, -1, 1) * total.l1
        r = r + np.minimum(np.maximum(-r, number(least)), number(most))
        t, own = t + total.l1, own + total.l1
    if curvature.any():
        rough = np.asarray(r, float)
        if is_coupled:
            z = _tangent_point(P, rough + (0 if box_multipliers is None else box_multipliers), x, t)
        else:
            z = np.clip(
                np.divide(-rough, curvature, out=x.copy(), where=curvature > 0), lower, upper
            )
        curved = number(P.toarray()) @ number(z) if total.exact else P @ z
        r, value = r + curved, value - curved @ number(z) / 2
        t, own, size = (
            t + abs(P) @ np.abs(z),
            own + np.abs(P @ z),
            size + np.abs(z) @ (abs(P) @ np.abs(z)),
        )

    rough = np.asarray(r, float)
    own_share = (own[t > 0] / t[t > 0]).max(initial=0) if total.own_size is not None else 1
    allowed = min(ALLOWANCE, SHARE_OF_GRADIENT * own_share) * t
    if is_coupled:
        allowed = np.maximum(allowed, _blur(curvature, t))
    limit, reach = np.where(rough > 0, lower, upper), np.maximum(np.abs(x), np.abs(z))
    is_zero = (np.abs(rough) <= allowed) & (np.abs(limit) > reach) & (radius == np.inf)
    charge = np.abs(rough[is_zero]) @ np.minimum(CHARGED_REACH * reach, np.abs(limit))[is_zero]
    left = np.where(is_zero, 0, rough)
    factors = plain_functions.factors(domain, x.size)
    if radius == np.inf and all(isinstance(f, (sg.Box, sg.Euclidean)) for f, _ in factors):
        used = np.flatnonzero(left)
        if np.isinf(limit[used]).any():
            return -np.inf, size, charge, rough
        value = value + np.sum(r[used] * number(limit[used]))
        reach[used] = np.maximum(reach[used], np.abs(limit[used]))
    else:
        least = plain_functions.linear_minimum(domain, left, x, radius)
        value, size = float(value) + least, size + abs(least)
        reach = reach + plain_functions.extent(domain, x, radius)
    size += t @ reach
    # A z that is solved for may differ from the solver's by as much as the allowance excuses.
    return float(value) - charge, size, charge + is_coupled * ALLOWANCE * size, rough


def _blur(curvature, t):
    """z is not public. One that is solved for spreads the residual over the curved columns."""
    roots = np.sqrt(np.maximum(curvature, 0))
    return ALLOWANCE * roots * np.linalg.norm(t[roots > 0] / roots[roots > 0])


def _tangent_point(P, slope, x, t):
    """A z near x with P @ z + slope = 0, as nearly as there is one."""
    used = np.flatnonzero(P.diagonal() > 0)
    scales = 1 / np.sqrt(P.diagonal()[used])
    scaled = scipy.sparse.diags_array(scales) @ P[used][:, used] @ scipy.sparse.diags_array(scales)
    z, solve = x.copy(), None
    if not slope[used].any():
        z[used] = 0  # which refinement would only approach
    for _ in range(4):
        left = slope + P @ z
        if (np.abs(left) <= 0.1 * _blur(P.diagonal(), t + abs(P) @ np.abs(z)))[used].all():
            break
        if solve is None and used.size <= 500:
            solve = np.linalg.pinv(scaled.toarray(), 1e-14, hermitian=True).dot
        elif solve is None:
            shifted = scaled + 1e-13 * scipy.sparse.eye_array(used.size)
            solve = scipy.sparse.linalg.splu(shifted.tocsc()).solve
        z[used] -= scales * solve(scales * left[used])
    return z


class _Search:
    """Kelley's cutting planes in a box around x, with a line search towards each LP's solution."""

    def __init__(self, total, domain, x, radius):
        self.total, self.domain, self.x, self.radius = total, domain, x, radius
        self.slope, self.P = np.asarray(total.slope, float), total.curvature()
        self.cuts = []

    def terms(self, u):
        yield from (term(u) for term in self.total.open)
        if self.P.count_nonzero():
            curved = self.P @ u
            yield (
                np.array([curved @ u / 2]),
                curved[np.newaxis],
                np.abs(u) @ (abs(self.P) @ np.abs(u)),
            )

    def visit(self, u):
        """The Lagrangian at u, and the size of its terms."""
        penalty = self.total.l1 @ np.abs(u)
        value = self.slope @ u + float(self.total.constant) + penalty
        size = self.total.slope_size @ np.abs(u) + self.total.constant_size + penalty
        for k, (values, slopes, own_size) in enumerate(self.terms(u)):
            value, size = value + values.max(), size + own_size
            self.cuts.append((k, values + slopes @ (self.x - u), slopes))
        return value, size

    def direction(self, size):
        """In units in which every column, and the value, has terms of size 1."""
        x, n, l1 = self.x, self.x.size, self.total.l1
        numbers = np.concatenate([np.full(len(v), k) for k, v, _ in self.cuts] or [[]]).astype(int)
        heights = np.concatenate([v for _, v, _ in self.cuts] or [[]])
        slopes = np.vstack([g for *_, g in self.cuts] or [np.zeros((0, n))])
        columns = self.total.slope_size + np.abs(slopes).max(axis=0, initial=0) + l1
        units = np.divide(0.01 * size, columns, out=np.zeros(n), where=columns > 0)
        lower, upper = plain_functions.bounding_box(self.domain, n)
        # The l1 term is linear within an orthant, which the slope picks where x is zero.
        signs = np.where(x != 0, np.sign(x), -np.sign(self.slope + slopes[:1].sum(axis=0)))
        lower = np.where((l1 > 0) & (signs >= 0), np.maximum(lower, np.minimum(upper, 0)), lower)
        upper = np.where((l1 > 0) & (signs <= 0), np.minimum(upper, np.maximum(lower, 0)), upper)
        count, steps = numbers.max(initial=-1) + 1, np.where(units > 0, units, 1)
        tops = np.array([heights[numbers == k].max() for k in range(count)])
        sums = np.zeros((0, n + count))
        for factor, part in plain_functions.factors(self.domain, n):
            if isinstance(factor, sg.Simplex) and units[part].any():
                sums = np.vstack([sums, np.zeros(n + count)])
                sums[-1, part] = units[part] / units[part].max()
        found = scipy.optimize.linprog(
            np.r_[(self.slope + l1 * signs) * units / size * 100, np.ones(count)],
            np.c_[slopes * units / size * 100, -np.eye(count)[numbers]],
            (tops[numbers] - heights) / size * 100,
            sums,
            np.zeros(len(sums)),
            np.r_[
                np.clip(np.c_[(lower - x) / steps, (upper - x) / steps], -1, 1),
                np.tile([-np.inf, np.inf], (count, 1)),
            ],
            options={"maxiter": 100 + 5 * n, "presolve": False},
        )
        return found.x[:n] * units if found.success else np.zeros(n)

    def values(self):
        value, size = self.visit(self.x)
        yield value, size, self.x
        for _ in range(2 if 0 < size < np.inf else 0):
            move = self.direction(size)
            for share in (100, 10, 1, 1e-2, 1e-4):
                u = plain_functions.projected(self.domain, self.x + share * move)
                if np.linalg.norm(u - self.x) <= self.radius:
                    found, own_size = self.visit(u)
                    yield found, size + own_size, u


def searched_minimum(total, domain, x, radius):
    """The least value found, with what the allowance lets a bound exceed it by."""
    values = _Search(total, domain, x, radius).values()
    return min(value + 2 * ALLOWANCE * size for value, size, _ in values)


def stays_positive(total, domain, x):
    """Whether it does so under searches that move on for as long as they gain a hundredth."""
    least = np.inf
    for _ in range(30):
        values = _Search(total, domain, x, np.inf).values()
        value, size, x = min(values, key=lambda found: found[0] + 2 * ALLOWANCE * found[1])
        last, least = least, value + 2 * ALLOWANCE * size
        if not 0 < least < 0.99 * last:
            break
    return least > 0
