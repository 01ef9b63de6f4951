"""Lagrangian relaxation, Benders and cutting planes, against HiGHS on the whole program."""

import pickle
import time

import numpy as np
import pytest
import scipy.sparse as sp
import verifier
from c_signature import ORACLE
from scipy.optimize import linprog

import subgrad as sg
from benchmarks.peers import decomposition_peers
from benchmarks.problems import decomposition_families as families
from benchmarks.problems import oracles
from benchmarks.scripts import decomposition


def covering(rows, columns, seed=0):
    """The Lagrangian, the value of the linear relaxation, and the data."""
    r = np.random.default_rng(seed)
    A = sp.random_array((rows, columns), density=6 / rows, rng=r, format="csr").sign()
    A = sp.hstack([A, sp.eye_array(rows)], format="csr")
    costs = np.append(r.uniform(1, 100, columns), np.full(rows, 100))
    optimum = linprog(costs, -A, -np.ones(rows), bounds=(0, 1)).fun
    return oracles.covering_oracle(costs, A), optimum, A, costs


def assert_optimal(result, optimum, sign=1):
    assert result.success, result.message
    assert result.fun == pytest.approx(optimum, rel=2e-6)
    assert sign * (result.bound - optimum) <= 1e-9 * abs(optimum)


def test_a_small_bundle_is_ahead_of_the_textbook_loop():
    oracle, optimum, *_ = covering(1500, 12000)
    result = verifier.maximize(
        oracle, np.zeros(1500), domain=sg.Box(0), max_iter=500, optimum=optimum
    )
    textbook = decomposition_peers.textbook_loop(families.Lagrangian(oracle, 1500, 0), optimum, 500)
    assert result.fun >= max(textbook.max(), optimum * (1 - 2e-3))
    assert result.stats["rows_kept"] < 30


def test_very_many_small_kinks_do_not_leave_the_steps_short():
    """They pass for a smooth function at first. The optimum is HiGHS's."""
    problem = families.covering(5000, 50000)
    result = decomposition.maximize(problem, lambda u: problem.oracle(u)[:2], max_iter=1000)
    assert result.fun >= decomposition.OPTIMA["covering(5000, 50000)"] * (1 - 3e-4)


def test_a_small_bundle_grows_until_it_proves_and_recovers():
    oracle, optimum, A, costs = covering(600, 1000)
    result = verifier.maximize(oracle, np.zeros(600), domain=sg.Box(0), tol=1e-4, optimum=optimum)
    assert result.success
    assert (A @ result.recovered).min() >= 1 - 1e-5
    assert costs @ result.recovered == pytest.approx(optimum, rel=2e-4)


@pytest.mark.parametrize("domain", [sg.Simplex(600), sg.Box(-1, 1), sg.Ball(np.zeros(600), 2)])
def test_a_small_bundle_on_each_domain_with_rows(domain):
    r = np.random.default_rng(0)
    pieces, rows = r.standard_normal((12, 600)), r.standard_normal((5, 600))
    problem = {"domain": domain, "constraints": sg.LinearConstraints(rows, ub=0.01)}
    built_in = sg.minimize(sg.MaxAffine(pieces), **problem)
    result = verifier.minimize(
        lambda x: ((pieces @ x).max(), pieces[(pieces @ x).argmax()]),
        optimum=built_in.fun,
        slack=2e-6 * abs(built_in.fun),
        **problem,
    )
    assert result.success


@pytest.mark.parametrize("size", [150, 700])
@pytest.mark.parametrize("limit", [{"max_iter": 20}, {"time_limit": 0.005}])
def test_slices_go_on_as_one_run_does(size, limit):
    oracle, optimum, *_ = covering(size, 8 * size)
    points = []

    def recorded(u):
        points.append(u.tobytes())
        return oracle(u)

    solver = sg.Solver(recorded, np.zeros(size), domain=sg.Box(0), maximize=True)
    later_solves = 0  # each asks for the last point again
    while len(points) < 600 and not (result := solver.solve(**limit)).success:
        later_solves += 1
        assert result.status in ("iteration_limit", "time_limit")
    assert result.fun >= optimum * (1 - 3e-3)
    assert len(set(points)) >= len(points) - later_solves or "time_limit" in limit


def test_a_slice_may_end_just_before_a_probe():
    oracle, optimum, *_ = covering(300, 3000)
    solver = sg.Solver(oracle, np.zeros(300), domain=sg.Box(0), maximize=True)
    results = [solver.solve(max_iter=2) for _ in range(450)]
    assert results[-1].fun >= optimum * (1 - 1e-3)


def test_cuts_and_their_third_items_outlive_the_domain_and_other_terms():
    oracle, _, A, costs = covering(60, 400)
    solver = sg.Solver(oracle, np.zeros(60), domain=sg.Box(0), maximize=True)
    solver.solve()
    objective, domain = oracle - sg.L1(0.01), sg.Box(0, 60)
    solver.update(regularizer=sg.L1(0.01), domain=domain)
    result, fresh = solver.solve(), sg.maximize(objective, np.zeros(60), domain=domain)
    prices = np.append(costs, np.full(60, 60))
    elastic = sp.hstack([A, sp.eye_array(60)])
    upper = np.append(np.ones(costs.size), np.full(60, np.inf))
    optimum = linprog(
        prices, -elastic, np.full(60, -0.99), bounds=np.c_[np.zeros(upper.size), upper]
    ).fun
    assert_optimal(result, optimum, -1)
    assert result.nfev < fresh.nfev / 2
    shortfall = np.maximum(0.99 - A @ result.recovered, 0).sum()
    assert costs @ result.recovered + 60 * shortfall == pytest.approx(optimum, rel=1e-5)


def test_a_state_recovers_when_it_is_asked_even_later():
    oracle, optimum, A, costs = covering(30, 200)
    states = []
    sg.maximize(oracle, np.zeros(30), domain=sg.Box(0, 100), callback=states.append)
    assert not any("recovered" in vars(state) for state in states)
    for state in states[2], pickle.loads(pickle.dumps(states[-1])):
        cost = costs @ state.recovered + 100 * np.maximum(1 - A @ state.recovered, 0).sum()
        assert cost == pytest.approx(state.bound)
    assert states[-1].bound < 1.01 * optimum


@pytest.mark.parametrize("tol", [1e-3, 1e-8])
@pytest.mark.parametrize("seed", range(4))
def test_subproblems_that_are_solved_to_a_gap(seed, tol):
    _, optimum, A, costs = covering(50, 400, seed)
    r, error = np.random.default_rng(seed), 1e-4 * optimum

    def inexact(u):
        reduced = costs - u @ A
        chosen, order = reduced < 0, np.argsort(abs(reduced))
        chosen[order[np.cumsum(abs(reduced[order])) < error * r.random()]] ^= True
        return u.sum() + reduced @ chosen, 1 - A @ chosen

    declared, problem = sg.Oracle(inexact, error=error), {"x0": np.zeros(50), "domain": sg.Box(0)}
    sg.check_oracle(declared, concave=True, **problem)
    result = sg.maximize(3 * declared, tol=tol, **problem)
    assert result.success
    assert result.gap <= tol
    assert result.bound >= 3 * optimum * (1 - 1e-9)
    assert abs(result.fun / 3 - optimum) <= error + tol * optimum
    paper = sg.maximize(declared, method="subgradient", max_iter=2000, **problem)
    assert paper.status == "iteration_limit"


def test_an_error_that_was_not_declared_is_named():
    r = np.random.default_rng(0)
    result = sg.minimize(lambda x: (abs(x - 1).sum() - 0.1 * r.random(), np.sign(x - 1)), [5, -3])
    assert result.status == "stalled"
    assert "error=" in result.message


def extensive_form(problem):
    (cost, A), count = problem.second_stage(), len(problem.demands)
    link = sp.vstack([-sp.eye_array(20), sp.csr_array((30, 20))])
    rows = sp.hstack([sp.vstack([link] * count), sp.block_diag([A] * count)])
    limits = np.c_[np.zeros((count, 20)), -problem.demands].ravel()
    return linprog(np.append(problem.cost, np.tile(cost, count)), rows, limits).fun


@pytest.mark.parametrize("has_shortage", [True, False])
def test_benders_from_an_infeasible_start(has_shortage):
    pytest.importorskip("highspy")
    problem = families.benders(15, has_shortage, seed=5)
    result = decomposition.solve_benders(problem, problem.recourse())
    assert_optimal(result, extensive_form(problem))
    assert result.nfev <= decomposition_peers.l_shaped(problem, problem.recourse())[1]


def within(A, b, function):
    """The function where A x <= b holds to the last bit, and elsewhere the worst row."""

    def oracle(x):
        i = (A @ x - b).argmax()
        return sg.FeasibilityCut(A[i] @ x - b[i], A[i]) if A[i] @ x > b[i] else function(x)

    return oracle


@pytest.mark.parametrize("form", ["cuts", "maximum", "constraint", "ridge", "stored rows"])
@pytest.mark.parametrize("seed", range(5))
def test_an_optimum_on_the_strict_boundary_of_an_oracles_domain(seed, form):
    r = np.random.default_rng(seed)
    A, inside = r.standard_normal((30, 6)), 10 ** r.uniform(-1, 4) * r.standard_normal(6)
    b, c = A @ inside + r.random(30), -A.T @ r.random(30)
    oracle, sign = within(A, b, lambda x: (c @ x, c)), -1 if form == "maximum" else 1
    optimum = linprog(c, A, b, bounds=(None, None)).fun
    if form == "cuts":
        result = sg.minimize(oracle, np.zeros(6))
    elif form == "maximum":
        result = sg.maximize(within(A, b, lambda x: (-c @ x, -c)), np.zeros(6))
    elif form == "constraint":
        result = sg.minimize(sg.Linear(c), constraints=sg.Constraint(oracle, abs(optimum) + 1))
        assert result.multipliers[0] == 0
    elif form == "ridge":
        rows, ridge = sg.LinearConstraints(A, ub=b), sg.SquaredL2(0.01)
        optimum = sg.minimize(sg.Linear(c) + ridge, constraints=rows, tol=1e-10).fun
        result = sg.minimize(oracle + ridge, np.zeros(6))
    else:
        result = sg.minimize(
            lambda x: (c @ x if (A @ x <= b).all() else np.inf, c),
            constraints=sg.LinearConstraints(A, ub=b),
        )
    assert_optimal(result, sign * optimum, sign)
    assert (A @ result.x <= b).all()
    assert result.nfev < 150


@pytest.mark.parametrize("n", [2, 20])
def test_feasibility_cuts_of_a_curved_domain(n):
    c = np.arange(1.0, n + 1)

    def oracle(x):
        excess = (x - 3) @ (x - 3) - 1
        return sg.FeasibilityCut(excess, 2 * (x - 3)) if excess > 0 else (c @ x, c)

    assert_optimal(sg.minimize(oracle, np.zeros(n)), 3 * c.sum() - np.linalg.norm(c))


def test_feasibility_cuts_that_leave_no_interior():
    A, b = np.array([[1.0, 1], [-1, -1]]), np.array([1, -1])

    def oracle(x):
        i = (A @ x - b).argmax()
        if A[i] @ x - b[i] > 1e-9:
            return sg.FeasibilityCut(A[i] @ x - b[i], A[i])
        return abs(x - [3, 1]) @ [1, 2], np.sign(x - [3, 1]) * [1, 2]

    assert_optimal(sg.minimize(oracle, np.zeros(2)), 3)


def test_feasibility_cuts_prove_infeasibility():
    oracle = within(-np.ones((1, 2)), [-3], lambda x: (x @ x, 2 * x))
    assert sg.minimize(oracle, np.zeros(2), domain=sg.Box(0, 1)).status == "infeasible"
    result = sg.minimize(oracle, constraints=sg.LinearConstraints(np.eye(2), ub=1))
    assert result.status == "infeasible"
    assert result.certificate[0] == pytest.approx([1, 1])


def test_the_feasibility_cuts_of_a_replaced_oracle_are_forgotten():
    def above(least):
        return within(-np.ones((1, 1)), [-least], lambda x: (x[0], [1]))

    solver = sg.Solver(above(5), [0.0], domain=sg.Box(0, 9))
    assert_optimal(solver.solve(), 5)
    solver.update(objective=above(2))
    assert_optimal(solver.solve(), 2)


def test_a_compiled_feasibility_cut_and_the_papers_refusal():
    @ORACLE
    def oracle(n, x, value, g, data):
        value[0], g[0] = (2 - x[0], -1) if x[0] < 2 else (x[0], 1)
        return 0x46435554 if x[0] < 2 else 0

    assert_optimal(sg.minimize(oracle, [0.0]), 2)
    for method in "subgradient", "unbounded-switching", sg.Polyak(1.0):
        with pytest.raises(ValueError, match="FeasibilityCut"):
            sg.minimize(oracle, [3.0], method=method)


def deviations(terms, n, seed=0):
    """|A x - b| term by term, whose third items are the duals of that fit; and its optimum."""
    r = np.random.default_rng(seed)
    A, b = r.standard_normal((terms, n)) * (r.random((terms, n)) < 0.5), r.standard_normal(terms)

    def all_terms(x):
        signs = np.sign(A @ x - b)
        return abs(A @ x - b), signs[:, np.newaxis] * A, signs

    return all_terms, -linprog(b, A_eq=A.T, b_eq=np.zeros(n), bounds=(-1, 1)).fun, A, b


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.coo_matrix, np.ndarray.tolist])
@pytest.mark.parametrize("terms", [7, 1001])
def test_an_oracle_sum_is_called_once_a_point_and_recovers_by_term(terms, form):
    all_terms, optimum, A, b = deviations(terms, 4)
    points = []

    def concave(x):
        points.append(x.tobytes())
        values, slopes, signs = all_terms(x)
        return -values, form(-slopes), signs

    constant = sg.Oracle(lambda x: (-1, 0 * x, [7.0, 8.0]))
    result = sg.maximize(constant + 2 * sg.OracleSum(concave, terms), np.zeros(4))
    assert_optimal(result, -2 * optimum - 1, -1)
    assert len(set(points)) == len(points) == result.nfev
    other, duals = result.recovered
    assert other == pytest.approx([7, 8])
    assert A.T @ duals == pytest.approx(0, abs=1e-9)
    assert -b @ duals == pytest.approx(optimum, rel=2e-6)


def test_an_oracle_sum_in_a_constraint_and_under_a_method_of_the_paper():
    all_terms, optimum, A, b = deviations(40, 3)
    total = sg.OracleSum(all_terms, 40)
    assert total(np.ones(3)) == pytest.approx(abs(A.sum(axis=1) - b).sum())
    paper = sg.minimize(total, np.zeros(3), method="subgradient", max_iter=3000)
    assert paper.fun == pytest.approx(optimum, rel=1e-2)
    identity = np.eye(40)
    rows = np.block([[A, -identity], [-A, -identity], [np.zeros(3), np.ones(40)]])
    lifted = linprog(np.eye(43)[0], rows, [*b, *-b, 1.5 * optimum], bounds=(None, None))
    result = sg.minimize(sg.Linear([1, 0, 0]), constraints=sg.Constraint(total, 1.5 * optimum))
    assert result.fun == pytest.approx(lifted.fun, rel=1e-5)


def test_grouped_oracles_recover_each_its_own_and_keep_their_cuts():
    _, optimum, A, b = deviations(700, 3)

    def term(a, target):
        return sg.Oracle(
            lambda x: (abs(a @ x - target), np.sign(a @ x - target) * a, np.sign(a @ x - target))
        )

    total = sum(map(term, A, b))
    solver = sg.Solver(total, np.zeros(3))
    first = solver.solve()
    assert_optimal(first, optimum)
    assert A.T @ np.ravel(first.recovered) == pytest.approx(0, abs=1e-9)
    solver.update(objective=total + sg.Linear([1e-3, 0, 0]))
    second = solver.solve()
    assert second.success
    assert second.nfev < first.nfev / 2
    assert A.T @ np.ravel(second.recovered) == pytest.approx([-1e-3, 0, 0], abs=1e-9)


@pytest.mark.parametrize("order", [1, 2, np.inf])
def test_thousands_of_norms(order):
    points = np.random.default_rng(0).standard_normal((3001, 3))
    result = sg.minimize(sum(sg.Norm(np.eye(3), p, order) for p in points))

    def all_terms(x):
        lengths, moves = np.linalg.norm(x - points, order, axis=1), x - points
        largest = abs(moves) == lengths[:, np.newaxis]
        slopes = {1: np.sign(moves), 2: moves / lengths[:, np.newaxis]}
        return lengths.sum(), slopes.get(order, largest * np.sign(moves)).sum(axis=0)

    assert_optimal(result, sg.minimize(all_terms, np.zeros(3), tol=1e-10).fun)
    assert result.stats["rows_kept"] < 20_000


def test_a_limit_does_not_begin_a_round_again():
    calls = []

    def slow(x):
        calls.append(x)
        time.sleep(0.01)
        return abs(x).sum(), np.sign(x)

    result = sg.minimize(sum(sg.Oracle(slow) for _ in range(300)), [1.0], time_limit=0.01)
    assert (result.status, result.checked, result.x) == ("time_limit", False, [1.0])
    assert len(calls) < 100


@pytest.mark.parametrize(
    ("answer", "error", "words"),
    [
        (None, TypeError, r"must return \(values, subgradients\)"),
        (([1, 2], np.ones((3, 2))), ValueError, "must return 3 values"),
        (([1, 2, 3], np.ones((2, 3))), ValueError, r"subgradients of shape \(3, 2\)"),
        (([1, 2, 3], np.ones(6)), ValueError, r"subgradients of shape \(3, 2\)"),
        (([1, np.nan, 3], np.ones((3, 2))), ValueError, "term 1 of .* NaN as its value"),
        (([1, 2, -np.inf], None), ValueError, "term 2 of .* infinitely good"),
        (([1, 2, 3], sp.csr_array([[0, 0], [0, np.nan], [1, 1]])), ValueError, r"subgradient\[1\]"),
        (([1, 2, 3], np.ones((3, 2)), [1, 2]), ValueError, "a row for each of its 3 terms"),
        (sg.FeasibilityCut(-1, [1, 1]), ValueError, "violation is negative"),
        (sg.FeasibilityCut(np.nan, [1, 1]), ValueError, "NaN"),
        (sg.FeasibilityCut(1, [1, 1, 1]), ValueError, r"of shape \(1, 2\)"),
        ([sg.FeasibilityCut(1, [1, 1]), (1, [1, 1])], TypeError, "nothing else"),
    ],
)
def test_a_wrong_answer_of_an_oracle_sum(answer, error, words):
    with pytest.raises(error, match=words):
        sg.minimize(sg.OracleSum(lambda x: answer, 3), np.zeros(2))


def test_wrong_arguments():
    for make, words in (
        (lambda: sg.Oracle(abs, error=-1), "error"),
        (lambda: sg.Oracle(abs, True, error=1), "error"),
        (lambda: sg.OracleSum(abs, 0), "terms"),
        (lambda: sg.OracleSum(ORACLE(lambda *_: 0), 2), "compiled"),
    ):
        with pytest.raises((TypeError, ValueError), match=words):
            make()
