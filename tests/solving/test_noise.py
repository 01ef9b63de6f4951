"""Rounding noise is zero, and columns are dependent only if they are so to rounding."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import subgrad as sg

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FORMS = [np.asarray, np.asfortranarray, sp.csr_array]
RANDOM = np.random.default_rng(0)
X, Y = RANDOM.standard_normal((60, 3)), RANDOM.standard_normal(60)
NOISE = 1e-16 * RANDOM.standard_normal(60)


def least_deviations(A, y):
    return -linprog(-y, A_eq=A.T, b_eq=np.zeros(A.shape[1]), bounds=(-1, 1)).fun


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("lb", "ub", "status"), [(0, 0, "optimal"), (-1, 1, "optimal"), (1, np.inf, "infeasible")]
)
def test_a_row_of_noise_is_zero(form, lb, ub, status):
    A = form(np.array([[1.0, 0, 0], NOISE[:3]]))
    rows = sg.LinearConstraints(A, [-9, lb], [9, ub])
    with pytest.warns(UserWarning, match=r"constraints\[0\]: row 1 "):
        result = sg.minimize(sg.Norm(X, Y, 1), constraints=rows)
    assert result.status == status
    assert not result.success or result.fun == pytest.approx(least_deviations(X, Y))
    assert A[1, 0] == NOISE[0]


@pytest.mark.parametrize("form", FORMS)
def test_a_column_of_noise_is_zero(form):
    with pytest.warns(UserWarning, match="objective: column 3 "):
        result = sg.minimize(sg.Norm(form(np.c_[X, NOISE]), Y, 1))
    assert result.fun == pytest.approx(least_deviations(X, Y))
    assert abs(result.x[3]) < 10


def test_noise_on_disk_is_zero(tmp_path):
    np.save(tmp_path / "rows.npy", np.array([[1.0, 1], [1e-17, 0]]))
    rows = sg.LinearConstraints(np.load(tmp_path / "rows.npy", mmap_mode="r"), ub=[3, 0])
    with pytest.warns(UserWarning, match="row 1 "):
        result = sg.maximize(sg.Linear([2, 1]), domain=sg.Box(0), constraints=rows)
    assert result.fun == pytest.approx(6)


def test_noise_through_cvxpy_is_zero():
    problem = cp.Problem(cp.Minimize(cp.norm1(np.c_[X, NOISE] @ cp.Variable(4) - Y)))
    with pytest.warns(UserWarning, match="column"):
        assert problem.solve(solver=sg.cvxpy.Subgrad()) == pytest.approx(least_deviations(X, Y))


def test_a_bound_or_a_cost_that_is_as_small_shows_a_unit():
    row = sg.LinearConstraints([[1, 0], [1e-14, 1e-14]], ub=[1, 3e-14])
    assert sg.maximize(sg.Linear([2, 1]), constraints=row).fun == pytest.approx(4)
    column = sg.LinearConstraints([[1, 1e-14], [-1, 0], [0, 1e-14]], ub=[3, 0, 2])
    assert sg.maximize(sg.Linear([1, 2e-14]), constraints=column).fun == pytest.approx(5)


def test_a_row_in_a_small_unit_stays_data_about_a_far_origin():
    rows = sg.LinearConstraints([[1, 0], [1e-14, 1e-14]], ub=[1, 1e-14 * (1e9 + 3)])
    assert sg.maximize(sg.Linear([2, 1], -1e9), constraints=rows).fun == pytest.approx(4, abs=1e-3)


def test_a_row_is_data_where_the_other_rows_show_that_x_reaches_its_bound():
    rows = sg.LinearConstraints([[1, 0], [0, 1], [1e-14, 1e-14]], ub=[1e14, 1e14, 1.5])
    assert sg.maximize(sg.Linear([1, 1]), constraints=rows).fun == pytest.approx(1.5e14)


def test_a_problem_that_is_tiny_throughout_has_no_noise():
    result = sg.minimize(sg.Norm(1e-15 * X, Y, 1))
    assert result.fun == pytest.approx(least_deviations(X, Y))


def test_a_solver_follows_what_makes_a_column_noise():
    """The objective shows that the second variable is in tiny units, and then it does not."""
    in_tiny_units, rows = sg.Linear([1, 2e-14]), [[1, 1e-14], [-1, 0], [-1, -1e-14]]
    solver = sg.Solver(
        in_tiny_units, constraints=sg.LinearConstraints(rows, ub=[3, 0, 0]), maximize=True
    )
    assert solver.solve().fun == pytest.approx(6)
    with pytest.warns(UserWarning, match="column 1"):
        solver.update(objective=sg.Linear([1, 0]))
    solver.update(regularizer=None)  # which does not warn again
    assert solver.solve().fun == pytest.approx(3)
    solver.update(objective=in_tiny_units)
    assert solver.solve().fun == pytest.approx(6)


def test_many_objectives_under_a_row_of_noise():
    rows = sg.LinearConstraints(np.r_[np.eye(3), [NOISE[:3]]], [-1, -1, -1, 0], [1, 1, 1, 0])
    with pytest.warns(UserWarning, match="row 3"):
        solver = sg.Solver(sg.Linear(X[0]), constraints=rows)
    values = [result.fun for result in solver.solve_many(map(sg.Linear, X))]
    assert values == pytest.approx(-abs(X).sum(axis=1))


def trend(rows):
    """1, t and t^2 over an hour of Unix times, the same in centered time, and a curved target."""
    r = np.random.default_rng(rows)
    seconds = r.integers(-1800, 1800, rows) * 1.0
    y = (seconds / 1000) ** 2 + 0.2 * r.standard_normal(rows)
    return np.vander(1.6e9 + seconds, 3), np.vander(seconds / 1000, 3), y


@pytest.mark.parametrize("rows", [45, 600, 20_000])
@pytest.mark.parametrize("loss", [sg.Quantile, sg.SumSquares, sg.Huber, sg.Norm])
def test_powers_of_unix_times_are_solved_through_orthogonal_columns(loss, rows):
    raw, centered, y = trend(rows)
    result, optimum = sg.minimize(loss(raw, y)), sg.minimize(loss(centered, y)).fun
    assert result.fun == pytest.approx(optimum, rel=5e-3)  # the squares are rounded to 512
    assert result.bound <= optimum * 1.005


@pytest.mark.parametrize("rows", [45, 600, 20_000])
@pytest.mark.parametrize("has_intercept", [True, False])
def test_beside_sparse_columns_they_are_named_and_nothing_is_claimed(has_intercept, rows):
    raw, _, y = trend(rows)
    dummies = np.eye(12)[np.arange(rows) % 12]
    A = np.c_[raw, dummies[:, 1:]] if has_intercept else np.c_[raw[:, :2], dummies]
    result = sg.minimize(sg.Quantile(sp.csr_array(A), y))
    assert (result.status, result.bound) == ("stalled", -np.inf)
    assert "x[0], x[1]" in result.message


@pytest.mark.parametrize("rows", [45, 600])
@pytest.mark.parametrize("measure", [cp.norm1, cp.sum_squares, cp.norm_inf])
def test_cvxpy_does_not_take_them_for_dependent(measure, rows):
    raw, _, y = trend(rows)
    problem = cp.Problem(cp.Minimize(measure(raw @ cp.Variable(3) - y)))
    with pytest.raises(cp.SolverError, match="dependent"):
        problem.solve(solver=sg.cvxpy.Subgrad())


@pytest.mark.parametrize("weight", [1e-3, 0.1, 100])
@pytest.mark.parametrize("seed", range(4))
def test_a_light_penalty_sets_no_large_coefficient_to_zero(seed, weight):
    r = np.random.default_rng(seed)
    A = np.c_[r.lognormal([7, 1, 3, 9, 11], 0.4, (1500, 5)), np.ones(1500)]
    y = A @ [120, 9000, -500, 3, 1, 3e4] + 5e4 * r.standard_normal(1500)
    objective = sg.SumSquares(A, y) + sg.L1(weight)
    result = sg.minimize(objective)
    assert result.success
    assert result.fun <= objective(np.linalg.lstsq(A, y, rcond=None)[0]) * (1 + 1e-6)
