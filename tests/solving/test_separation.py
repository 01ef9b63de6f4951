"""Any valid cuts, in every form, as lazy constraints and under the bundle method."""

import numpy as np
import pytest
import scipy.sparse as sp
import verifier
from scipy.optimize import linprog

import subgrad as sg
from benchmarks.peers import decomposition_peers
from benchmarks.problems import decomposition_families as families
from benchmarks.scripts import decomposition
from subgrad._solving.internals import forced

FORMS = {
    "dense": lambda keys, values, A: list(zip(keys, values, A, strict=True)),
    "three": lambda keys, values, A: tuple(zip(keys, values, A, strict=True))[:3],
    "the first": lambda keys, values, A: list(zip(keys, values, A, strict=True))[:1],
    "sparse": lambda keys, values, A: zip(keys, values, map(sp.csr_matrix, A), strict=True),
    "sparse vectors": lambda keys, values, A: zip(keys, values, map(sp.coo_array, A), strict=True),
    "block": lambda keys, values, A: (keys, values, A),
    "block of lists": lambda keys, values, A: (keys.tolist(), values.tolist(), A.tolist()),
    "sparse block": lambda keys, values, A: (keys, values, sp.csc_array(A)),
    "blocks": lambda keys, values, A: [(keys[s], values[s], A[s]) for s in (np.s_[:1], np.s_[1:])],
}


def program(n, seed=0):
    r = np.random.default_rng(seed)
    A = r.standard_normal((8 * n, n)) * (r.random((8 * n, n)) < 0.4)
    b, c = r.random(8 * n) + 0.1, r.standard_normal(n)
    return A, b, c, linprog(c, A, b, bounds=(-5, 5)).fun


def violated(A, b, form=FORMS["block"]):
    def cuts(x):
        rows = np.flatnonzero(A @ x > b)
        return form(rows, (A @ x - b)[rows], A[rows])

    return sg.Separation(cuts)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n", [1, 3, 50])
def test_each_form_gives_the_optimum_and_multipliers_by_key(n, form):
    A, b, c, optimum = program(n)
    result = sg.minimize(
        sg.Linear(c), domain=sg.Box(-5, 5), constraints=violated(A, b, FORMS[form])
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(optimum, rel=2e-6)
    y = np.zeros(len(b))
    y[list(result.multipliers[0])] = list(result.multipliers[0].values())
    assert -b @ y - 5 * abs(c + y @ A).sum() == pytest.approx(optimum, rel=2e-6)


@pytest.mark.parametrize("form", ["sparse", "sparse block"])
def test_a_method_of_the_paper_takes_sparse_cuts(form):
    A, b, c, _ = program(3)
    options = {"domain": sg.Box(-5, 5), "method": "fixed-step-switching", "max_iter": 500}
    dense, sparse = (
        sg.minimize(sg.Linear(c), constraints=violated(A, b, FORMS[name]), **options)
        for name in ("dense", form)
    )
    assert sparse.x == pytest.approx(dense.x)
    assert sparse.nit == 500


@pytest.mark.parametrize("limit", [None, 1])
@pytest.mark.parametrize("n", [3, 20])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_violated_of_several_balls_hides_no_other(seed, n, limit):
    r = np.random.default_rng(seed)
    centers, c = 0.5 / np.sqrt(n) * r.standard_normal((6, n)), sg.Linear(r.standard_normal(n))
    centers /= np.maximum(1, 1.2 * np.linalg.norm(centers, axis=1, keepdims=True))

    def first(x):
        cuts = [(k, (x - p) @ (x - p) - 1, 2 * (x - p)) for k, p in enumerate(centers)]
        return [cut for cut in cuts if cut[1] > 0][:1]

    solver = sg.Solver(c, constraints=sg.Separation(first))
    result = next(r for r in (solver.solve(max_iter=limit) for _ in range(2000)) if r.success)
    balls = [sg.ConeConstraints(np.eye(n), p, d=1) for p in centers]
    assert result.fun == pytest.approx(sg.minimize(c, constraints=balls).fun, rel=3e-6)


def test_benders_cuts_under_one_key():
    def cuts(z):
        x, theta = z
        return [("cut", *((2 - x, [-1, 0]) if x < 2 - 1e-9 else (40 - 4 * x - theta, [-4, -1])))]

    sg.check_oracle(sg.Separation(cuts), sg.Box([0, 0], 100))
    problem = {"domain": sg.Box(0, 100), "constraints": sg.Separation(cuts)}
    assert verifier.minimize(sg.Linear([1, 1]), optimum=10, **problem).success


@pytest.mark.parametrize("n", [2, 5, 40])
@pytest.mark.parametrize("seed", range(4))
def test_an_optimum_at_the_origin(n, seed):
    r = np.random.default_rng(seed)
    A = r.standard_normal((10 * n, n))
    A[:, 0] = -abs(A[:, 0])
    cuts = violated(A, np.zeros(10 * n), FORMS["the first"])
    result = sg.minimize(sg.Linear(-A.T @ r.random(10 * n)), domain=sg.Box(-1, 1), constraints=cuts)
    assert result.success, result.message
    assert result.fun == pytest.approx(0, abs=1e-9)


@pytest.mark.data
def test_subtours_are_lazy_constraints():
    problem = families.subtour("berlin52")

    def cuts(x):
        assert problem.degrees @ x == pytest.approx(2)
        return problem.cuts(x)

    result = decomposition.solve_subtour(problem._replace(cuts=cuts))
    assert result.success
    assert result.fun == pytest.approx(7542)  # its Held-Karp bound is the optimal tour
    assert result.stats["drivers"] == {"generation": 1}


def test_cutting_stock_is_stabilised():
    pytest.importorskip("highspy")
    demands, best_pattern = families.cutting_stock(100, seed=2)
    optimum, _ = decomposition_peers.cutting_stock(demands, best_pattern)
    problem = {"domain": sg.Box(0), "constraints": sg.Separation(best_pattern)}
    result = sg.maximize(sg.Linear(demands), **problem)
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=1e-5)
    with forced(driver="bundle"):
        assert result.nit <= 1.25 * sg.maximize(sg.Linear(demands), **problem).nit
    assert "bundle" in result.stats["drivers"]


@pytest.mark.parametrize("objective", ["free", "quadratic", "quantile", "infeasible"])
def test_lazy_constraints_agree_with_stored_rows(objective):
    A, b, c, _ = program(160)
    r = np.random.default_rng(1)
    function = {
        "quadratic": sg.Linear(c) + sg.SquaredL2(0.1),
        "quantile": sg.Quantile(r.standard_normal((20000, 160)) + 1, 30 + r.random(20000), 0.3),
    }.get(objective, sg.Linear(c))
    b = b - (objective == "infeasible")
    stored = sg.minimize(function, constraints=sg.LinearConstraints(A, ub=b))
    lazy = sg.minimize(function, constraints=violated(A, b))
    assert lazy.status == stored.status == ("infeasible" if b.min() < 0 else "optimal")
    assert lazy.fun == pytest.approx(stored.fun, rel=2e-6) or not stored.success


def test_a_solver_keeps_lazy_constraints():
    A, b, c, _ = program(160)
    solver = sg.Solver(sg.Linear(c), domain=sg.Box(-5, 5), constraints=violated(A, b))
    first = solver.solve()
    solver.update(domain=sg.Box(-5, np.append(0, np.full(159, 5))))
    second = solver.solve()
    optimum = linprog(c, A, b, bounds=[(-5, 0)] + [(-5, 5)] * 159).fun
    assert second.fun == pytest.approx(optimum, rel=2e-6)
    assert second.nit < first.nit


def test_check_oracle_finds_a_cut_that_goes_too_deep():
    A, b, *_ = program(10)
    sg.check_oracle(violated(A, b), x0=np.ones(10))
    too_deep = violated(A, b, lambda keys, values, rows: (keys, values + 0.01, rows))
    with pytest.raises(ValueError, match="cuts off"):
        sg.check_oracle(too_deep, x0=np.ones(10))
    with pytest.raises(ValueError, match="violated at every point"):
        sg.check_oracle(violated(A, b - 9), x0=np.ones(10))
    with pytest.raises(ValueError, match="cuts off"):
        sg.check_oracle(lambda x: (0, [0]) if x[0] > 0 else sg.FeasibilityCut(1 - x, [-1]), x0=[1])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ((["a"], [1.0, 2.0], np.ones((2, 2))), "a key for each"),
        ((["a", "b"], [1.0, 2.0], np.ones((2, 3))), r"of shape \(2, 2\)"),
        ([("a", 1.0, sp.csr_array(np.ones((1, 3))))], r"of shape \(1, 2\)"),
        ((["a", "b"], [1.0, 2.0], sp.csr_array([[0, 1], [0, np.nan]])), r"subgradient\[1\]"),
    ],
)
def test_a_wrong_block(answer, words):
    with pytest.raises(ValueError, match=rf"constraints\[0\].*{words}"):
        sg.minimize(sg.Linear([1, 1]), constraints=sg.Separation(lambda x: answer))


def test_a_cut_that_is_violated_by_rounding_hides_no_other():
    """Far from the origin, in wide boxes, and with rows that leave little or no interior."""
    solved = 0
    for seed in range(150):
        r = np.random.default_rng(seed)
        A, center = r.standard_normal((30, 5)), 10 ** r.uniform(-1, 3) * r.standard_normal(5)
        b, c = A @ center + r.random(30) * (r.random(30) < 0.9), r.standard_normal(5)
        size = 10 ** r.uniform(1, 6) * abs(center).max()
        cuts = violated(A, b, FORMS["the first"])
        result = sg.minimize(sg.Linear(c), domain=sg.Box(-size, size), constraints=cuts)
        optimum = linprog(c, A, b, bounds=(-size, size)).fun
        assert result.bound <= optimum + 1e-7 * abs(optimum)
        assert not result.success or result.fun == pytest.approx(optimum, rel=1e-5)
        solved += result.success
    assert solved >= 140
