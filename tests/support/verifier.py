"""Recomputes what a result reports, in NumPy. Every solver test goes through it."""

import numpy as np
import plain
import scipy.sparse

import subgrad as sg

ROUNDING = 1e-13
"""The share of its terms to which a long sum is trusted."""
CANCELLED = 2e-11
"""The share of its terms that may be left of a slope along an unbounded direction."""
_KNOWN = ("optimum", "solution", "slack", "scale", "terms")


def minimize(objective, x0=None, **options):
    result = sg.minimize(objective, x0, **_for_solver(options))
    return verify(result, objective, x0=x0, **options)


def maximize(objective, x0=None, **options):
    result = sg.maximize(objective, x0, **_for_solver(options))
    return verify(result, objective, x0=x0, sign=-1, **options)


def _for_solver(options):
    return {name: value for name, value in options.items() if name not in _KNOWN}


def verify(
    result,
    objective,
    *,
    x0=None,
    domain=None,
    constraints=(),
    regularizer=None,
    method="auto",
    tol=1e-6,
    warm_start=None,
    sign=1,
    optimum=None,
    solution=None,
    slack=0.0,
    scale=1.0,
    terms=None,
    **_,
):
    """`optimum` comes from outside, to within `slack`, and `solution` attains it.

    `scale` is the objective's own, which takes the place of 1 in the tolerance if it is smaller.
    With `terms`, the optimum is exact but for the rounding of a sum of that size. Without, it is
    a published figure or another solver's, and is trusted to seven digits.
    """
    x, default = result.x, method == "auto"
    blocks = list(constraints) if isinstance(constraints, (list, tuple)) else [constraints]
    weights = (0, 0) if regularizer is None else regularizer._weights
    figures = [result.fun, result.max_violation, result.bound, result.bound_radius, result.gap]
    assert np.isfinite(x).all(), "x is not finite"
    assert not np.isnan([*figures, result.local_bound]).any(), "a figure is NaN"
    assert result.success == (result.status == "optimal")
    assert result.checked
    assert 0 < len(result.history) <= 256
    assert plain.outside(domain, x) <= 1e-9, "x is outside the domain"

    value, size = _value(objective, weights, sign, x)
    assert result.fun == value or abs(result.fun - value) <= 10 * ROUNDING * size, "fun is not f(x)"
    feasible = _verify_violation(result, blocks, tol)

    if result.status in ("optimal", "unbounded"):
        assert feasible, "x is not feasible"
    if result.status in ("infeasible", "unbounded"):
        assert optimum is None, f"{result.status}, but there is an optimum"
    elif default and not result.success and x0 is not None and warm_start is None:
        _verify_against_start(result, x0, objective, weights, blocks, domain, tol, sign)

    if result.status == "infeasible":
        _verify_infeasible(result, blocks, domain, tol)
    elif result.status == "unbounded":
        _verify_ray(result.certificate, objective, weights, blocks, domain, sign)
    elif getattr(objective, "_quasiconvex", False):
        assert result.bound == -sign * np.inf
        assert result.multipliers == []
        assert not result.success or result.proximity <= tol * max(1, np.linalg.norm(x))
    else:
        _verify_bound(result, tol, domain, default, sign)
        _verify_multipliers(result, blocks)
        if optimum is not None:
            rounding = ROUNDING * (size if terms is None else terms)
            slack += rounding + (1e-7 * abs(optimum) if terms is None else 0)
            if np.isinf(plain.box_limits(domain, x.size)).any():
                slack += CANCELLED * (abs(optimum) + scale)
            allowed = tol * max(abs(optimum), min(1, scale))
            _verify_claims(result, optimum, solution, allowed, slack, blocks, default, sign)
            if default and result.status == "stalled":
                assert allowed <= rounding, f"stalled above rounding: {result.message}"
        _verify_dual_value(result, objective, weights, blocks, domain, sign)
    return result


def _value(objective, weights, sign, x):
    """The objective with its regularizer, and the size of their terms."""
    value, extra = plain.function(objective)(x)[0], plain.term(weights, x)[0]
    return value + sign * extra, (plain.terms(objective, x) + extra if np.isfinite(value) else 0)


def _verify_claims(result, optimum, solution, allowed, slack, blocks, default, sign):
    """Holds `fun` and the bounds against the known optimum."""
    if result.success:
        # Once the tolerance for the gap, and once for what a tolerated violation gains.
        error = abs(result.fun - optimum)
        assert error <= 2 * allowed + slack, f"optimal, but off by {error:.2g}, not {allowed:.2g}"
    if solution is not None and _all_rows(blocks):
        # The solution meets its rows only up to their rounding, which large multipliers magnify.
        pairs = zip(blocks, result.multipliers, strict=True)
        slack += 1e-15 * sum(plain.weighted_terms(block, y, solution) for block, y in pairs)
    if default or result.bound_radius == np.inf:
        excess = sign * (result.bound - optimum)
        assert excess <= slack, f"bound beyond the optimum by {excess:.2g}, not {slack:.2g}"
    if default:
        excess = (sign * (result.history["bound"] - optimum)).max()
        assert excess <= slack, f"earlier bound beyond the optimum by {excess:.2g}, not {slack:.2g}"
    if solution is not None and np.linalg.norm(solution - result.x) <= result.bound_radius:
        excess = sign * (result.local_bound - optimum)
        assert excess <= slack, f"local_bound beyond the optimum by {excess:.2g}, not {slack:.2g}"


def _verify_against_start(result, x0, objective, weights, blocks, domain, tol, sign):
    start = np.asarray(x0, float)
    if start.shape != result.x.shape or plain.outside(domain, start) > 1e-15:
        return  # the run began somewhere else
    before, after = worst_violations(blocks, start), worst_violations(blocks, result.x)
    if before[0] == 0:
        value, size = _value(objective, weights, sign, start)
        assert after[1] <= tol, "the start was feasible, and x is not"
        assert sign * result.fun <= sign * value + ROUNDING * size, "fun is worse than at the start"
    else:
        assert after[1] <= tol or (after <= before * (1 + 1e-6)).any(), (
            "x is more violated than the start"
        )


def worst_violations(blocks, x):
    """Beyond rounding: in the constraints' own units, and in those of their tolerances."""
    worst = np.zeros(2)
    for block in blocks:
        values, scale, rounding = _violations(block, x)
        excess = np.maximum(values - rounding, 0)
        relative = excess / np.maximum(scale, 1e-100)
        worst = np.maximum(worst, [excess.max(initial=0), relative.max(initial=0)])
    return worst


def _violations(block, x):
    """For each member: its violation, the scale of its tolerance, and the rounding in both."""
    if isinstance(block, sg.LinearConstraints):
        A, (lower, upper) = block._a.data, plain.limits(block)
        products = A @ x
        lengths = np.sqrt(
            np.ravel(A.multiply(A).sum(axis=1))
            if scipy.sparse.issparse(A)
            else np.einsum("ij,ij->i", A, A, dtype=float)
        )
        limit = np.where(products > upper, upper, lower)
        limit = np.abs(np.where(np.isfinite(limit), limit, 0))
        values = np.maximum(products - upper, lower - products)
        # Norms overstate the terms where units differ, so they only pick the rows to look at.
        near = np.flatnonzero(values > -ROUNDING * lengths * np.linalg.norm(x))
        rounding = np.zeros(values.size)
        rounding[near] = ROUNDING / 4 * (abs(A[near]) @ np.abs(x))
        return (
            values,
            np.maximum(limit, np.where(lengths > 0, np.minimum(1, lengths), 1e-4)),
            rounding,
        )
    found = plain.members(block, x)
    values = np.array([member[2] for member in found])
    sizes = np.array([np.abs(member[3]) @ np.abs(x) for member in found]) + np.abs(values)
    upper = 0
    if isinstance(block, sg.Constraint) and block._upper < np.inf:
        upper = abs(block._upper)
        sizes += upper + plain.terms(block._function, x)
    elif isinstance(block, sg.ConeConstraints):
        sizes += np.abs(block._d) + (abs(block._a.data) @ np.abs(x)).max(initial=0)
    return values, max(1, upper), ROUNDING * np.where(np.isfinite(sizes), sizes, 0)


def _verify_violation(result, blocks, tol):
    least, most, feasible = 0, 0, True
    for block in blocks:
        values, scale, rounding = _violations(block, result.x)
        if values.size and values.max() > -np.inf:
            least, most = (
                max(least, (values - rounding).max()),
                max(most, (values + rounding).max()),
            )
            feasible = feasible and (values - rounding <= tol * scale).all()
    assert least * (1 - 1e-12) - 1e-14 <= result.max_violation <= most * (1 + 1e-12) + 1e-14, (
        "max_violation is not that of x"
    )
    return feasible


def _verify_bound(result, tol, domain, default, sign):
    if np.isfinite(result.bound) and np.isfinite(result.fun):
        gap = abs(result.fun - result.bound) / max(1, abs(result.fun))
        assert np.isclose(result.gap, gap, 1e-12, 0), "gap is not that of fun and bound"
    else:
        assert result.gap == np.inf, "a gap without a bound"
    bounded = np.isfinite(plain.box_limits(domain, result.x.size)).all()
    if bounded and not getattr(domain, "_custom", False):
        assert result.bound_radius == np.inf, "a radius on a bounded domain"
    assert sign * result.local_bound >= sign * result.bound, "local_bound is weaker than bound"
    if result.success:
        assert result.gap <= tol, "optimal with an open gap"
        assert not default or result.bound_radius == np.inf, "optimal within a radius only"


def _verify_multipliers(result, blocks, which="multipliers"):
    assert len(getattr(result, which)) == len(blocks)
    for block, y in zip(blocks, getattr(result, which), strict=True):
        y = np.array(list(y.values())) if isinstance(block, sg.Separation) else y
        assert np.isfinite(y).all()
        if isinstance(block, sg.LinearConstraints):
            lower, upper = plain.limits(block)
            assert y.shape == lower.shape
            assert np.isfinite(upper[y > 0]).all()
            assert np.isfinite(lower[y < 0]).all()
        else:
            assert (y >= 0).all()


def _combined_rows(blocks, multipliers, n):
    """The slope and constant of sum y_i (a_i @ x - limit_i), and the sizes of their terms."""
    slope, slope_size, constant, constant_size = np.zeros(n), np.zeros(n), 0.0, 0.0
    for block, y in zip(blocks, multipliers, strict=True):
        used = np.flatnonzero(y)
        lower, upper = plain.limits(block)
        rows, limit = block._a.data[used], np.where(y[used] > 0, upper[used], lower[used])
        slope, slope_size = slope + rows.T @ y[used], slope_size + abs(rows).T @ np.abs(y[used])
        constant, constant_size = (
            constant - limit @ y[used],
            constant_size + np.abs(limit) @ np.abs(y[used]),
        )
    return slope, slope_size, constant, constant_size


def _slope_noise(blocks, multipliers, x, terms):
    """What the multipliers' own rounding leaves, as where 1e-17 stands for an exact zero."""
    noise = np.zeros(x.size)
    for block, y in zip(blocks, multipliers, strict=True):
        # On a row that holds with equality, a zero may stand for the last digit of the largest.
        A, (lower, upper) = block._a.data, plain.limits(block)
        products = A @ x
        room = np.minimum(upper - products, products - lower)
        tight = np.flatnonzero((y == 0) & (room <= ROUNDING * (abs(A) @ np.abs(x))))
        noise += abs(A[tight]).T @ np.full(tight.size, 1e-15 * np.abs(y).max(initial=0))
        used = np.flatnonzero(y)
        rows = abs(A[used])
        sizes = np.maximum(rows @ np.abs(x), 1e-100)
        # They are solved for together, so none is surer than the last digits of the largest.
        doubt = np.maximum(10 * ROUNDING * terms / sizes, 1e-15 * np.abs(y).max(initial=0))
        noise += rows.T @ np.minimum(np.abs(y[used]), doubt)
    return noise


def _all_rows(blocks):
    return all(isinstance(block, sg.LinearConstraints) for block in blocks)


def _verify_dual_value(result, objective, weights, blocks, domain, sign):
    """For a linear problem the bound follows from the multipliers alone."""
    if not (isinstance(objective, sg.Linear) and _all_rows(blocks)):
        return
    if np.isinf(result.local_bound) or any(weights) or getattr(domain, "_custom", False):
        return
    x, radius = result.x, result.bound_radius
    slope, slope_size, constant, constant_size = _combined_rows(blocks, result.multipliers, x.size)
    slope, slope_size = slope + sign * objective._c, slope_size + np.abs(objective._c)
    lower, upper = plain.box_limits(domain, x.size)
    free = np.isinf(np.where(slope > 0, lower, upper))
    noise = _slope_noise(blocks, result.multipliers, x, slope_size @ np.abs(x) + constant_size)
    cancelled = free & (np.abs(slope) <= CANCELLED * slope_size + noise) & (radius == np.inf)
    dual = sign * objective._offset + constant + slope[cancelled] @ x[cancelled]
    charge = np.abs(slope[cancelled]) @ np.abs(x[cancelled])
    slope[cancelled] = 0
    dual += plain.linear_minimum(domain, slope, x, radius)
    assert np.isfinite(dual), "a bound, though the multipliers leave a slope with no limit"
    spread = np.minimum(np.maximum(np.abs(lower), np.abs(upper)), radius if radius < np.inf else 0)
    if radius == np.inf:
        spread = np.maximum(
            *(np.abs(np.where(np.isfinite(side), side, 0)) for side in (lower, upper))
        )
    size = constant_size + abs(objective._offset) + slope_size @ (np.abs(x) + spread) + abs(dual)
    size += 1e-4 * radius * np.linalg.norm(slope_size) if radius < np.inf else 0
    # Rows that just miss each other give way, and the bound is then that of the wider rows.
    charge += result.max_violation * sum(np.abs(y).sum() for y in result.multipliers)
    assert -1e-10 * size <= dual - sign * result.local_bound <= 1e-10 * size + 2 * charge, (
        "the bound does not follow from the multipliers"
    )
    if isinstance(domain, sg.Box):
        assert np.allclose(
            result.box_multipliers, np.where(free, 0, -slope), 0, 1e-9 * slope_size.max()
        ), "box_multipliers do not balance the rest"


def _verify_infeasible(result, blocks, domain, tol):
    _verify_multipliers(result, blocks, "certificate")
    x = result.x
    if _all_rows(blocks):
        slope, slope_size, constant, limit_size = _combined_rows(blocks, result.certificate, x.size)
        lower, upper = plain.box_limits(domain, x.size)
        free = np.isinf(np.where(slope > 0, lower, upper))
        slope[free & (np.abs(slope) <= CANCELLED * slope_size)] = 0
        least = constant + plain.linear_minimum(domain, slope, x, np.inf)
        assert least > 0, "the certificate shows no contradiction"
        assert least > 0.99 * tol * limit_size, "the contradiction is within the tolerance"
        return
    # The weighted sum of the constraints is positive everywhere, so at x too.
    if not any(isinstance(block, sg.Separation) for block in blocks):
        pairs = zip(blocks, result.certificate, strict=True)
        total = sum(
            max(0, y[i] * side) * value
            for block, y in pairs
            for i, side, value, _ in plain.members(block, x)
        )
        assert total > 0, "the certificate shows no contradiction"


def _verify_ray(ray, objective, weights, blocks, domain, sign):
    lower, upper = plain.box_limits(domain, ray.size)
    assert np.isinf(np.append(upper[ray > 0], lower[ray < 0])).all(), "the ray leaves the domain"
    far = 1e12 * ray / np.linalg.norm(ray)
    if isinstance(objective, sg.Quadratic):
        P = objective._p.data
        assert (np.abs(P @ ray) <= 1e-11 * (abs(P) @ np.abs(ray))).all(), "the ray is curved"
        slope = objective._q
    else:
        slope = plain.function(objective)(far)[1]
    assert sign * slope @ far + plain.term(weights, far)[0] < 0, "the ray gains nothing"
    for block in blocks:
        if isinstance(block, sg.LinearConstraints):
            (low, high), products = plain.limits(block), block._a.data @ ray
            rounding = 1e-11 * (abs(block._a.data) @ np.abs(ray))
            assert (products <= rounding)[high < np.inf].all(), "the ray crosses a row"
            assert (products >= -rounding)[low > -np.inf].all(), "the ray crosses a row"
        else:
            for *_, value, slope in plain.members(block, far):
                assert value <= 1e-9 * 1e12 * max(1, np.linalg.norm(slope))
