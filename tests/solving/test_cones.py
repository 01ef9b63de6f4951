"""Squares, powers and means as cones, in any units."""

import os

import cvxpy as cp
import numpy as np
import pytest
import scaled_models
import verifier

import subgrad as sg

SEEDS = range(max(3, int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "0")) // 100))


@pytest.mark.filterwarnings("ignore:.*approximated:UserWarning")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", scaled_models.MODELS)
def test_fuzz_the_unit_of_a_model(name, seed):
    """Clarabel solves it in units of 1."""
    model, power = scaled_models.MODELS[name]
    plain = cp.Problem(*model(np.random.default_rng(seed), 1.0))
    plain.solve("CLARABEL")
    for unit in (1e-6, 1e9, *10 ** np.random.default_rng([seed, 32]).uniform(-6, 9, 2)):
        problem = cp.Problem(*model(np.random.default_rng(seed), unit))
        problem.solve(solver=sg.cvxpy.Subgrad())
        assert problem.status == plain.status.removesuffix("_inaccurate"), unit
        assert problem.value / unit**power == pytest.approx(plain.value, rel=2e-5, abs=1e-6), unit


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e4, 1e9])
def test_fuzz_a_cap_that_leaves_a_ray(unit, seed):
    problem = cp.Problem(*scaled_models.cap_that_leaves_a_ray(np.random.default_rng(seed), unit))
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert problem.status == "unbounded"


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6, 1e11])
def test_the_price_of_a_cap_on_squares(unit):
    x = cp.Variable(2)
    cap = cp.sum_squares(x) <= 25 * unit**2
    cp.Problem(cp.Maximize(3 * x[0] + 4 * x[1]), [cap]).solve(solver=sg.cvxpy.Subgrad())
    assert cap.dual_value * unit == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize("partner", [0, 1])
@pytest.mark.parametrize("size", [1e-6, 1, 1e7])
def test_a_rotated_cone_that_is_written_by_hand(size, partner):
    """x^2 <= t, as the norm of (2 x, t - 1) below t + 1."""
    A, b = np.array([[2.0, 0], [0, 1]]), np.array([0.0, 1])
    order = [1 - partner, partner]
    cone = sg.ConeConstraints(A[order], b[order], [0, 1], 1)
    result = verifier.minimize(sg.Linear([-2 * size, 1]), constraints=cone)
    assert result.success
    assert result.fun / size**2 == pytest.approx(-1, rel=1e-6)
    assert result.bound <= -(size**2)


def test_the_duals_of_a_rotated_cone_are_those_of_cvxpys_rows():
    x, t = cp.Variable(2), cp.Variable()
    cone = cp.SOC(t + 3, cp.hstack([3 - t, 2 * x]))
    problem = cp.Problem(cp.Minimize(t - x[0] - 2 * x[1]), [cone])
    duals = []
    for solver in ("CLARABEL", sg.cvxpy.Subgrad()):
        problem.solve(solver=solver)
        duals.append(np.concatenate([np.ravel(part) for part in cone.dual_value]))
    assert duals[1] == pytest.approx(duals[0], abs=1e-3)


def test_a_bisection_over_nearly_feasible_programs():
    wind, sun = np.random.default_rng(4).random((2, 80))
    size, served = cp.Variable(2, nonneg=True), cp.Variable(nonneg=True)
    supply = cp.sum(cp.minimum(wind * size[0] + sun * size[1], 1))
    cost = 800 + 400 * size[0] + 900 * size[1]
    problem = cp.Problem(cp.Minimize(cost / served), [size <= 4, served <= supply])
    expected = problem.solve(solver="HIGHS", qcp=True)
    assert problem.solve(solver=sg.cvxpy.Subgrad(), qcp=True) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_smallest_ball_reads_its_points_a_few_times(seed):
    """The points lie within a simplex's ball, and its corners are among them."""
    r = np.random.default_rng(seed)
    corners = np.linalg.svd(np.eye(11) - 1 / 11)[0][:, :10] * np.sqrt(1.1)
    inside = r.standard_normal((20_000, 10))
    points = 3 + np.vstack([corners, 0.99 * inside / np.linalg.norm(inside, axis=1).max()])
    radius = np.eye(11)[10]
    cones = sg.ConeConstraints(np.eye(10, 11), points, radius)
    result = verifier.minimize(sg.Linear(radius), constraints=cones)
    assert result.success
    assert result.fun == pytest.approx(1, rel=2e-6)
    assert result.passes < 10


@pytest.mark.parametrize("shares_head", [False, True])
def test_many_small_cones_agree_with_clarabel(shares_head):
    r = np.random.default_rng(0)
    m, n = 3000, 30
    A, cost, d = r.standard_normal((2, m, n)), r.standard_normal(n), 1 + r.random(m)
    c = r.standard_normal(n if shares_head else (m, n)) / 3  # or a shared head has rays
    cones = sg.ConeConstraints(A.transpose(1, 0, 2), np.zeros(2), c, d)
    result = verifier.minimize(sg.Linear(cost), constraints=cones)
    x = cp.Variable(n)
    peer = cp.Problem(cp.Minimize(cost @ x), [cp.SOC(c @ x + d, cp.vstack([A[0] @ x, A[1] @ x]))])
    assert result.success
    assert result.fun == pytest.approx(peer.solve("CLARABEL"), rel=1e-5)
    assert result.passes < result.nit / 2


def test_points_that_change_in_place_are_read_again():
    points = np.random.default_rng(0).uniform(-1, 1, (5000, 1))
    points[:2] = [[-1], [1]]
    cones = sg.ConeConstraints(np.eye(1, 2), points, [0, 1])
    first = sg.minimize(sg.Linear([0, 1]), constraints=cones)
    points[7] = 3
    second = sg.minimize(sg.Linear([0, 1]), first.x, constraints=cones)
    assert [first.fun, second.fun] == pytest.approx([1, 2], rel=2e-6)
