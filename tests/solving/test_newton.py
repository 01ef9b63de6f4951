"""Large, sparse or nearly degenerate problems, which only Newton's method solves well."""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg
import verifier

import subgrad as sg
from benchmarks.peers import program_peers as peers
from benchmarks.problems import families


def differences(n):
    return sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n), format="csr")


def chain(links, span):
    """Points in the plane, at most 1 apart, from (0, 0) to (span, 0)."""
    steps = sp.kron(differences(links + 1), sp.identity(2), "csr")
    lower, upper = np.full((2, links + 1, 2), [[[-np.inf]], [[np.inf]]])
    lower[[0, -1]] = upper[[0, -1]] = [[0, 0], [span, 0]]
    return {
        "domain": sg.Box(lower.ravel(), upper.ravel()),
        "constraints": sg.ConeConstraints(steps, d=1, sizes=np.full(links, 2)),
    }


def test_a_chain_of_cones_with_a_weight_in_the_middle():
    """It is pulled into a V, whose halves are the sides of a 3-4-5 triangle."""
    links = 1000
    height = np.zeros(2 * links + 2)
    height[links + 1] = 1
    result = verifier.minimize(sg.Linear(height), **chain(links, 0.6 * links), optimum=-0.4 * links)
    assert result.success


def test_a_chain_that_is_too_short():
    result = verifier.minimize(sg.Linear(np.ones(1002)), **chain(500, 505))
    assert result.status == "infeasible"


@pytest.mark.parametrize("n", [300, 10_000])
def test_the_norm_of_a_large_sparse_residual(n):
    A = sp.vstack([sp.identity(n), 30 * differences(n)], "csr")
    b = np.append(np.random.default_rng(0).standard_normal(n).cumsum(), np.zeros(n - 1))
    x = scipy.sparse.linalg.spsolve((A.T @ A).tocsc(), A.T @ b)
    assert verifier.minimize(sg.Norm(A, b), optimum=np.linalg.norm(A @ x - b)).success


@pytest.mark.parametrize(
    ("make", "peer"),
    [
        (lambda: families.tridiagonal(5000, seed=1), peers.clarabel),
        (lambda: families.square(700, seed=1), peers.clarabel),
        (lambda: families.mdp(300, 6, seed=1), peers.SOLVERS["HiGHS simplex"][0]),
        (lambda: families.mdp(400, 20, seed=1), peers.SOLVERS["HiGHS simplex"][0]),
        (lambda: families.transport(60, seed=1), peers.SOLVERS["HiGHS simplex"][0]),
    ],
)
def test_banded_and_degenerate_programs(make, peer):
    problem = make()
    optimum = problem.check(peer(problem, 1e-9))[0]
    assert verifier.minimize(**problem.arguments(), optimum=optimum).success


def test_a_minimax_filter_equioscillates():
    """By de la Vallée Poussin, the least of n + 1 alternating errors bounds the optimum below."""
    problem = families.filter(101)
    result = verifier.minimize(**problem.arguments())
    error = problem.A @ result.x - problem.b
    signs = np.sign(error[np.abs(error) >= result.fun * (1 - 1e-3)])
    assert result.success
    assert np.count_nonzero(np.diff(signs)) >= problem.A.shape[1]


def test_a_filter_whose_band_is_so_wide_that_its_columns_are_dependent():
    frequencies = np.append(np.linspace(0, 0.22, 700), np.linspace(0.32, 0.5, 600))
    A, wanted = np.cos(2 * np.pi * np.outer(frequencies, np.arange(110))), frequencies > 0.3
    assert np.abs(A @ np.linalg.lstsq(A, wanted, rcond=None)[0] - wanted).max() < 1e-11
    assert verifier.minimize(sg.Norm(A, wanted, np.inf), optimum=0, slack=1e-11).success


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_long_chain_of_equalities_without_a_solution(status):
    """Stock carried from period to period: the only proof runs through every row."""
    n = 3000
    inflow = np.random.default_rng(0).uniform(0.5, 1.5, n - 1)
    upper = np.full(n, np.inf)
    upper[-1] = 0.99 * inflow.sum() if status == "infeasible" else np.inf
    result = verifier.minimize(
        sg.Linear(np.linspace(-2, 1, n)),
        domain=sg.Box(0, upper),
        constraints=sg.LinearConstraints(differences(n), inflow, inflow),
    )
    assert result.status == status


def heavy_fill():
    """Cones on random variables, for which a single factorisation takes minutes."""
    n, r = 16_000, np.random.default_rng(0)
    entries = r.standard_normal(6 * n), r.integers(0, n, 6 * n), np.arange(0, 6 * n + 1, 3)
    A = sp.csr_array(entries, shape=(2 * n, n))
    return {
        "objective": sg.Linear(r.standard_normal(n)),
        "domain": sg.Box(-1, 1),
        "constraints": sg.ConeConstraints(A, d=1, sizes=np.full(n, 2)),
    }


def assert_useful(result, problem):
    """0 is feasible, and its value is 0."""
    assert np.abs(result.x).max() <= 1
    assert result.fun == pytest.approx(problem["objective"]._c @ result.x)
    assert result.bound <= result.fun <= 0
    assert result.max_violation <= 1e-6


@pytest.mark.timeout(60)
def test_the_time_limit_ends_a_factorisation():
    problem = heavy_fill()
    result = sg.minimize(**problem, time_limit=1.5)
    assert result.status == "time_limit"
    assert_useful(result, problem)


@pytest.mark.timeout(60)
def test_ctrl_c_ends_a_factorisation(ctrl_c):
    problem = heavy_fill()
    ctrl_c(1.5)
    with pytest.raises(sg.Interrupted) as caught:
        sg.minimize(**problem)
    assert caught.value.result.status == "stopped"
    assert_useful(caught.value.result, problem)


@pytest.mark.parametrize("n", [3, 60])
@pytest.mark.parametrize("start", [None, -50.0])
def test_an_oracle_is_first_called_where_the_stored_rows_hold(n, start):
    """A cost that is infinite wherever supply falls short of demand."""
    r = np.random.default_rng(n)
    A = r.random((2 * n, n)) + np.tile(np.eye(n), (2, 1))
    x, y = r.uniform(5, 9, n), np.append(r.uniform(1, 2, n), np.zeros(n))
    demand, prices, shortages = A @ x - (y == 0), A.T @ y, []

    def cost(z):
        shortages.append((1 - A @ z / demand).max())
        return (prices @ z, prices) if shortages[-1] <= 1e-6 else (np.inf, None)

    x0 = None if start is None else np.full(n, start)
    result = verifier.minimize(
        cost, x0, constraints=sg.LinearConstraints(A, lb=demand), optimum=prices @ x
    )
    assert shortages[0] <= 1e-6
    assert result.success
