"""The SciPy adapters, against SciPy's own solvers."""

import re
import warnings

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    linprog,
    minimize,
)

import subgrad as sg

START, CENTER = np.zeros(3), np.array([2.0, -1.0, 3.0])


def fun(x, center=CENTER):
    return (x - center) @ (x - center)


def jac(x, center=CENTER):
    return 2 * (x - center)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"args": (-CENTER,)},
        {"bounds": Bounds(0, 1)},
        {"bounds": [(None, 1), (0, None), (None, None)]},
        {"constraints": LinearConstraint([[1, 1, 1], [1, -1, 0]], [1, -1], [1, 1])},
        {"constraints": NonlinearConstraint(lambda x: x @ x, -np.inf, 1, lambda x: 2 * x)},
        {
            "constraints": NonlinearConstraint(
                lambda x: [x @ x, -(x[2] ** 2)],
                [-np.inf, -1],
                [4, np.inf],
                lambda x: [2 * x, [0, 0, -2 * x[2]]],
            )
        },
        {
            "constraints": {
                "type": "ineq",
                "fun": lambda x, r: r - x @ x,
                "jac": lambda x, r: -2 * x,
                "args": (2,),
            }
        },
        {
            "constraints": [{"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}],
            "bounds": [(0, 1)] * 3,
        },
    ],
)
@pytest.mark.filterwarnings("ignore:Equality and inequality constraints")  # SLSQP's advice
def test_minimize_agrees_with_slsqp(options):
    ours = minimize(fun, START, jac=jac, method=sg.scipy_method, **options)
    theirs = minimize(fun, START, jac=jac, method="SLSQP", tol=1e-12, **options)
    assert isinstance(ours, OptimizeResult)
    assert (ours.success, ours.status) == (True, 0)
    assert ours.fun == pytest.approx(theirs.fun, rel=1e-5, abs=1e-5)
    assert ours.bound <= theirs.fun + 1e-7
    assert ours.x == pytest.approx(theirs.x, abs=1e-2)


def test_an_early_stop_gives_the_local_bound_with_its_radius():
    result = minimize(fun, START, jac=jac, method=sg.scipy_method, options={"maxiter": 0})
    assert result.bound == -np.inf
    steepest_fall = result.bound_radius * np.linalg.norm(jac(START))
    assert np.isfinite(steepest_fall)
    assert result.local_bound == pytest.approx(fun(START) - steepest_fall)


def ceiling(i):
    return {"type": "ineq", "fun": lambda x: 0.5 - x[i], "jac": lambda x: -np.eye(3)[i]}


def plane(offset, curve=0.0, slope=0.3):
    return {
        "type": "eq",
        "fun": lambda x: (offset + 0.3 * x.sum() + curve * x @ x) - (offset + 0.3),
        "jac": lambda x: slope + 2 * curve * x,
    }


@pytest.mark.parametrize(
    ("name", "make", "solution"),
    [
        ("bounds", lambda: zip([0] * 3, [1, 1, None], strict=True), [1, 0, 3]),
        ("bounds", lambda: [(np.zeros(1), 1)] * 3, [1, 0, 1]),
        ("bounds", lambda: np.array([[0, 1]] * 3), [1, 0, 1]),
        ("bounds", list, CENTER),
        ("constraints", dict, CENTER),
        ("constraints", lambda: None, CENTER),
        ("constraints", lambda: map(ceiling, (0, 2)), [0.5, -1, 0.5]),
        ("constraints", lambda: np.array([ceiling(0), ceiling(2)]), [0.5, -1, 0.5]),
        ("constraints", lambda: {"top": ceiling(2)}.values(), [2, -1, 0.5]),
        (
            "constraints",
            lambda: NonlinearConstraint(np.copy, [0], [1], lambda x: np.eye(3)),
            [1, 0, 1],
        ),
        ("constraints", lambda: plane(1e9), CENTER - 1),
    ],
)
def test_the_forms_that_scipy_takes(name, make, solution):
    result = minimize(fun, START, jac=jac, method=sg.scipy_method, **{name: make()})
    assert result.success
    assert result.x == pytest.approx(solution, abs=1e-2)


def test_jac_true_and_the_sign_of_an_ineq():
    floor = {"type": "ineq", "fun": lambda x: x[1], "jac": lambda x: [0, 1, 0]}
    result = minimize(
        lambda x: (fun(x), jac(x)),
        START,
        jac=True,
        constraints=floor,
        method=sg.scipy_method,
        tol=1e-8,
    )
    assert result.gap <= 1e-8
    assert result.multipliers == pytest.approx([2], abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_multipliers_are_those_of_slsqp(seed):
    r = np.random.default_rng(seed)
    A, target = r.standard_normal((8, 6)), 4 * r.standard_normal(6)
    kinds = [
        LinearConstraint(A[:4], [-1, 0.5, -np.inf, -1], [1, 0.5, 0.2, np.inf]),
        {"type": "ineq", "fun": lambda x: 1 - A[4:6] @ x, "jac": lambda x: -A[4:6]},
        NonlinearConstraint(lambda x: x @ x, -np.inf, 9, lambda x: 2 * x),
        {"type": "eq", "fun": lambda x: A[6] @ x, "jac": lambda x: A[6]},
        NonlinearConstraint(lambda x: A[7] @ x, -0.1, 0.1, lambda x: A[7]),
    ]
    arguments = {
        "fun": lambda x: ((x - target) @ (x - target), 2 * (x - target)),
        "x0": np.zeros(6),
        "jac": True,
        "constraints": [kinds[i] for i in r.permutation(5)],
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", OptimizeWarning)  # of equalities among inequalities
        theirs = minimize(**arguments, method="SLSQP", tol=1e-12)
    if "multipliers" not in theirs:
        pytest.skip("SLSQP has them from SciPy 1.16 on")
    ours = minimize(**arguments, method=sg.scipy_method, tol=1e-9)
    assert ours.multipliers == pytest.approx(theirs.multipliers, abs=5e-3)


def test_keep_feasible_gets_a_warning():
    floor = LinearConstraint([0, 1, 0], 0, keep_feasible=True)
    with pytest.warns(OptimizeWarning, match="keep_feasible"):
        minimize(fun, START, jac=jac, constraints=floor, method=sg.scipy_method)


def test_both_styles_of_callback():
    points, results = [], []

    def new_style(intermediate_result):
        results.append(intermediate_result)
        raise StopIteration

    limited = minimize(
        fun,
        START,
        jac=jac,
        method=sg.scipy_method,
        callback=lambda xk: points.append(xk),
        options={"maxiter": 2},
    )
    stopped = minimize(fun, START, jac=jac, method=sg.scipy_method, callback=new_style)
    assert (limited.status, len(points), stopped.status) == (1, 2, 99)
    assert results[0].fun == fun(results[0].x) == fun(points[0])


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"jac": None}, "jac must be.*jax.grad.*autograd.grad"),
        ({"jac": "2-point"}, "jac must be"),
        ({"constraints": NonlinearConstraint(fun, 0, 1)}, "needs a callable jac.*jax.jacobian"),
        ({"constraints": plane(0, curve=1e-7)}, "nonlinear equality"),
        ({"constraints": plane(0, slope=0.31)}, "nonlinear equality"),
        ({"constraints": NonlinearConstraint(fun, 1, 1, jac)}, "nonlinear equality"),
        ({"constraints": {"type": "eq", "fun": fun, "jac": jac}}, "nonlinear equality"),
        ({"bounds": [(0, 1)] * 2}, "bounds has shape"),
    ],
)
def test_refusals(options, text):
    with pytest.raises(ValueError, match=text):
        minimize(fun, START, method=sg.scipy_method, **{"jac": jac} | options)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"fun": 3}, "^fun must be callable"),
        ({"callback": 3}, "^callback must be callable"),
        ({"constraints": [ceiling(0), ceiling(1) | {"fun": 3}]}, r"^fun of constraints\[1\] must"),
        ({"constraints": [ceiling(0), 3]}, r"^constraints\[1\] must be a dict"),
    ],
)
def test_minimize_names_an_argument_of_the_wrong_type(options, text):
    with pytest.raises(TypeError, match=text):
        minimize(**{"fun": fun} | options, x0=START, jac=jac, method=sg.scipy_method)


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"callback": 3}, TypeError, "callback must be callable"),
        ({"options": 3}, TypeError, "options must be a dict"),
        ({"A_ub": [[1, np.inf]], "b_ub": [1]}, ValueError, "A_ub[0, 1] is infinite"),
        ({"A_eq": [[1, np.nan]], "b_eq": [1]}, ValueError, "A_eq[0, 1] is NaN"),
        ({"A_ub": np.eye(2), "b_ub": [np.inf, -np.inf]}, ValueError, "b_ub[1] is infinite"),
        ({"A_ub": np.eye(2), "b_ub": np.nan}, ValueError, "b_ub[0] is NaN"),
        ({"A_eq": np.eye(2), "b_eq": [1, np.inf]}, ValueError, "b_eq[1] is infinite"),
    ],
)
def test_linprog_names_a_bad_argument(arguments, error, text):
    with pytest.raises(error, match="^" + re.escape(text)):
        sg.linprog([1, 1], **arguments)


@pytest.mark.parametrize("seed", range(40))
def test_linprog_agrees_with_scipys(seed):
    r = np.random.default_rng(seed)
    n, equalities = r.integers(2, 7), seed % 3
    A, E = r.standard_normal((r.integers(1, 9), n)), r.standard_normal((equalities, n))
    bounds = [(0, None), None, (-1, 1), [(None, 2), (0, None), (-1, 3)] * 2][seed % 4]
    arguments = {
        "c": r.standard_normal(n),
        "A_ub": scipy.sparse.csr_array(A) if seed % 5 == 0 else A,
        "b_ub": r.random(len(A)) + 0.1,
        "bounds": bounds[:n] if isinstance(bounds, list) else bounds,
    }
    if equalities:
        arguments |= {"A_eq": E, "b_eq": r.standard_normal(equalities)}
    ours, theirs = sg.linprog(**arguments), linprog(**arguments, options={"presolve": False})
    assert (ours.status, ours.success, ours.x is None) == (
        theirs.status,
        theirs.success,
        theirs.x is None,
    )
    if theirs.success:
        for name in ("x", "fun", "slack", "con"):
            assert ours[name] == pytest.approx(theirs[name], abs=1e-8)
        for name in ("ineqlin", "eqlin", "lower", "upper"):
            assert ours[name].marginals == pytest.approx(theirs[name].marginals, abs=1e-8)
            assert ours[name].residual == pytest.approx(theirs[name].residual, abs=1e-8)


def test_linprog_at_its_edges():
    assert sg.linprog([1, 2]).x.tolist() == [0, 0]
    assert sg.linprog([1], bounds=(2, 1)).status == linprog([1], bounds=(2, 1)).status == 2
    assert sg.linprog([-1, -1], [[1, 2]], [3], options={"maxiter": 0}).status == 1
    with pytest.warns(OptimizeWarning, match="presolve"):
        sg.linprog([1], options={"presolve": False})
    with pytest.raises(ValueError, match="integrality"):
        sg.linprog([1], integrality=[1])
    with pytest.raises(ValueError, match="b_ub has 0 entries"):
        sg.linprog([1], [[1]])


@pytest.mark.parametrize(
    ("limits", "unit", "tol", "status"),
    [
        ((1.1 * 1.1, 1.21), 1, 1e-6, 0),
        ((0, 1.21 - 1.1 * 1.1), 1, 1e-6, 0),
        ((1.1 * 1.1, 1.21), 1e12, 1e-6, 0),
        ((1.1 * 1.1, 1.21), 1e-12, 1e-6, 0),
        ((1.0001, 1), 1, 1e-3, 0),
        ((1.0001, 1), 1, 1e-6, 2),
        ((2, 1), 1e-8, 1e-6, 2),
    ],
)
def test_linprog_solves_bounds_that_cross_within_the_tolerance(limits, unit, tol, status):
    bounds = unit * np.array([limits, (0, 3)])
    assert bounds[0, 0] > bounds[0, 1]
    result = sg.linprog([1, -1], bounds=bounds, options={"tol": tol})
    assert result.status == status
    if status == 0:
        assert result.x / unit == pytest.approx([limits[0], 3], abs=tol)


def test_linprog_takes_the_shapes_that_scipys_does():
    arguments = {"c": [[[-1, -3]]], "A_ub": [[1, 1]], "b_ub": [[[3]]], "bounds": [[0], [2]]}
    assert sg.linprog(**arguments).x == pytest.approx(linprog(**arguments).x)
    with pytest.raises(ValueError, match="bounds must hold"):
        sg.linprog([1, 1], bounds=[(0, 1), (0, 1, 2)])


def test_linprog_calls_back_with_scipys_fields():
    c, A, E, seen = np.array([-2, -1, 0]), np.array([[1, 2, 0], [3, 1, 0]]), np.ones((1, 3)), []
    result = sg.linprog(c, A, [4, 7], E, [5], callback=seen.append)
    for step in seen:
        assert [step.fun, *step.slack, *step.con] == pytest.approx(
            [c @ step.x, *([4, 7] - A @ step.x), 5 - step.x.sum()]
        )
        assert (step.status, step.phase, step.success) == (0, 1, step is seen[-1])
    assert len(seen) > 1
    assert (seen[-1].message, seen[-1].nit) == (result.message, result.nit)
    assert seen[-1].x == pytest.approx([2, 1, 2])
