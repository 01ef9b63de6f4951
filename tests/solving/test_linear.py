"""The default method on linear and quadratic programs."""

import cvxpy_peer
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import verifier

import subgrad as sg
from benchmarks.peers import program_peers as peers
from benchmarks.problems import families
from benchmarks.problems.families import DATA

NETLIB = {
    "adlittle": 225494.96316,
    "afiro": -464.75314286,
    "agg": -35991767.287,
    "blend": -30.812149846,
    "boeing2": -315.01872802,
    "fit1d": -9146.3780924,
    "israel": -896644.82186,
    "sc105": -52.202061212,
    "sc50a": -64.575077059,
    "scsd1": 8.6666666743,
    "scsd8": 904.99999993,
    "share2b": -415.73224074,
}


def solved(optimum, **arguments):
    result = verifier.minimize(**arguments, optimum=optimum, slack=1e-9)
    assert result.success, result
    assert result.fun == pytest.approx(optimum, rel=2e-6, abs=2e-6)
    return result


@pytest.mark.parametrize(
    ("family", "m", "n"),
    [
        (families.tangent, 10**6, 50),
        (families.chebyshev, 10**6, 50),
        (families.tangent, 3000, 160),
        (families.cover, 3000, 200),
    ],
)
def test_families_agree_with_row_generation(family, m, n):
    problem = family(m, n, seed=1)
    result = solved(problem.check(peers.row_generation(problem, 1e-7))[0], **problem.arguments())
    assert m < 10**6 or result.passes <= 3


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [("scp41", 429), ("scp51", 251.225), ("scpa1", 246.8368421), ("rail507", 172.1455667)],
)
def test_tall_duals(name, optimum):
    solved(-optimum, **families.tall_dual(name).arguments())


@pytest.mark.data
@pytest.mark.parametrize("name", NETLIB)
def test_netlib(name):
    solved(NETLIB[name], **sg.read_mps(DATA / "netlib" / f"{name}.mps"))


@pytest.mark.data
@pytest.mark.parametrize("name", ["galenet", "klein2"])
def test_netlib_infeasible(name):
    assert (
        verifier.minimize(**sg.read_mps(DATA / "netlib_infeasible" / f"{name}.mps")).status
        == "infeasible"
    )


@pytest.mark.data
@pytest.mark.parametrize("name", ["afiro", "agg"])
@pytest.mark.parametrize(("costs", "limits"), [(1e6, 1), (1, 1e6), (1e6, 1e6)])
def test_large_numbers_are_not_taken_for_infinite(name, costs, limits):
    f, box, rows = sg.read_mps(DATA / "netlib" / f"{name}.mps").values()
    optimum = NETLIB[name] * costs * limits
    result = verifier.minimize(
        sg.Linear(costs * f._c),
        domain=sg.Box(limits * box._lower, limits * box._upper),
        constraints=sg.LinearConstraints(rows._a.data, limits * rows._lower, limits * rows._upper),
        optimum=optimum,
    )
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=1e-6)


def test_a_far_solution():
    solved(1e7, objective=sg.Linear([1]), x0=[0], constraints=sg.LinearConstraints([[1]], lb=1e7))


def test_nearly_parallel_rows_that_meet_far_away():
    rows = sg.LinearConstraints([[1, -1], [-1, 1 + 2.0**-24]], ub=[-1, 0])
    assert verifier.minimize(sg.Linear([0, -1]), constraints=rows).fun == pytest.approx(
        2**24, rel=1e-6
    )


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_scaling_a_row_scales_its_multiplier(factor):
    problem = families.tangent(200, 4)
    before = verifier.minimize(**problem.arguments())
    row = before.multipliers[0].argmax()
    problem.A[row] *= factor
    problem.b[row] *= factor
    after = verifier.minimize(**problem.arguments())
    assert after.x == pytest.approx(before.x, abs=1e-9)
    assert after.multipliers[0][row] * factor == pytest.approx(before.multipliers[0][row])


@pytest.mark.parametrize("seed", range(60))
def test_statuses_and_multipliers_agree_with_highs(seed):
    r = np.random.default_rng(seed)
    m, n = r.integers(1, 25), r.integers(1, 12)
    A, b, c = r.standard_normal((m, n)), r.standard_normal(m) + r.random(), r.standard_normal(n)
    lower = np.where(r.random(n) < 0.5, 0, -np.inf)
    bounds = np.column_stack([lower, np.full(n, np.inf)])
    feasible = scipy.optimize.linprog(0 * c, A, b, bounds=bounds).success
    highs = scipy.optimize.linprog(c, A, b, bounds=bounds)
    result = verifier.minimize(
        sg.Linear(c), domain=sg.Box(lower), constraints=sg.LinearConstraints(A, ub=b)
    )
    assert result.status == (
        "optimal" if highs.success else "unbounded" if feasible else "infeasible"
    )
    if highs.success:
        assert result.fun == pytest.approx(highs.fun, abs=1e-8)
        assert result.multipliers[0] == pytest.approx(-highs.ineqlin.marginals, rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("n", [400, 20000])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_large_sparse_problems_without_a_solution(n, status):
    problem = families.cover(3 * n, n)
    if status == "infeasible":
        arguments = problem.arguments()
        arguments["constraints"] = [
            arguments["constraints"],
            sg.LinearConstraints(np.ones(n), ub=n / 1000),
        ]
    else:
        arguments = problem.arguments() | {
            "objective": sg.Linear(np.append(problem.c[1:], -1)),
            "domain": sg.Box(0),
        }
    assert verifier.minimize(**arguments).status == status


def test_infeasible_comes_before_unbounded():
    rows = sg.LinearConstraints([[1, 0], [1, 0]], [0, -np.inf], [np.inf, -1])
    result = verifier.minimize(sg.Linear([-1, -1]), constraints=rows)
    assert result.status == "infeasible"
    assert result.certificate[0] == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    "arguments",
    [
        {"objective": sg.Linear([1, 0])},
        {"objective": sg.Linear([-1e-9, 1]), "domain": sg.Box(0)},
        {"objective": sg.Linear([-2, 0]), "regularizer": sg.L1(1)},
        {"objective": sg.Quadratic([[1, 1], [1, 1]], [1, 0])},
        {"objective": sg.MaxAffine([[1, 1], [1, -1]])},
        {
            "objective": sg.Linear([-1, 0.5]),
            "constraints": sg.ConeConstraints([[0, 2]], 0, [1, 0], 1),
        },
        {
            "objective": sg.Linear([-1, 0, 0]),
            "constraints": sg.Constraint(sg.Norm([[0, 1, 1], [1, 1, 0]], 0, 2), 1),
        },
        {"objective": sg.Linear([-1]), "constraints": sg.LinearConstraints([[1]], ub=1e20)},
    ],
)
def test_unbounded_problems_get_a_ray(arguments):
    assert verifier.minimize(**arguments).status == "unbounded"


@pytest.mark.parametrize("c", np.linspace(0, 3, 13))
@pytest.mark.parametrize("oracle", [False, True])
def test_a_limit_has_one_multiplier_as_a_row_or_a_box(c, oracle):
    f = (lambda x: ((x[0] - c) ** 2, 2 * (x - c))) if oracle else sg.Quadratic([[2]], -2 * c)
    expected = pytest.approx([2 * (c - np.clip(c, 1, 2))], abs=1e-3 if oracle else 1e-9)
    assert verifier.minimize(f, [0], domain=sg.Box(1, 2)).box_multipliers == expected
    assert (
        verifier.minimize(f, constraints=sg.LinearConstraints([[1]], 1, 2)).multipliers[0]
        == expected
    )


@pytest.mark.parametrize(
    ("row", "lb", "ub", "multiplier"),
    [(1, 1, np.inf, -1), (-1, -np.inf, -1, 1), (1, 1, 1, -1), (1, 1, 5, -1)],
)
@pytest.mark.parametrize(("solve", "sign"), [(verifier.minimize, 1), (verifier.maximize, -1)])
def test_the_sign_rule(row, lb, ub, multiplier, solve, sign):
    result = solve(
        sg.Linear([sign, 2 * sign]),
        domain=sg.Box(0),
        constraints=sg.LinearConstraints([[row, row]], lb, ub),
        optimum=sign,
    )
    assert result.fun == pytest.approx(sign)
    assert result.multipliers[0] == pytest.approx([multiplier])
    assert result.box_multipliers == pytest.approx([0, -1], abs=1e-12)


@pytest.mark.data
@pytest.mark.parametrize("method", ["auto", "fixed-step-switching"])
def test_the_bound_is_valid_wherever_the_run_stops(method):
    arguments = families.tall_dual("scp51", 100).arguments()
    for steps in (0, 1, 2, 3, 5, 8, 13, 21, 1000):
        assert (
            verifier.minimize(**arguments, method=method, max_iter=steps, optimum=-251.225).nit
            <= steps
        )


def test_rows_that_say_nothing():
    problem = families.tangent(50, 3)
    plain = verifier.minimize(**problem.arguments())
    problem.A, problem.b = (
        np.vstack([problem.A, -problem.c, -problem.c, np.zeros(3)]),
        np.append(problem.b, [np.inf, 1e20, 1]),
    )
    padded = verifier.minimize(**problem.arguments())
    assert padded.x == pytest.approx(plain.x)
    assert not padded.multipliers[0][-3:].any()
    none = solved(
        -3,
        objective=sg.Linear([1, 2]),
        domain=sg.Box(-1, 1),
        constraints=sg.LinearConstraints(np.empty((0, 2)), ub=[]),
    )
    assert none.multipliers[0].shape == (0,)


@pytest.mark.parametrize("matrix", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize(
    "method", ["auto", "fixed-step-switching", "projection-switching", "double-step"]
)
def test_a_zero_row_that_cannot_hold(matrix, method):
    rows = sg.LinearConstraints(matrix([[1.0, 1.0], [0.0, 0.0]]), ub=[1, -1])
    result = verifier.minimize(
        sg.Linear([1, 1]), domain=sg.Box(0, 1), constraints=rows, method=method
    )
    assert (result.status, result.nit) == ("infeasible", 0)
    assert result.certificate[0].tolist() == [0, 1]


def test_many_blocks_of_one_row():
    problem = families.tangent(10000, 2)
    blocks = [sg.LinearConstraints(a, ub=b) for a, b in zip(problem.A, problem.b, strict=True)]
    whole = verifier.minimize(**problem.arguments())
    apart = verifier.minimize(**problem.arguments() | {"constraints": blocks})
    assert apart.x == pytest.approx(whole.x)
    assert np.concatenate(apart.multipliers) == pytest.approx(whole.multipliers[0])


def test_a_wide_sparse_matrix_whose_last_row_binds():
    m, n = 100_000, 50_000
    A = scipy.sparse.csr_array((np.ones(m), np.arange(m) % n, np.arange(m + 1)), shape=(m, n))
    b = np.append(np.full(m - 1, 2.0), 0.5)
    result = solved(
        -2 * n + 1.5, objective=sg.Linear(-np.ones(n)), constraints=sg.LinearConstraints(A, ub=b)
    )
    assert result.multipliers[0][-1] == pytest.approx(1, abs=1e-4)


def test_a_large_covering_problem():
    assert verifier.minimize(**families.cover(10**5, 2000).arguments()).success


@pytest.mark.parametrize("seed", [0, 1, 4, 6])
def test_sweeps_neither_swing_between_two_sets_of_rows_nor_go_on_in_their_rounding(seed):
    problem = families.transport(1000, seed=seed)
    costs = problem.b.reshape(1000, 1000)
    result = verifier.minimize(**problem.arguments(), max_iter=120)
    assert result.success
    assert -result.fun == pytest.approx(costs[scipy.optimize.linear_sum_assignment(costs)].mean())


def test_metric_nearness_agrees_with_clarabel():
    arguments = families.metric_nearness(22).arguments()
    solved(
        cvxpy_peer.solve(231, arguments["objective"], None, [arguments["constraints"]])[1],
        **arguments,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "make", [lambda: families.cover(10**6, 50000), lambda: families.metric_nearness(150)]
)
def test_the_largest_sparse_problems(make):
    assert verifier.minimize(**make().arguments(), tol=1e-4).success


@pytest.mark.parametrize(
    ("order", "middle"), [(1, np.median), (np.inf, lambda y: (y.min() + y.max()) / 2), (2, np.mean)]
)
def test_fitting_a_constant(order, middle):
    y = np.random.default_rng(0).standard_normal(100_001)
    f = sg.Norm(np.ones((y.size, 1)), y, order)
    result = solved(np.linalg.norm(y - middle(y), order), objective=f, tol=1e-11)
    assert result.x == pytest.approx([middle(y)], abs=1e-4)


@pytest.mark.parametrize("change", ["costs", "limits", "rows"])
def test_a_warm_start_takes_at_most_two_passes(change):
    problem, r = families.tangent(10**6, 50), np.random.default_rng(5)
    arguments = problem.arguments()
    if change == "rows":
        arguments["constraints"] = sg.LinearConstraints(problem.A[:-20000], ub=problem.b[:-20000])
    first = sg.minimize(**arguments)
    if change == "costs":
        problem.c *= 1 + 0.01 * r.standard_normal(50)
    if change == "limits":
        problem.b *= 1 + 0.001 * r.standard_normal(10**6)
    warm = verifier.minimize(**problem.arguments(), warm_start=first)
    assert warm.success
    assert warm.passes <= 2


@pytest.mark.parametrize(("in_order", "samples"), [(False, 1), (True, 2)])
def test_only_blocks_whose_rows_are_in_order_need_a_second_first_sample(in_order, samples):
    r = np.random.default_rng(0)
    A, b = r.standard_normal((2, 25_000, 3)), r.uniform(1, 9, (2, 25_000))
    A /= np.linalg.norm(A, axis=2, keepdims=True)
    b = np.sort(b) if in_order else b
    rows = [sg.LinearConstraints(part, ub=ub) for part, ub in zip(A, b, strict=True)]
    result = sg.minimize(sg.Linear(np.ones(3)), constraints=rows, max_iter=0)
    assert result.nfev == samples + 1  # and the check of the start


@pytest.mark.parametrize("as_rows", [False, True])
def test_a_fine_grid_pools_its_peaks(as_rows):
    t = np.linspace(-1, 1, 30_001)
    basis = np.polynomial.chebyshev.chebvander(t, 60)
    y = np.cos(61 * np.arccos(t)) + basis @ np.ones(61)
    if as_rows:
        rows = np.c_[np.vstack([basis, -basis]), -np.ones(2 * t.size)]
        block = sg.LinearConstraints(rows, ub=np.append(y, -y))
        result = verifier.minimize(sg.Linear(np.eye(62)[-1]), constraints=block)
    else:
        result = verifier.minimize(sg.Norm(basis, y, np.inf))
    assert result.success
    assert 0.999 < result.fun < 1 + 2e-6  # no polynomial of degree 60 is nearer than 1 to T_61
    assert result.stats["rows_kept"] < 4000
