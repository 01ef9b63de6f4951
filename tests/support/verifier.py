"""Recomputes what a result reports, in NumPy. Every solver test goes through it."""

import dual_function
import numpy as np
import plain_functions
import scipy.sparse
from scipy.special import xlogy

import subgrad as sg
from subgrad._model.cones import NonsymmetricCones

ROUNDING = 1e-13
"""The share of its terms to which a long sum is trusted."""
EXACT_ROUNDING = 2e-15
"""The same where only the solver has rounded."""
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
    _verify_loss_multipliers(result, objective, blocks)
    assert plain_functions.outside(domain, x) <= 1e-9, "x is outside the domain"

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
            if np.isinf(plain_functions.box_limits(domain, x.size)).any():
                slack += 2 * dual_function.ALLOWANCE * (abs(optimum) + scale)
            allowed = tol * max(abs(optimum), min(1, scale))
            _verify_claims(result, optimum, solution, allowed, slack, blocks, sign)
            if default and result.status == "stalled":
                assert allowed <= rounding, f"stalled above rounding: {result.message}"
        _verify_dual_value(result, objective, regularizer, blocks, domain, default, sign)
    return result


def _value(objective, weights, sign, x):
    """The objective with its regularizer, and the size of their terms."""
    value, extra = plain_functions.function(objective)(x)[0], plain_functions.term(weights, x)[0]
    return value + sign * extra, (
        plain_functions.terms(objective, x) + extra if np.isfinite(value) else 0
    )


def _verify_claims(result, optimum, solution, allowed, slack, blocks, sign):
    """Holds `fun` and the bounds against the known optimum."""
    if result.success:
        # Once the tolerance for the gap, and once for what a tolerated violation gains.
        error = abs(result.fun - optimum)
        assert error <= 2 * allowed + slack, f"optimal, but off by {error:.2g}, not {allowed:.2g}"
    if solution is not None and _all_rows(blocks):
        # The solution meets its rows only up to their rounding, which large multipliers magnify.
        pairs = zip(blocks, result.multipliers, strict=True)
        slack += 1e-15 * sum(
            plain_functions.weighted_terms(block, y, solution) for block, y in pairs
        )
    excess = sign * (result.bound - optimum)
    assert excess <= slack, f"bound beyond the optimum by {excess:.2g}, not {slack:.2g}"
    excess = (sign * (result.history["bound"] - optimum)).max()
    assert excess <= slack, f"earlier bound beyond the optimum by {excess:.2g}, not {slack:.2g}"
    if solution is not None and np.linalg.norm(solution - result.x) <= result.bound_radius:
        excess = sign * (result.local_bound - optimum)
        assert excess <= slack, f"local_bound beyond the optimum by {excess:.2g}, not {slack:.2g}"


def _verify_against_start(result, x0, objective, weights, blocks, domain, tol, sign):
    start = np.asarray(x0, float)
    if start.shape != result.x.shape or plain_functions.outside(domain, start) > 1e-15:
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


def bound_scale(limit):
    return np.maximum(np.minimum(1, np.abs(limit)), 1e-5 * np.abs(limit))


def _violations(block, x):
    """For each member: its violation, the scale of its tolerance, and the rounding in both."""
    if isinstance(block, sg.LinearConstraints):
        A, (lower, upper) = block._a.data, plain_functions.limits(block)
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
            np.maximum(bound_scale(limit), np.where(lengths > 0, np.minimum(1, lengths), 1e-4)),
            rounding,
        )
    if isinstance(block, NonsymmetricCones):
        values, sizes = plain_functions.triple_violations(block, x)
        return values, 1, ROUNDING * sizes
    found = plain_functions.members(block, x)
    values = np.array([member[2] for member in found])
    sizes = np.array([np.abs(member[3]) @ np.abs(x) for member in found]) + np.abs(values)
    upper = 0
    if isinstance(block, sg.Constraint) and block._upper < np.inf:
        upper = abs(block._upper)
        sizes += upper + plain_functions.terms(block._function, x)
    elif isinstance(block, sg.ConeConstraints):
        sizes += np.abs(block._d) + (abs(block._a.data) @ np.abs(x)).max(initial=0)
    return values, max(1, bound_scale(upper)), ROUNDING * np.where(np.isfinite(sizes), sizes, 0)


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
    bounded = np.isfinite(plain_functions.box_limits(domain, result.x.size)).all()
    if bounded and not getattr(domain, "_custom", False):
        assert result.bound_radius == np.inf, "a radius on a bounded domain"
    assert sign * result.local_bound >= sign * result.bound, "local_bound is weaker than bound"
    if result.success:
        is_local = "bound_radius" in result.message
        assert result.bound_radius == np.inf or not default or is_local, (
            "optimal within a radius only, and the message does not say so"
        )
        bound = result.local_bound if is_local else result.bound
        assert abs(result.fun - bound) / max(1, abs(result.fun)) <= tol, "optimal with an open gap"


def _verify_multipliers(result, blocks, which="multipliers"):
    assert len(getattr(result, which)) == len(blocks)
    for block, y in zip(blocks, getattr(result, which), strict=True):
        y = np.array(list(y.values())) if isinstance(block, sg.Separation) else y
        assert np.isfinite(y).all()
        if isinstance(block, sg.LinearConstraints):
            lower, upper = plain_functions.limits(block)
            assert y.shape == lower.shape
            assert np.isfinite(upper[y > 0]).all()
            assert np.isfinite(lower[y < 0]).all()
        elif not isinstance(block, NonsymmetricCones):  # whose rows' duals are checked
            assert (y >= 0).all()


def _with_cones_as_rows(result, blocks, multipliers):
    """Under duals that lie in their dual cones, exponential and power cones count as their rows."""
    blocks, multipliers = list(blocks), list(multipliers)
    for k, block in enumerate(blocks):
        if not isinstance(block, NonsymmetricCones):
            continue
        A, b, alphas = block._a.data, block._b, block._alphas
        y = result._payloads.get(k, np.zeros(b.size))
        p, q, u = y.reshape(-1, 3).T
        is_zero = ((abs(A) @ np.ones(A.shape[1]) == 0) & (b == 0)).reshape(-1, 3)
        is_exponential = alphas == 0
        assert (p >= 0).all()
        assert (np.where(is_exponential, u, q) >= 0).all()
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = xlogy(u, u) - xlogy(u, p)
            radius = (p / alphas) ** alphas * (q / (1 - alphas)) ** (1 - alphas)
            inside = np.where(
                is_exponential,
                np.isfinite(logs) & (logs - u <= q + ROUNDING * (u + abs(xlogy(u, u)) + abs(q))),
                abs(u) <= (1 + ROUNDING) * radius,
            )
        assert (inside | is_zero[:, :2].any(axis=1)).all(), "a dual is outside its cone"
        blocks[k], multipliers[k] = _Rows(A, b), y
    return blocks, multipliers


class _Rows(sg.LinearConstraints):
    """With no bound that counts as infinite."""

    def __init__(self, A, b):
        super().__init__(A)
        self._lower = self._upper = b


def _verify_loss_multipliers(result, objective, blocks):
    functions = [objective, *(b._function for b in blocks if isinstance(b, sg.Constraint))]
    losses = [loss for f in functions for loss in dual_function.losses_in(f)]
    assert len(result.loss_multipliers) == len(losses), "not one vector for each loss"
    for loss, y in zip(losses, result.loss_multipliers, strict=True):
        rows = dual_function.rows_of(loss, result.x.size)
        assert y is None or (y.shape == (rows,) and np.isfinite(y).all())


def _all_rows(blocks):
    return all(isinstance(block, sg.LinearConstraints) for block in blocks)


def _verify_dual_value(result, objective, regularizer, blocks, domain, default, sign):
    """The KKT conditions, as one inequality: the multipliers' dual function reaches the bound."""
    if np.isinf(result.local_bound) or dual_function.has_oracle(objective, blocks):
        return
    if getattr(domain, "_custom", False) or any(y is None for y in result.loss_multipliers):
        return
    x, radius, bound = result.x, result.bound_radius, sign * result.local_bound
    blocks, multipliers = _with_cones_as_rows(result, blocks, result.multipliers)
    total = dual_function.lagrangian(
        x.size, blocks, multipliers, objective, sign, regularizer, result.loss_multipliers
    )
    complaint = "the bound does not follow from the multipliers"
    if not dual_function.has_closed_form(total, domain, radius):
        assert bound <= dual_function.searched_minimum(total, domain, x, radius), complaint
        return
    dual, size, charge, r = dual_function.closed_form(
        total, domain, x, radius, result.box_multipliers
    )
    # The paper's methods add up their steps as they go.
    rounding = (EXACT_ROUNDING if total.exact else ROUNDING) if default else 1e-10
    assert bound <= dual + rounding * size + charge, complaint
    if total.l1.any() or total.curvature().count_nonzero() or total.has_conjugate:
        return  # their cuts may be weaker than they are

    assert bound >= dual - 1e-10 * size, "the multipliers prove more than the bound"
    if isinstance(domain, sg.Box):
        limits = np.where(r > 0, *plain_functions.box_limits(domain, x.size))
        error = np.abs(result.box_multipliers - np.where(np.isinf(limits), 0, -r))
        assert (error <= 1e-9 * total.slope_size.max()).all(), "box_multipliers do not balance r"


def _verify_infeasible(result, blocks, domain, tol):
    _verify_multipliers(result, blocks, "certificate")
    x, complaint = result.x, "the certificate shows no contradiction"
    if dual_function.has_oracle(sg.Linear(x), blocks) or getattr(domain, "_custom", False):
        # The weighted sum of the constraints is positive everywhere, so at x too.
        if not any(isinstance(block, sg.Separation) for block in blocks):
            pairs = zip(blocks, result.certificate, strict=True)
            total = sum(
                max(0, y[i] * side) * value
                for block, y in pairs
                for i, side, value, _ in plain_functions.members(block, x)
            )
            assert total > 0, complaint
        return
    total = dual_function.lagrangian(
        x.size, *_with_cones_as_rows(result, blocks, result.certificate)
    )
    if not _all_rows(blocks):
        assert dual_function.stays_positive(total, domain, x), complaint
        return
    least, _, charge, _ = dual_function.closed_form(total, domain, x, np.inf, None)
    assert least + charge > 0, complaint
    size = 0
    for block, y in zip(blocks, result.certificate, strict=True):
        lower, upper = plain_functions.limits(block)
        size += y[y > 0] @ bound_scale(upper[y > 0]) - y[y < 0] @ bound_scale(lower[y < 0])
    assert least + charge > 0.99 * tol * size, "the contradiction is within the tolerance"


def _verify_ray(ray, objective, weights, blocks, domain, sign):
    lower, upper = plain_functions.box_limits(domain, ray.size)
    assert np.isinf(np.append(upper[ray > 0], lower[ray < 0])).all(), "the ray leaves the domain"
    far = 1e12 * ray / np.linalg.norm(ray)
    if isinstance(objective, sg.Quadratic):
        P = objective._p.data
        assert (np.abs(P @ ray) <= dual_function.ALLOWANCE * (abs(P) @ np.abs(ray))).all(), (
            "the ray is curved"
        )
        slope = objective._q
    else:
        slope = plain_functions.function(objective)(far)[1]
    assert sign * slope @ far + plain_functions.term(weights, far)[0] < 0, "the ray gains nothing"
    for block in blocks:
        if isinstance(block, sg.LinearConstraints):
            (low, high), products = plain_functions.limits(block), block._a.data @ ray
            rounding = dual_function.ALLOWANCE * (abs(block._a.data) @ np.abs(ray))
            assert (products <= rounding)[high < np.inf].all(), "the ray crosses a row"
            assert (products >= -rounding)[low > -np.inf].all(), "the ray crosses a row"
        elif isinstance(block, NonsymmetricCones):
            at_zero = NonsymmetricCones(block._a.data, 0 * block._b, block._alphas)
            values, sizes = plain_functions.triple_violations(at_zero, ray)
            assert (values <= dual_function.ALLOWANCE * sizes).all(), "the ray leaves a cone"
        else:
            for *_, value, slope in plain_functions.members(block, far):
                assert value <= 1e-9 * 1e12 * max(1, np.linalg.norm(slope))
