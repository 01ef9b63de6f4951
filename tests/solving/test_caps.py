"""Losses under `Constraint`, and identical rows, against Clarabel on the lifted model."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
import verifier

import subgrad as sg
from benchmarks.problems import applied_families as families
from subgrad._solving.internals import forced

N = 4
COST = np.array([1, -2, 0.5, 1])
LOSSES = {
    "norm1": (lambda A, b: sg.Norm(A, b, 1), cp.norm1),
    "quantile": (
        lambda A, b: sg.Quantile(A, b, 0.8),
        lambda r: cp.sum(cp.maximum(-0.8 * r, 0.2 * r)),
    ),
    "hinge": (sg.Hinge, lambda r: cp.sum(cp.neg(r))),
    "huber": (sg.Huber, lambda r: cp.sum(cp.huber(r)) / 2),
    "squares": (sg.SumSquares, cp.sum_squares),
    "cvar": (lambda A, b: sg.CVaR(A, -b, 0.9), lambda r: cp.cvar(r, 0.9)),
}
losses = pytest.mark.parametrize("loss", LOSSES)


def data(m):
    r = np.random.default_rng(m)
    A = r.standard_normal((m, N))
    return A, A.sum(axis=1) + r.standard_t(4, m)


def level_of(loss, A, b):
    return 1.1 * LOSSES[loss][1](cp.Constant(A.sum(axis=1) - b)).value


def capped(loss, A, b, level):
    return sg.Constraint(LOSSES[loss][0](A, b), level)


def by_clarabel(names, A, b):
    """The optimum, and the caps' multipliers."""
    x = cp.Variable(N)
    # Clarabel wants a sum over many rows near 1.
    levels = [level_of(name, A, b) for name in names]
    caps = [LOSSES[name][1](A @ x - b) / ub <= 1 for name, ub in zip(names, levels, strict=True)]
    value = cp.Problem(cp.Minimize(COST @ x), caps).solve(solver="CLARABEL")
    return value, np.hstack([cap.dual_value for cap in caps]) / levels


def assert_as_clarabel(names, A, b, stored=lambda A: A):
    optimum, prices = by_clarabel(names, A, b)
    caps = [capped(name, stored(A), b, level_of(name, A, b)) for name in names]
    result = sg.minimize(sg.Linear(COST), constraints=caps)
    assert result.success, result.message
    assert result.stats["drivers"] == {"generation": 1}
    assert result.fun == pytest.approx(optimum, abs=1e-5)
    assert result.bound <= optimum + 1e-6
    assert np.concatenate(result.multipliers) == pytest.approx(prices, abs=2e-3 * max(prices))
    return result


@losses
@pytest.mark.parametrize("solver", [None, "active_set", "interior_point"])
@pytest.mark.parametrize("m", [60, 2500])
def test_a_cap_has_clarabels_value_and_price(loss, solver, m):
    A, b = data(m)
    with forced(solver=solver):
        result = assert_as_clarabel([loss], A, b)
    if loss != "hinge":  # whose residual is b - A @ x
        assert A.T @ result.loss_multipliers[0] == pytest.approx(-COST, abs=1e-6)


@pytest.mark.parametrize("names", [["cvar", "norm1", "hinge"], list(LOSSES)], ids=len)
def test_several_caps_on_one_matrix(names):
    assert_as_clarabel(names, *data(2500))


@pytest.mark.parametrize("place", ["sparse", "disk", "dask"])
@pytest.mark.parametrize("loss", ["cvar", "huber"])
def test_the_rows_may_be_anywhere(loss, place, tmp_path):
    def stored(A):
        if place == "dask":
            return pytest.importorskip("dask.array").from_array(A, (700, N))
        np.save(tmp_path / "A.npy", A)
        return np.load(tmp_path / "A.npy", mmap_mode="r") if place == "disk" else sp.csr_array(A)

    assert assert_as_clarabel([loss], *data(2500), stored).passes <= 12


@losses
@pytest.mark.parametrize("m", [60, 20_000])
def test_a_cap_is_feasible_down_to_the_least_loss_and_no_further(loss, m):
    A, b = data(m)
    least = sg.minimize(LOSSES[loss][0](A, b)).fun
    for share, status in ((1.001, "optimal"), (0.999, "infeasible")):
        cap = capped(loss, A, b, share * least)
        assert verifier.minimize(sg.Linear(COST), constraints=cap).status == status


@losses
def test_a_cap_with_room_to_spare_has_no_price(loss):
    A, b = data(20_000)
    cap = capped(loss, A, b, 100 * level_of(loss, A, b))
    result = verifier.minimize(sg.Linear(COST), domain=sg.Box(0, 2), constraints=cap, optimum=-4)
    assert result.success
    assert result.multipliers[0] == 0


def test_a_direction_that_no_cap_sees_is_a_ray():
    A, b = data(5000)
    A[:, 0] = 0
    cap = capped("norm1", A, b, 2 * np.abs(b).sum())
    assert verifier.minimize(sg.Linear(COST), constraints=cap).status == "unbounded"


def test_a_solver_follows_a_cap_that_moves():
    A, b = data(5000)
    solver = sg.Solver(sg.Linear(COST), constraints=capped("cvar", A, b, 5))
    for cost, level in ((COST, 4), (-COST, 4), (COST, 0.1), (COST, 6)):
        cap = capped("cvar", A, b, level)
        solver.update(objective=sg.Linear(cost), constraints=cap)
        with forced(driver="bundle"):
            expected = sg.minimize(sg.Linear(cost), constraints=cap)
        result = solver.solve()
        assert result.status == expected.status
        assert not result.success or result.fun == pytest.approx(expected.fun, rel=1e-5)


@pytest.mark.parametrize(
    "problem",
    [
        families.capped_return(2000, 30, 3),
        families.capped_quadratic(400, 150),
        families.turnover(200, 120),
        families.mean_cvar(400, 150),
    ],
    ids=["three caps", "quadratic", "turnover", "mean-CVaR"],
)
def test_a_portfolio_natively_and_through_cvxpy(problem):
    model, x = problem.model()
    optimum = problem.model()[0].solve(solver="CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-9)
    model.solve(solver=sg.cvxpy.Subgrad())
    assert model.solver_stats.extra_stats.stats["presolved_solves"] == 1
    for point in (x.value, verifier.minimize(**problem.arguments()).x):
        value, violation = problem.check(point)
        assert value == pytest.approx(optimum, rel=1e-5)
        assert violation <= 1e-6


@losses
@pytest.mark.parametrize("stored", [np.asarray, sp.csr_array])
def test_identical_rows_are_one_row_with_a_weight(loss, stored):
    A, b = (np.round(part) for part in data(40))
    rows = np.random.default_rng(0).integers(40, size=1500)
    x = cp.Variable(N)
    goal = LOSSES[loss][1](A[rows] @ x - b[rows]) + cp.sum_squares(x)
    optimum = cp.Problem(cp.Minimize(goal)).solve(solver="CLARABEL")
    result = verifier.minimize(LOSSES[loss][0](stored(A[rows]), b[rows]) + sg.SquaredL2(2))
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=2e-6)
    assert result.stats["rows_kept"] <= 41
