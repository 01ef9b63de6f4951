"""The CVXPY solver, against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest

import subgrad as sg

CVXPY_VERSION = tuple(map(int, cp.__version__.split(".")[:2]))


def linear(r, x):
    return r.standard_normal(5) @ x + 3, [
        r.standard_normal((40, 5)) @ x <= 1,
        cp.sum(x) == 0.3,
        x >= -2,
    ]


def cones(r, x):
    rules = [cp.SOC(r.random(5) @ x + 3, r.standard_normal((k, 5)) @ x - 0.3) for k in (1, 3, 6)]
    return r.standard_normal(5) @ x, [*rules, cp.norm(x) <= 1.5, x[0] == x[1]]


def apex(r, x):
    t = cp.Variable()
    return t + 0.1 * r.standard_normal(5) @ x, [cp.SOC(t, x - r.standard_normal(5))]


def regression(r, x):
    return cp.norm(r.standard_normal((20, 5)) @ x - 1) + 0.2 * cp.norm1(x), [x <= 0.1]


def quadratic(r, x):
    return cp.sum_squares(r.standard_normal((8, 5)) @ x - 1), [x >= 0, cp.sum(x) == 1]


@pytest.mark.parametrize("build", [linear, cones, apex, regression, quadratic])
@pytest.mark.parametrize("seed", range(3))
def test_values_and_duals_are_clarabels(build, seed):
    x = cp.Variable(5, bounds=[-0.4, 3] if seed == 1 and build is not apex else None)
    goal, rules = build(np.random.default_rng(seed), x)
    problem = cp.Problem(cp.Maximize(-goal) if seed == 2 else cp.Minimize(goal), rules)

    def answer(solver):
        value = problem.solve(solver=solver)
        duals = [
            np.ravel(part)
            for rule in rules
            for part in (rule.dual_value if isinstance(rule, cp.SOC) else [rule.dual_value])
        ]
        assert problem.status == cp.OPTIMAL
        return value, x.value, np.concatenate(duals)

    theirs, ours = answer("CLARABEL"), answer(sg.cvxpy.Subgrad())
    assert problem.solver_stats.extra_stats.success
    for found, expected, accuracy in zip(ours, theirs, (1e-6, 1e-3, 1e-3), strict=True):
        assert found == pytest.approx(expected, abs=accuracy, rel=accuracy)


@pytest.mark.parametrize(
    ("attributes", "lowest", "highest"),
    [
        ({"bounds": [-1, 3]}, -1, 3),
        ({"bounds": [None, 3]}, -10, 3),
        ({"bounds": [np.array([[0.0, 1], [2, 3]]), 5]}, [[0, 1], [2, 3]], 5),
        ({"nonneg": True}, 0, 10),
        ({"nonpos": True}, -10, 0),
        ({"nonneg": True, "bounds": [1, 2]}, 1, 2),
    ],
)
def test_bounds_reach_the_solver(attributes, lowest, highest):
    if len(attributes) > 1 and cp.__version__.startswith("1.6."):
        pytest.skip("this CVXPY takes one attribute only")
    # CVXPY clips x to its bounds afterwards, so only the copy shows whether the solver saw them.
    x, copy = cp.Variable((2, 2), **attributes), cp.Variable((2, 2))
    for sense, expected in (cp.Minimize, lowest), (cp.Maximize, highest):
        problem = cp.Problem(sense(cp.sum(copy)), [copy == x, cp.abs(copy) <= 10])
        problem.solve(solver=sg.cvxpy.Subgrad())
        np.testing.assert_allclose(copy.value, np.broadcast_to(expected, (2, 2)), atol=1e-4)


@pytest.mark.parametrize(
    "loss",
    [
        lambda r: cp.pos(1 - 2 * r),
        lambda r: cp.abs(cp.multiply(np.linspace(-1, 2, 12), r) - 1),
        lambda r: cp.maximum(0.2 * (r - 1), -0.8 * (r - 1)),
    ],
)
def test_a_loss_of_a_scaled_product_with_a_free_variable(loss):
    """For these, CVXPY derives wrong bounds on the variables that it adds."""
    product = np.random.default_rng(1).standard_normal((12, 3)) @ cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum(loss(product))))
    expected = problem.solve(solver="CLARABEL")
    assert problem.solve(solver=sg.cvxpy.Subgrad()) == pytest.approx(expected, rel=1e-5)


@pytest.mark.skipif(CVXPY_VERSION < (1, 9), reason="it has no dual values when infeasible")
def test_an_infeasible_problem_has_its_certificate_as_dual_values():
    x = cp.Variable(2)
    ball, line, floor = cp.SOC(cp.Constant(1), x), x[0] + x[1] == 2, x[0] >= 1.5
    problem = cp.Problem(cp.Maximize(x[1]), [ball, line, floor])
    problem.solve(solver=sg.cvxpy.Subgrad())
    (head, tail), y, z = map(np.ravel, ball.dual_value), line.dual_value, floor.dual_value
    assert (problem.status, x.value) == (cp.INFEASIBLE, None)
    # The weights lie in the dual cones, cancel x, and leave a contradiction.
    assert z >= 0
    assert np.linalg.norm(tail) <= head[0] * (1 + 1e-9)
    assert y - tail - [z, 0] == pytest.approx([0, 0], abs=1e-9 * head[0])
    assert -head[0] - 2 * y + 1.5 * z > 0


def test_a_warm_start_saves_steps_and_follows_the_parameters():
    r = np.random.default_rng(3)
    x, c, room = cp.Variable(40), cp.Parameter(40), cp.Parameter(value=1)
    c.value = r.standard_normal(40)
    problem = cp.Problem(cp.Minimize(c @ x), [r.standard_normal((2000, 40)) @ x <= room])

    def steps(warm_start):
        problem.solve(solver=sg.cvxpy.Subgrad(), warm_start=warm_start)
        return problem.solver_stats.num_iters

    cold, value = steps(True), problem.value
    assert steps(True) < cold == steps(False)
    for room.value, expected in (0.5, value / 2), (-1, np.inf), (3, 3 * value):
        steps(True)
        assert problem.value == pytest.approx(expected, rel=1e-5)


def test_statuses():
    x = cp.Variable(2)
    cases = [
        ([x >= 1, cp.sum(x) <= 1], cp.INFEASIBLE),
        ([cp.norm(x) <= 1, x[0] >= 2], cp.INFEASIBLE),
        ([x <= 1], cp.UNBOUNDED),
        ([cp.norm(x - 1) <= -2 * x[0]], cp.UNBOUNDED),
        ([], cp.UNBOUNDED),
    ]
    for rules, status in cases:
        problem = cp.Problem(cp.Minimize(cp.sum(x)), rules)
        assert np.isinf(problem.solve(solver=sg.cvxpy.Subgrad()))
        assert problem.status == status


@pytest.mark.parametrize("limit", [{"max_iter": 1}, {"time_limit": 0}])
def test_a_limit_is_a_user_limit(limit):
    x = cp.Variable(5)
    goal, rules = cones(np.random.default_rng(0), x)
    problem = cp.Problem(cp.Minimize(goal), rules)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=sg.cvxpy.Subgrad(), **limit)
    assert problem.status == cp.USER_LIMIT
    assert x.value is not None


@pytest.mark.parametrize("cause", ["semidefinite", "integer"])
def test_what_it_cannot_take_is_refused_by_name(cause):
    x = cp.Variable((2, 2), PSD=cause == "semidefinite", integer=cause == "integer")
    problem = cp.Problem(cp.Minimize(cp.trace(x)), [x >= 1])
    names_it = hasattr(sg.cvxpy._ConicSolver, "can_solve")  # or CVXPY refuses in its own words
    with pytest.raises(cp.SolverError, match=f"{cause}.*solver_path" if names_it else None):
        problem.solve(solver=sg.cvxpy.Subgrad())
    sg.cvxpy.register()
    assert problem.solve(solver_path=["SUBGRAD", "CLARABEL", "HIGHS"]) == pytest.approx(2, abs=1e-6)


def _with_parameters(kind, r):
    """`kind` says where the one parameter appears."""
    A, b, x, p = (
        r.standard_normal((3000, 4)),
        r.standard_normal(3000),
        cp.Variable(4),
        cp.Parameter(),
    )
    weight, residual = cp.Parameter(nonneg=True), A @ x - b
    objective, constraints = {
        "cost": (p * x[0] + x[1], [A @ x <= 1]),
        "limits": (cp.sum(x), [A @ x <= p]),
        "matrix": (cp.sum(x), [A @ x <= 1, p * x[0] >= x[1]]),
        "cone": (cp.sum(x), [cp.norm(x) <= p, A @ x <= 3]),
        "curvature": (weight * cp.sum_squares(x) + cp.sum(x), [A @ x <= 1]),
        "penalty": (cp.norm1(residual) + 50 * weight * cp.norm1(x), []),
        "quantile": (weight * cp.sum(cp.pos(residual)) + cp.sum(cp.neg(residual)), []),
        "targets": (cp.norm1(residual - p), []),
        "beside a loss": (cp.sum(cp.huber(residual)), [x[0] >= p]),
        "cap": (cp.sum(x), [cp.norm1(residual) <= 3000 * p]),
    }[kind]
    return cp.Problem(cp.Minimize(objective), constraints)


@pytest.mark.parametrize(
    "kind",
    [
        *("cost", "limits", "matrix", "cone", "curvature"),
        *("penalty", "quantile", "targets", "beside a loss", "cap"),
    ],
)
def test_new_values_of_a_parameter(kind):
    ours, theirs = (_with_parameters(kind, np.random.default_rng(0)) for _ in range(2))
    for value in (1, 1.01, 2, -1, 0.9):
        for problem, solver in ((ours, sg.cvxpy.Subgrad()), (theirs, "CLARABEL")):
            (parameter,) = problem.parameters()
            parameter.value = abs(value) if parameter.is_nonneg() else value
            problem.solve(solver=solver)
        assert ours.status == theirs.status
        assert ours.value == pytest.approx(theirs.value, rel=1e-5, abs=1e-6)


def test_a_problem_with_a_parameter_keeps_its_solver():
    A, x, c = np.random.default_rng(0).standard_normal((20000, 4)), cp.Variable(4), cp.Parameter(4)
    problem, passes = cp.Problem(cp.Minimize(c @ x), [A @ x <= 1]), []
    for step, warm_start in enumerate((True, True, False)):
        c.value = np.arange(4) + 0.001 * step
        problem.solve(solver=sg.cvxpy.Subgrad(), warm_start=warm_start)
        passes.append(problem.solver_stats.extra_stats.passes)
    assert passes[1] < 0.1 < 1 <= min(passes[0], passes[2])


@pytest.mark.parametrize("book", [1e3, 1e6, 1e8, 1e10])
def test_a_cap_on_a_variance_in_dollars(book):
    mu, vol = np.linspace(2e-4, 1e-3, 10), np.linspace(0.01, 0.03, 10)
    covariance, held = np.outer(vol, vol) * (0.3 + 0.7 * np.eye(10)), cp.Variable(10)

    def solve(size, solver):
        cap = cp.quad_form(held, covariance) <= 1.2 * covariance.mean() * size**2
        problem = cp.Problem(cp.Maximize(mu @ held), [cap, cp.sum(held) == size, held >= 0])
        return problem.solve(solver=solver) / size, cap.dual_value * size

    (value, dual), (right_value, right_dual) = solve(book, sg.cvxpy.Subgrad()), solve(1, "CLARABEL")
    assert value == pytest.approx(right_value, rel=1e-5)
    assert dual == pytest.approx(right_dual, rel=1e-2)


def test_the_duals_of_a_balanced_cone_are_those_of_the_cone_as_given():
    u, s = cp.Variable(2), cp.Variable()
    cone = cp.SOC(1 + s, cp.hstack([1 - s, 2 * u]))
    problem, duals = cp.Problem(cp.Maximize([1, 2] @ u), [cone, s <= 70]), []
    for solver in sg.cvxpy.Subgrad(), "CLARABEL":
        problem.solve(solver=solver)
        duals.append(np.concatenate([np.ravel(part) for part in cone.dual_value]))
    assert duals[0] == pytest.approx(duals[1], rel=1e-3)
