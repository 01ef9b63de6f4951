"""Random CVXPY models on data as people have them, with nothing planted, and their judgement."""

import warnings
from dataclasses import dataclass
from unittest import mock

import cvxpy as cp
import numpy as np
import verifier

import subgrad as sg


def pick(r, choices):
    return choices[r.integers(len(choices))]


def _dummies(r, m, n):
    """An intercept, and full sets of dummies with rare levels."""
    sizes = [size for size in np.diff(np.sort([0, n - 1, r.integers(n)])) if size]
    sets = [np.eye(k)[r.choice(k, m, p=r.dirichlet(np.ones(k)))] for k in sizes]
    return np.hstack([np.ones((m, 1)), *sets])


def _demeaned(r, m, n):
    """Returns with a cash asset, whose column is then rounding noise."""
    returns = np.c_[r.normal(5e-4, 0.01, (m, n - 1)), np.full(m, 1e-4)]
    return returns - returns.mean(axis=0)


MATRICES = {
    "normal": lambda r, m, n: r.standard_normal((m, n)),
    "integer": lambda r, m, n: r.integers(-2, 4, (m, n)).astype(float),
    "binary": lambda r, m, n: (r.random((m, n)) < 0.3).astype(float),
    "raw units": lambda r, m, n: r.lognormal(0, 0.5, (m, n)) * 10.0 ** r.integers(-3, 5, n),
    "repeated rows": lambda r, m, n: r.standard_normal((1 + m // 8, n))[
        r.integers(1 + m // 8, size=m)
    ],
    "repeated columns": lambda r, m, n: r.standard_normal((m, n))[:, r.integers(n, size=n)],
    "dummies": _dummies,
    "demeaned": _demeaned,
}
LOSSES = {
    "norm1": cp.norm1,
    "norm2": cp.norm2,
    "norm_inf": cp.norm_inf,
    "squares": cp.sum_squares,
    "huber": lambda e: cp.sum(cp.huber(e, 0.7)),
    "hinge": lambda e: cp.sum(cp.pos(e)),
    "squared hinge": lambda e: cp.sum_squares(cp.pos(e)),
    "quantile": lambda e: cp.sum(cp.maximum(0.9 * e, -0.1 * e)),
    "max": cp.max,
    "largest": lambda e: cp.sum_largest(e, 1 + e.size // 10),
    "largest abs": lambda e: cp.sum_largest(cp.abs(e), 1 + e.size // 10),
    "variation": lambda e: cp.norm1(cp.diff(e)),
    "range": lambda e: cp.max(e) - cp.min(e),
}
PENALTIES = {
    "none": lambda x: 0,
    "l1": cp.norm1,
    "ridge": cp.sum_squares,
    "norm2": cp.norm2,
    "fused": lambda x: cp.norm1(cp.diff(x)),
}
LIMITS = ("none", "none", "box", "positive", "sum", "rows", "sum twice", "ball")


@dataclass
class Model:
    description: str
    problem: cp.Problem


def limits_around(r, kind, x, point):
    """All but a conflict hold at the point."""
    scaled, G = (
        cp.multiply(1 / np.abs(point), x),
        r.integers(-3, 4, (3 * x.size, x.size)) / np.abs(point),
    )
    return {
        "none": [],
        "box": [cp.abs(scaled) <= 1.5],
        "positive": [cp.multiply(np.sign(point), x) >= 0],
        "sum": [cp.sum(scaled) == np.sign(point).sum()],
        "sum twice": [
            cp.sum(scaled) <= np.sign(point).sum(),
            cp.sum(scaled) >= np.sign(point).sum(),
        ],
        "rows": [G @ x <= G @ point + r.integers(0, 3, len(G))],
        "ball": [cp.norm2(scaled) <= 1.1 * np.sqrt(x.size)],
        "conflict": [cp.norm1(scaled) <= 1, cp.sum(scaled) >= pick(r, (1.01, 3))],
    }[kind]


def draw(seed):
    r = np.random.default_rng([seed, 22])
    n = pick(r, (2, 3, 5, 8, 12, 25, 60))
    m = pick(r, (max(2, n // 2), 3 * n, 3 * n, 150, 150, 400, 2500 if n < 10 else 200))
    words = {
        "matrix": pick(r, list(MATRICES)),
        "target": pick(r, ("noisy", "noisy", "noisy", "rounded", "exact", "zero")),
        "loss": pick(r, list(LOSSES)),
        "penalty": pick(r, ("none", "none", *PENALTIES)),
        "linear": r.random() < 0.35,
        "limits": [pick(r, LIMITS) for _ in range(r.integers(1, 3))]
        + ["conflict"] * (r.random() < 0.06),
        "caps": [
            (pick(r, list(LOSSES)), pick(r, (-0.5, 0.01, 0.01, 0.3, 0.3, 5)))
            for _ in range(pick(r, (0, 0, 0, 1, 1, 2)))
        ],
    }
    A = MATRICES[words["matrix"]](r, m, n)
    sizes = np.abs(A).mean(axis=0) if words["matrix"] == "raw units" else np.ones(n)
    point = r.choice([-2.0, -1, 1, 2], n) / sizes
    noise = r.standard_t(3, m) * np.abs(A).mean() / sizes.mean()
    b = {
        "noisy": A @ point + noise,
        "rounded": np.round(A @ point + noise),
        "exact": A @ point,
        "zero": 0 * noise,
    }[words["target"]]

    x = cp.Variable(n)
    objective = LOSSES[words["loss"]](A @ x - b) + 0.3 * PENALTIES[words["penalty"]](
        cp.multiply(sizes, x)
    )
    if words["linear"]:
        objective += r.integers(-3, 4, n) * sizes @ x
    constraints = [rule for kind in words["limits"] for rule in limits_around(r, kind, x, point)]
    if words["matrix"] == "demeaned":  # or the noise would be data in tiny units
        constraints += [x[-1] >= -3, x[-1] <= 3]
    for loss, room in words["caps"]:
        value = LOSSES[loss](cp.Constant(A @ point - b)).value
        constraints.append(LOSSES[loss](A @ x - b) <= value + room * (abs(value) + 0.1))
    return Model(f"m={m} n={n} {words}", cp.Problem(cp.Minimize(objective), constraints))


def solve_by(problem, solver, price=0.0, **options):
    """The status, and the value with a price for violation, if that is below 1e-9."""
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=solver, **options)
    except (cp.SolverError, ValueError):  # for HiGHS, CVXPY derives limits that may be wrong
        return "error", None
    if problem.status not in ("optimal", "optimal_inaccurate"):
        return problem.status, None
    worst = max((np.max(rule.violation()) for rule in problem.constraints), default=0)
    return problem.status, problem.objective.value + price * worst if worst <= 1e-9 else None


def solve(model, **options):
    """Our result, which has been through the verifier, and the constant that it leaves out."""
    calls = []

    def verified(verbose, objective, **arguments):
        calls.append(verifier.minimize(objective, **arguments))
        return calls[-1]

    with mock.patch.object(sg.cvxpy, "minimize_verbosely", verified):
        solve_by(model.problem, sg.cvxpy.Subgrad(), **options)
    inverse = model.problem.get_problem_data(sg.cvxpy.Subgrad())[2][-1]
    return calls[0], float(inverse[cp.settings.OFFSET])


def assert_no_false_claim(model, result, offset):
    """A peer's verdict may be wrong too, so it counts only through a point that refutes ours."""
    problem = model.problem
    ours = problem.objective.value if result.success else None
    price = 2 * sum(np.abs(y).sum() for y in result.multipliers)
    peers = [solve_by(problem, "CLARABEL", price, max_iter=100)]
    if problem.is_lp():
        peers.append(
            solve_by(problem, "SCIPY", price, scipy_options={"method": "highs", "time_limit": 5})
        )
    for value in (value for _, value in peers if value is not None):
        allowed = 2e-6 * max(1, abs(result.fun) if result.success else abs(value))
        assert result.status != "infeasible", "infeasible, but a peer has a feasible point"
        assert result.bound + offset <= value + allowed / 20, "a peer's point beats the bound"
        assert ours is None or ours <= value + 5 * allowed, (
            f"optimal at {ours}, and a peer has {value}"
        )
    statuses = {status for status, _ in peers}
    if result.status == "unbounded":
        assert statuses != {"optimal"}, "unbounded, but the peers have an optimum"
    if result.success:
        assert statuses not in ({"infeasible"}, {"unbounded"}), f"optimal, but {statuses}"
        assert abs(ours - result.fun - offset) <= 1e-5 * max(1, abs(result.fun)), (
            "fun is not the model's"
        )
