"""Changes of vectors alone, `solve_qp`, and rows that are added one at a time."""

import copy
import dataclasses
import gc
import pickle
import weakref

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse as sp
import verifier

import subgrad as sg


def program(m=40, n=6, seed=0):
    r = np.random.default_rng(seed)
    root = r.standard_normal((n + 2, n))
    return root.T @ root, r.standard_normal((m, n)), r


def clarabel(P, q, G, h, more=lambda x: []):
    x = cp.Variable(len(q))
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x), [G @ x <= h, *more(x)])
    return problem.solve(solver="CLARABEL"), x.value


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("curvature", [0, 1])
def test_costs_and_limits_of_a_control_loop(sign, curvature):
    P, G, r = program()
    first = sg.Quadratic(curvature * P, np.ones(6)) + sg.Linear(np.arange(6.0)) + 7
    rows = sg.LinearConstraints(G, ub=1)
    solver = sg.Solver(sign * first, constraints=rows, maximize=sign < 0)
    for size in 0.01, 30, 5, 0.01, 100:
        q, h = size * r.standard_normal(6), r.uniform(0.5, 2, 40)
        solver.update(cost=sign * q, limits={0: (None, h)})
        optimum, _ = clarabel(curvature * P, q, G, h)
        result = solver.solve()
        assert result.success
        verifier.verify(
            result,
            sign * (sg.Quadratic(curvature * P, q) + 7),
            constraints=sg.LinearConstraints(G, ub=h),
            optimum=sign * (optimum + 7),
            sign=sign,
        )


def test_a_cost_joins_an_objective_that_had_none_and_outlasts_other_updates():
    solver, cost = sg.Solver(sg.SumSquares(np.eye(2), [1, 2])), np.array([2.0, 6.0])
    solver.update(cost=cost)
    cost[:] = 0
    assert solver.solve().x == pytest.approx([0, -1], abs=1e-6)
    solver.update(cost=[4, 0])
    solver.update(regularizer=sg.SquaredL2(2))
    assert solver.solve().x == pytest.approx([-0.5, 1], abs=1e-6)
    solver.update(objective=sg.SumSquares(np.eye(2), [1, 2]))
    assert solver.solve().x == pytest.approx([0.5, 1], abs=1e-6)


@pytest.mark.parametrize(
    ("cost", "words"),
    [
        ([1, np.nan], "cost"),
        ([1, np.inf], "cost"),
        ([1, 2, 3], "cost"),
        ("ab", "cost"),
        (pd.Series([1.0, 2.0], ["b", "a"]), "label"),
    ],
)
def test_a_bad_cost_is_refused_and_nothing_is_lost(cost, words):
    solver = sg.Solver(sg.Linear(pd.Series([1.0, -2.0], ["a", "b"])), domain=sg.Box(0, 1))
    with pytest.raises((TypeError, ValueError), match=words):
        solver.update(cost=cost)
    assert solver.solve().fun == pytest.approx(-2)


def test_a_definite_qp_takes_one_solve():
    P, G, r = program()
    solver = sg.Solver(sg.Quadratic(P), constraints=sg.LinearConstraints(G, ub=1))
    solver.solve()
    q = 1e-3 * r.standard_normal(6)
    solver.update(cost=q)
    result = solver.solve()
    assert (result.nit, result.passes) == (1, 1)
    assert result.x == pytest.approx(-np.linalg.solve(P, q), rel=1e-9)


@pytest.mark.parametrize("matrix", [np.asarray, sp.csc_array])
def test_solve_qp(matrix):
    P, G, r = program()
    q, h, A, low = 10 * r.standard_normal(6), np.ones(40), np.ones((1, 6)), np.full(6, -0.2)
    _, x = clarabel(P, q, G, h, lambda x: [A @ x == 0.1, x >= low, x <= 0.3])
    found = sg.solve_qp(matrix(P), q, matrix(G), h, matrix(A), [0.1], low, np.full(6, 0.3))
    assert found == pytest.approx(x, abs=1e-6)
    assert sg.solve_qp(matrix(P), q) == pytest.approx(-np.linalg.solve(P, q))


def test_solve_qp_without_a_solution():
    assert sg.solve_qp(np.eye(2), [0, 0], [[1, 1], [-1, -1]], [-1, -1]) is None
    assert sg.solve_qp(np.diag([1.0, 0]), [0, 1]) is None


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"G": np.eye(2)}, "G and h must be given together"),
        ({"b": [1]}, "A and b must be given together"),
        ({"G": np.eye(2), "h": [1, 2, 3]}, "G and h"),
        ({"A": np.eye(3), "b": [1, 2, 3]}, "A"),
    ],
)
def test_solve_qp_names_what_is_wrong(rows, words):
    with pytest.raises(ValueError, match=words):
        sg.solve_qp(np.eye(2), [0, 0], **rows)


def test_rows_that_come_one_by_one_keep_their_own_multipliers_and_limits():
    _, G, r = program(70)
    cost, h = r.standard_normal(6), np.ones(70)
    solver = sg.Solver(sg.Linear(cost), domain=sg.Box(-1, 1))

    def check(count):
        peer = scipy.optimize.linprog(cost, G[:count], h[:count], bounds=(-1, 1))
        result = solver.solve()
        assert result.fun == pytest.approx(peer.fun, rel=1e-6)
        assert len(result.multipliers) == count
        assert np.concatenate(result.multipliers) == pytest.approx(
            -peer.ineqlin.marginals, abs=1e-6
        )

    for k, row in enumerate(G):
        solver.add_constraints(sg.LinearConstraints(row, ub=1))
        check(k + 1)
    h[5] = 0.1
    solver.update(limits={5: (None, 0.1)})
    check(70)
    solver.add_constraints(sg.LinearConstraints(G[5], lb=0.5))
    result = solver.solve()
    assert result.status == "infeasible"
    assert result.certificate[70][0] < 0
    blocks = [sg.LinearConstraints(row, ub=limit) for row, limit in zip(G, h, strict=True)]
    blocks.append(sg.LinearConstraints(G[5], lb=0.5))
    verifier.verify(result, sg.Linear(cost), domain=sg.Box(-1, 1), constraints=blocks)


@pytest.mark.parametrize(
    "again",
    [copy.copy, copy.deepcopy, dataclasses.replace, lambda r: pickle.loads(pickle.dumps(r))],
)
def test_a_result_is_whole_before_any_field_is_read(again):
    rows = sg.LinearConstraints([[1, 1]], lb=1)
    result = again(sg.minimize(sg.Linear([1, 2]), domain=sg.Box(0), constraints=rows))
    assert result.multipliers[0] == pytest.approx([-1])
    assert result.bound == pytest.approx(1)
    assert "Optimal" in result.message


def test_a_result_does_not_hold_the_matrix():
    G = program()[1]
    watch = weakref.ref(G)
    result = sg.minimize(sg.Linear(np.ones(6)), constraints=sg.LinearConstraints(G, ub=1))
    del G
    gc.collect()
    assert watch() is None
    assert result.multipliers[0].shape == (40,)
