"""Sums of functions: what merges, what keeps its cuts, and what is recovered."""

from concurrent.futures import ThreadPoolExecutor

import cvxpy_peer
import numpy as np
import plain_functions
import pytest
import scipy.sparse
import verifier

import subgrad as sg
from benchmarks.problems import loss_families

R = np.random.default_rng(0)
A, B, C = R.standard_normal((60, 4)), R.standard_normal(60), R.standard_normal(4)
P, FREE_FIRST = A.T @ A / 60, np.array([0.0, 3, 3, 3])
BOX = sg.Box(-2, 2)

SUMS = {
    "elastic net": sg.SumSquares(A, B) / 2 + sg.L1(FREE_FIRST) + sg.SquaredL2(FREE_FIRST),
    "scalar penalties": sg.Huber(A, B) + 2 * sg.L1() + sg.SquaredL2(3) + sg.L1(0.5),
    "penalties alone": sg.L1(FREE_FIRST) + sg.SquaredL2() + 7,
    "norms": 2 * sg.Norm(A, B) + sg.Norm(A, B, np.inf) / 3 + sg.Norm(A, -B, 1) / 10,
    "maxima": sg.MaxAffine(A, B) + 3 * sg.MaxOf([sg.Linear(C), sg.Quadratic(P) - 1]),
    "quadratics": sg.Quadratic(P, C)
    + 2 * sg.Quadratic(scipy.sparse.eye_array(4))
    - sg.Linear(C, 1),
    "quadratic and loss": sg.Quadratic(P, 9 * C) + sg.Quantile(A, B, 0.2) + sg.L1(),
    "two tails": sg.CVaR(A, B, 0.5) + sg.CVaR(A, B, 0.9) + sg.Linear(C) / 4,
    "sums in a maximum": sg.MaxOf([sg.Hinge(A, B) + sg.L1(), sg.SumSquares(A, B) / 2 - 3]),
    "nothing left": 0 * sg.Hinge(A, B) + 5,
}


@pytest.mark.parametrize("name", SUMS)
def test_a_sum_as_the_objective(name):
    optimum = cvxpy_peer.solve(4, SUMS[name], BOX)[1]
    assert verifier.minimize(SUMS[name], domain=BOX, optimum=optimum, slack=1e-7).success
    assert verifier.maximize(1 - SUMS[name], domain=BOX, optimum=1 - optimum, slack=1e-6).success


@pytest.mark.parametrize("name", SUMS)
def test_a_sum_in_a_constraint(name):
    cap = [
        sg.Constraint(SUMS[name], plain_functions.function(SUMS[name])(np.full(4, 0.2))[0] + 0.1)
    ]
    optimum = cvxpy_peer.solve(4, sg.Linear(C), BOX, cap)[1]
    result = sg.minimize(sg.Linear(C), domain=BOX, constraints=cap, tol=1e-8)
    assert verifier.verify(result, sg.Linear(C), domain=BOX, constraints=cap, tol=1e-8).success
    assert result.fun == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("weight", [3.0, FREE_FIRST])
def test_an_elastic_net_as_the_regularizer(weight):
    f, psi = sg.Huber(A, B), sg.L1(weight) + sg.SquaredL2(2) / 4
    optimum = cvxpy_peer.solve(4, f + psi)[1]
    assert sg.minimize(f, regularizer=psi).fun == pytest.approx(optimum, rel=2e-6)
    assert sg.maximize(-f, regularizer=psi).fun == pytest.approx(-optimum, rel=2e-6)
    optimum = cvxpy_peer.solve(4, sg.Linear(C), constraints=[sg.Constraint(f + psi, 40)])[1]
    result = sg.minimize(sg.Linear(C), constraints=sg.Constraint(f, 40, psi))
    assert result.fun == pytest.approx(optimum, rel=1e-5)


def test_only_the_total_has_to_be_convex():
    saddle, hinge = np.diag([1.0, -1, 2, 0]), sg.Hinge(A, B)
    result = sg.minimize(sg.Quadratic(saddle, C) + sg.SquaredL2(2))
    assert result.x == pytest.approx(-C / [3, 1, 4, 2], abs=1e-5)
    result = sg.minimize(sg.Quadratic(3 * np.eye(4), C) - sg.SquaredL2())
    assert result.x == pytest.approx(-C / 2, abs=1e-5)
    result = sg.minimize(sg.Quadratic(np.eye(4), C) + sg.L1(1) - sg.L1(0.75))
    assert result.x == pytest.approx(np.clip(C, -0.25, 0.25) - C, abs=1e-5)
    assert sg.minimize(3 * hinge - hinge).fun == pytest.approx(2 * cvxpy_peer.solve(4, hinge)[1])


def test_sparse_quadratics_stay_sparse():
    """A dense P of this size would take 20 GB."""
    n = 50_000
    f = sg.Quadratic(scipy.sparse.eye_array(n), 1) + sg.SquaredL2(np.arange(n))
    assert sg.minimize(f).fun == pytest.approx(-(0.5 / np.arange(1, n + 1)).sum())


def test_scalar_penalties_are_taken_exactly():
    f, options = sg.MaxAffine(A, B), {"method": sg.Polyak(0), "max_iter": 20, "domain": BOX}
    as_terms = sg.minimize(f + sg.L1(0.1) + sg.SquaredL2(0.2), **options)
    as_regularizer = sg.minimize(f, regularizer=sg.L1(0.1) + sg.SquaredL2(0.2), **options)
    assert as_terms.x.tolist() == as_regularizer.x.tolist()


def test_polyak_takes_penalty_terms_on_a_custom_domain():
    class Space(sg.Domain):
        def step(self, x, g, lam):
            return x - lam * g

        def distance(self, x, y):
            return (x - y) @ (x - y) / 2

    f = sg.Norm(np.eye(4), C, 1) + sg.L1(0.5)
    optimum = abs(C).sum() / 2
    result = sg.minimize(f, np.zeros(4), domain=Space(), method=sg.Polyak(optimum), max_iter=300)
    assert result.fun == pytest.approx(optimum, rel=1e-4)


def logarithm(j):
    def concave(x):
        return np.log(x[j]), np.eye(x.size)[j] / x[j]

    return concave


def test_oracles_are_trusted_with_either_sign():
    box, prices = sg.Box(0.01, 10), sg.Linear([1, 2])
    utility = sg.Oracle(logarithm(0)) + 3 * sg.Oracle(logarithm(1))
    best = 3 * np.log(1.5) - 4
    assert sg.maximize(utility - prices, domain=box).fun == pytest.approx(best, rel=2e-6)
    assert sg.minimize(prices - utility, domain=box).fun == pytest.approx(-best, rel=2e-6)
    assert sg.maximize(prices - (lambda x: (x @ x, 2 * x))).fun == pytest.approx(1.25, rel=2e-6)


def test_each_oracle_keeps_its_own_cuts():
    problem = loss_families.terms(50, 40)
    result = sg.minimize(**problem.arguments())
    twin = sum(map(sg.MaxAffine, problem.slopes, problem.constants))
    assert result.success
    assert result.fun == pytest.approx(cvxpy_peer.solve(40, twin, sg.Box(-10, 10))[1], rel=2e-6)
    assert problem.rounds <= 25


def quadratic_beside_an_oracle(name, r, n):
    """An ill-conditioned quadratic term, and the rest of the problem's arguments."""
    root = r.standard_normal((n, n)) * 10 ** r.uniform(-1, 1, (n, 1)) / np.sqrt(n)
    coupled = sg.Quadratic(root.T @ root, r.standard_normal(n))
    rows = sg.LinearConstraints(r.standard_normal((3 * n, n)), ub=1)
    return {
        "weights": (sg.SquaredL2(10 ** r.uniform(-2, 2, n)), {}),
        "coupled": (coupled, {}),
        "on a box": (coupled, {"domain": sg.Box(-1, 1)}),
        "under rows": (coupled, {"constraints": [rows]}),
        "singular": (sg.Quadratic(root[3:].T @ root[3:]), {}),
    }[name]


@pytest.mark.parametrize("n", [30, 120])
@pytest.mark.parametrize("name", ["weights", "coupled", "on a box", "under rows", "singular"])
def test_a_quadratic_beside_an_oracle_costs_no_calls(name, n):
    """About one call for each of the oracle's pieces is enough, however many the variables."""
    r = np.random.default_rng(n)
    slopes, constants = r.standard_normal((20, n)), r.standard_normal(20)
    quadratic, rest = quadratic_beside_an_oracle(name, r, n)

    def oracle(x):
        i = np.argmax(slopes @ x + constants)
        return slopes[i] @ x + constants[i], slopes[i]

    optimum = cvxpy_peer.solve(n, sg.MaxAffine(slopes, constants) + quadratic, **rest)[1]
    result = verifier.minimize(sg.Oracle(oracle) + quadratic, np.zeros(n), optimum=optimum, **rest)
    assert result.success
    assert result.nfev <= 40


def item(value, shape):
    """One item of weight 2 in a knapsack, relaxed at a price."""

    def oracle(price):
        taken = float(value > 2 * price[0])
        answer = taken * (value - 2 * price[0]), [-2 * taken]
        return answer if shape is None else (*answer, np.full(shape, taken))

    return sg.Oracle(oracle)


def test_each_oracle_recovers_its_own_part():
    items = item(6, (2, 3)) + 0 * item(9, (1,)) + item(1, None) + item(5, ()) / 2 + item(4, (4,))
    result = sg.minimize(sg.Linear([2.5]) + items + sg.Hinge([[1]]), domain=sg.Box(0, 9))
    first, dropped, silent, half, last = result.recovered
    assert result.fun == pytest.approx(6 + 2.5 / 2)
    assert (first.shape, dropped, silent, half.shape) == ((2, 3), None, None, ())
    assert first == pytest.approx(1, abs=1e-5)
    assert half == pytest.approx(0.5, abs=1e-5)
    assert last == pytest.approx(np.zeros(4), abs=1e-5)


def test_one_oracle_in_a_sum_recovers_an_array():
    f = sg.Hinge([[1]]) + item(6, (2,)) + sg.Linear([0.5])
    assert sg.minimize(f, domain=sg.Box(0, 9)).recovered == pytest.approx([0.25] * 2, abs=1e-5)
    inside = sg.minimize(sg.MaxOf([f, item(1, (3,))]), domain=sg.Box(0, 9))
    assert (inside.fun, inside.recovered) == (pytest.approx(1.5, rel=2e-6), None)


def test_threads_share_a_sum():
    f = SUMS["quadratic and loss"] + SUMS["elastic net"]
    with ThreadPoolExecutor(4) as pool:
        values = set(pool.map(lambda _: sg.minimize(f).fun, range(8)))
    assert list(values) == [pytest.approx(cvxpy_peer.solve(4, f)[1], rel=2e-6)]
