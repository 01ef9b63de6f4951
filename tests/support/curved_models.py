"""Random CVXPY models with exponential and power cones, each of which can be put in other units."""

import cvxpy as cp
import numpy as np
import random_models
from random_models import Model, limits_around, pick


def _entropic_risk(e):
    level, scale, u = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(e.size)
    rules = [cp.rel_entr(scale * np.ones(e.size), u) <= level - e, cp.sum(u) <= scale]
    return level + scale * np.log(5 / e.size), rules


def _counts(e, top):
    return np.random.default_rng(e.size).poisson(min(top, 3), e.size)


ATOMS = {
    "logistic": lambda e, top, u: cp.sum(cp.logistic(e)),
    "log cosh": lambda e, top, u: cp.sum(cp.logistic(2 * e) - e),
    "poisson": lambda e, top, u: cp.sum(u * cp.exp(e / top) - u * e / top) / u,
    "exp in units": lambda e, top, u: cp.sum(cp.exp(e / top + np.log(u))) / u - cp.sum(e) / top,
    "log_sum_exp": lambda e, top, u: cp.log_sum_exp(cp.hstack([e, -e]) + np.log(u)) - np.log(u),
    "softmax": lambda e, top, u: cp.sum(cp.log_sum_exp(cp.vstack([e, -e, e / 2 + 1]), axis=0)),
    "log": lambda e, top, u: cp.sum(e / top - cp.log(u * (e + top)) + np.log(u)),
    "entr": lambda e, top, u: -cp.sum(cp.entr(u * (e + top)) / u + (e + top) * np.log(u)),
    "kl_div to counts": lambda e, top, u: cp.sum(cp.kl_div(u * _counts(e, top), u * (e + top))) / u,
    "kl_div from a prior": lambda e, top, u: cp.sum(cp.kl_div(u * (e + top), u * top)) / u,
    "rel_entr": lambda e, top, u: cp.sum(cp.rel_entr(u * (top + e), u * (top - e))) / u,
    "pnorm": lambda e, top, u: cp.pnorm(u * e, 1.7, approx=False) / u,
    "power": lambda e, top, u: cp.sum(cp.power(cp.abs(u * e), 1.3, approx=False)) / u**1.3,
    "root": lambda e, top, u: cp.sum(e - cp.power(u * (e + top), 0.3, approx=False) * top / u**0.3),
    "inverse": lambda e, top, u: cp.sum(e + cp.power(u * (e + top), -0.6, approx=False) * u**0.6),
    "geo_mean": lambda e, top, u: (  # Clarabel panics on some of its exact ones
        -cp.geo_mean(u * (top + cp.hstack([e[:4], -e[:4]])), approx=bool(u == 1)) / u
    ),
    "entropic risk": None,
}
"""Of residuals that are within `top` at a known point. The unit u leaves each value as it is."""
CAPPED = [name for name, atom in ATOMS.items() if atom]
MATRICES = ["normal", "integer", "binary", "repeated rows", "repeated columns", "dummies"]


def draw(seed, raw):
    """The model, and how many times its value is that of the model which is not `raw`."""
    r = np.random.default_rng([seed, 38])
    n = pick(r, (2, 3, 5, 8, 12, 25))
    m = pick(r, (n + 1, 3 * n, 3 * n, 40, 120, 300))
    words = {
        "matrix": pick(r, MATRICES),
        "atom": pick(r, list(ATOMS)),
        "penalty": pick(r, ("none", *random_models.PENALTIES)),
        "limits": [pick(r, random_models.LIMITS)] + ["conflict"] * (r.random() < 0.05),
        "caps": [(pick(r, CAPPED), pick(r, (0.01, 0.3, 5)))] * (r.random() < 0.3),
        "columns": pick(r, ("plain", "one unit", "own units")),
    }
    powers = r.uniform(-6, 9, n + 1) * raw
    unit = 10 ** powers[n]
    sizes = (
        10
        ** {"plain": 0 * powers, "one unit": powers[0] + 0 * powers}.get(words["columns"], powers)[
            :n
        ]
    )
    factor = pick(r, (1, unit))
    A = random_models.MATRICES[words["matrix"]](r, m, n) * sizes
    point = r.choice([-2.0, -1, 1, 2], n) / sizes
    noise = r.standard_t(5, m)
    b, top = A @ point + noise, 1 + np.abs(noise).max()

    x = cp.Variable(n)
    rules = [rule for kind in words["limits"] for rule in limits_around(r, kind, x, point)]
    if words["atom"] in CAPPED:
        objective = ATOMS[words["atom"]](A @ x - b, top, unit)
    else:
        risk, own = _entropic_risk(unit * cp.hstack([A @ x - b, b - A @ x]))
        objective, rules = risk / unit, rules + own
    objective += 0.3 * random_models.PENALTIES[words["penalty"]](cp.multiply(sizes, x))
    for name, room in words["caps"]:
        value = ATOMS[name](cp.Constant(-noise), top, 1.0).value
        rules.append(ATOMS[name](A @ x - b, top, unit) <= value + room * (abs(value) + 0.1))
    description = f"m={m} n={n} unit={unit:.1e} factor={factor:.1e} {words}"
    return Model(description, cp.Problem(cp.Minimize(factor * objective), rules)), factor


def check(seed):
    """Our result in raw units, and Clarabel's status in plain ones. Its point may refute ours."""
    (model, factor), (plain, _) = draw(seed, True), draw(seed, False)
    print(model.description)  # shown if it fails
    result, offset = random_models.solve(model, time_limit=60)
    assert not result.success or np.isfinite(model.problem.value), "x is outside a domain"
    status, value = random_models.solve_by(plain.problem, "CLARABEL", price=1e3)
    if value is not None:
        value, unit = factor * value - offset, max(1, abs(result.fun))
        assert result.status != "infeasible", "infeasible, but Clarabel has a feasible point"
        assert result.bound <= value + 1e-7 * unit, "Clarabel's point beats the bound"
    if status == "optimal":
        assert result.status not in ("infeasible", "unbounded")
    if status == "optimal" and result.success:
        theirs = factor * plain.problem.value
        allowed = 2e-6 * max(min(1, factor), abs(result.fun)) + 1e-5 * factor * max(
            1, abs(theirs / factor)
        )
        assert abs(result.fun + offset - theirs) <= allowed, f"Clarabel has {theirs}"
    assert not (result.success and status in ("infeasible", "unbounded"))
    return result, status
