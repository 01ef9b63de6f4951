"""The units of the variables, the rows and the objective do not matter, and nor does the origin."""

import change_of_units
import numpy as np
import plain_functions
import planted_problems
import pytest
import scipy.optimize
import verifier

import subgrad as sg

CHANGES = {
    "variables": {"rows": 0, "objective": 0},
    "rows": {"variables": 0, "objective": 0},
    "objective": {"variables": 0, "rows": 0},
    "origin": {"variables": 0, "rows": 0, "objective": 0, "origin": 1e6},
    "everything": {"origin": 1e4},
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("block", ["dense", "sparse", "cones", "indexed"])
@pytest.mark.parametrize("objective", ["norm2", "oracle"])
def test_a_restated_problem_has_the_same_solution(objective, block, change):
    """These objectives have one minimiser, and a gap of 1e-6 pins it down to about 1e-3."""
    for seed, domain in enumerate(change_of_units.DOMAINS):
        problem = planted_problems.plant(seed, 7, objective, blocks=(block,), domain=domain)
        drawn = change_of_units.draw_change(np.random.default_rng(seed), problem, **CHANGES[change])
        other = change_of_units.restate(problem, drawn)
        result = verifier.minimize(**other.arguments, **other.known())
        assert result.success
        assert drawn.back(result.x) == pytest.approx(problem.solution, abs=2e-2)


@pytest.mark.parametrize("seed", range(8))
def test_a_restated_program_has_the_same_multipliers(seed):
    problem = planted_problems.plant(seed, 9, "quadratic", domain="space")
    change = change_of_units.draw_change(np.random.default_rng(seed), problem)
    other = change_of_units.restate(problem, change)
    found = verifier.minimize(**other.arguments, **other.known()).multipliers[0]
    assert found * change.rows[0] / change.scale == pytest.approx(problem.multipliers[0], abs=1e-3)


def least_norm(X, y, order):
    """By LAPACK or HiGHS, which are given well-scaled columns."""
    if order == 2:
        return np.linalg.norm(y - X @ np.linalg.lstsq(X, y, rcond=None)[0])
    m, n = X.shape
    if order == 1:
        return -scipy.optimize.linprog(y, A_eq=X.T, b_eq=np.zeros(n), bounds=(-1, 1)).fun
    rows = np.column_stack([np.vstack([X, -X]), -np.ones(2 * m)])
    return scipy.optimize.linprog(np.eye(n + 1)[n], rows, np.append(y, -y), bounds=(None, None)).fun


def fits(f, optimum, oracle=False):
    start = np.zeros(f._size)
    f = plain_functions.function(f) if oracle else f
    result = verifier.minimize(f, start, optimum=optimum, scale=optimum)
    assert result.success, result
    return result


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("order", [1, 2, np.inf])
@pytest.mark.parametrize("oracle", [False, True])
def test_a_regression_with_columns_in_any_units(oracle, order, seed):
    r = np.random.default_rng(seed)
    n = 2 + 2 * seed
    X = np.column_stack([np.ones(150), r.standard_normal((150, n - 1)) + r.uniform(-2, 2, n - 1)])
    y = X @ r.standard_normal(n) + r.laplace(size=150)
    units, size = r.permutation(np.logspace(-7, 7, n)), 10 ** r.uniform(-7, 7)
    fits(sg.Norm(X * units, size * y, order), size * least_norm(X, y, order), oracle)


@pytest.mark.parametrize("order", [1, 2, np.inf])
@pytest.mark.parametrize(("first", "count", "degree"), [(1950, 70, 2), (1950, 70, 3), (0, 5000, 5)])
def test_a_polynomial_in_raw_powers(first, count, degree, order):
    t, s = first + np.arange(count, dtype=float), np.linspace(-1, 1, count)
    y = 300 + 40 * np.exp(s) + 5 * np.random.default_rng(1).standard_normal(count)
    optimum = least_norm(np.polynomial.chebyshev.chebvander(s, degree), y, order)
    fits(sg.Norm(np.vander(t, degree + 1), y, order), optimum)


@pytest.mark.parametrize("oracle", [False, True])
@pytest.mark.parametrize("size", [1e-10, 1e8, 1e12])
def test_the_median_of_very_large_or_small_numbers(size, oracle):
    y = size * np.array([3.1, 2.7, 9.4, 3.3, 2.9, 3.0, 0.4])
    result = fits(sg.Norm(np.ones((7, 1)), y, 1), np.abs(y - 3 * size).sum(), oracle)
    assert result.x / size == pytest.approx([3], rel=1e-4)


@pytest.mark.parametrize("center", [-4e6, 7e8])
def test_a_smooth_oracle_with_a_far_minimiser(center):
    def bowl(x):
        way = x - [center, 1]
        return 3 + way @ way, 2 * way

    assert verifier.minimize(bowl, [0, 0], optimum=3).success


def test_the_smallest_circle_in_map_coordinates():
    """The first two points are a diameter."""
    points = np.array([5e5, 6.2e6]) + np.array([[-120, -50], [120, 50], [30, -90], [-10, 100]])
    distances = sg.MaxOf([sg.Norm(np.eye(2), point) for point in points])
    assert verifier.minimize(distances, optimum=130).success


@pytest.mark.parametrize("unit", [1e-12, 1e-7])
@pytest.mark.parametrize("domain", [None, sg.Box(-3, 3), sg.Ball(0, 5)])
def test_a_tiny_objective_is_still_minimised(unit, domain):
    target = np.array([1.5, -0.25, 2.0, -1.0])
    f = plain_functions.function(sg.Norm(unit * np.eye(4), unit * target, np.inf))
    result = verifier.minimize(f, np.zeros(4), domain=domain, optimum=0, scale=unit)
    assert result.success
    assert result.x == pytest.approx(target, abs=1e-5)


@pytest.mark.parametrize("size", [1e5, 1e10])
def test_an_oracle_constraint_with_huge_values(size):
    cubes = sg.Constraint(lambda x: ((x**3).sum() - 2 * size**3, 3 * x**2))
    result = verifier.maximize(
        sg.Linear([1, 1]), domain=sg.Box(0, 500 * size), constraints=cubes, optimum=2 * size
    )
    assert result.success
