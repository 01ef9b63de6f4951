"""`Result.loss_multipliers`, `Result.stats`, and the switch that decides what the latter shows."""

import pickle

import numpy as np
import planted_problems
import pytest
import verifier

import subgrad as sg
from subgrad._solving.internals import SOLVERS, forced


def data(rows, n=4):
    r = np.random.default_rng(rows)
    A = np.c_[np.ones(rows), r.standard_normal((rows, n - 1))]
    return A, A.sum(axis=1) + r.standard_normal(rows)


@pytest.mark.parametrize("rows", [50, 60_000])
@pytest.mark.parametrize("driver", ["generation", "bundle"])
@pytest.mark.parametrize(("solve", "sign"), [(verifier.minimize, 1), (verifier.maximize, -1)])
def test_those_of_a_quantile_are_its_dual_solution(solve, sign, driver, rows):
    A, b = data(rows)
    with forced(driver=driver):
        result = solve(sign * sg.Quantile(A, b, 0.8))
    (y,) = result.loss_multipliers
    assert result.stats["drivers"] == {driver: 1}
    assert y.min() >= -0.8 - 1e-12
    assert y.max() <= 0.2 + 1e-12
    assert np.abs(A.T @ y).max() <= 1e-12 * (np.abs(A).T @ np.abs(y)).max()
    assert -b @ y == pytest.approx(sign * result.bound, rel=1e-10)


@pytest.mark.parametrize("rows", [50, 60_000])
def test_those_of_squares_are_twice_the_residuals(rows):
    A, b = data(rows)
    result = verifier.minimize(3 * sg.SumSquares(A, b))
    residuals = A @ np.linalg.lstsq(A, b, rcond=None)[0] - b
    assert result.loss_multipliers[0] == pytest.approx(6 * residuals, abs=1e-8)


def test_there_is_one_for_each_loss_in_the_order_written():
    (A, b), (B, c), (C, d), (D, e) = (data(rows) for rows in (10, 20, 30, 40))
    twice = sg.Norm(B, c, 1)
    objective = sg.L1(np.arange(4.0)) + twice + sg.Norm(A, b) + 0 * sg.Hinge(A, b) + 3 * twice
    objective += 2 * sg.MaxOf([sg.Huber(C, d), sg.Linear(np.ones(4))])
    cap = sg.Constraint(sg.CVaR(D, -e, 0.8), ub=0.2)
    result = verifier.minimize(objective, constraints=[sg.LinearConstraints(A, ub=100), cap])
    first, dropped, again, piece, capped = result.loss_multipliers
    assert [y.size for y in result.loss_multipliers] == [20, 10, 20, 30, 40]
    assert again == pytest.approx(3 * first)
    assert not dropped.any()
    assert piece == pytest.approx(2 * np.clip(C @ result.x - d, -1, 1), abs=0.05)
    assert capped.sum() == pytest.approx(result.multipliers[1][0])
    assert capped.sum() > 0.1


@pytest.mark.parametrize("method", ["subgradient", "fixed-step-switching", "double-step"])
def test_the_papers_methods_average_them_over_many_steps(method):
    A, b = data(30)
    cap = [] if method == "subgradient" else [sg.Constraint(sg.Hinge(A, b), ub=5)]
    arguments = {"domain": sg.Box(-3, 3), "constraints": cap, "method": method, "max_iter": 2000}
    result = verifier.minimize(sg.Quantile(A, b), **arguments)
    assert np.isfinite(result.bound)
    assert all(y.any() for y in result.loss_multipliers)


def test_a_result_with_both_can_be_pickled():
    result = sg.minimize(sg.Huber(*data(20)))
    copy = pickle.loads(pickle.dumps(result))
    assert copy.stats == result.stats
    assert copy.loss_multipliers[0].tolist() == result.loss_multipliers[0].tolist()


def test_a_problem_without_losses_has_none():
    assert sg.minimize(sg.Linear([1.0]), domain=sg.Box(0, 1)).loss_multipliers == []


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_forced_solver_is_the_only_one_that_runs(solver):
    problem = planted_problems.plant(1, 8, "quantile" if solver == "simplex" else "linear", rows=60)
    with forced(solver=solver):
        result = verifier.minimize(**problem.arguments, **problem.known())
    assert result.success
    assert list(result.stats["iterations"]) == [solver]
    assert result.stats["columns_kept"] == 8
    assert 0 < result.stats["rows_kept"] <= 120


def test_presolve_can_be_switched_off():
    A, b = data(200)
    rows = sg.LinearConstraints(np.c_[A, -np.eye(200)], b, b)
    f = sg.SquaredL2(np.r_[np.zeros(4), np.ones(200)])
    with forced(presolve=False):
        plain = verifier.minimize(f, constraints=rows)
    presolved = verifier.minimize(f, constraints=rows, optimum=plain.fun)
    assert (plain.stats["columns_kept"], presolved.stats["columns_kept"]) == (204, 4)


def test_an_unknown_solver_is_refused():
    with pytest.raises(ValueError, match="solver must be"), forced(solver="pivots"):
        pass
