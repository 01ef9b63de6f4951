"""The default method on oracles and on nonlinear and implicit constraints."""

import cvxpy_peer
import numpy as np
import pytest
import verifier

import subgrad as sg
from benchmarks.peers import program_peers as peers
from benchmarks.problems import families, oracles
from benchmarks.problems.families import DATA

COVERS = [("scp41", 429), ("scp51", 251.225), ("scpa1", 246.8368421)]


def assert_reaches(result, optimum, accuracy=2e-6):
    assert result.success, result
    assert result.fun == pytest.approx(optimum, rel=accuracy, abs=accuracy)


@pytest.mark.data
@pytest.mark.parametrize("make", oracles.ALL)
def test_published_optima_with_no_domain(make):
    oracle, start, optimum = make()
    assert_reaches(verifier.minimize(oracle, start, optimum=optimum), optimum)


@pytest.mark.data
def test_an_added_constant_changes_nothing():
    oracle, start, optimum = oracles.tr48()
    assert_reaches(
        verifier.minimize(
            lambda x: (oracle(x)[0] + 1e6, oracle(x)[1]), start, optimum=optimum + 1e6
        ),
        optimum + 1e6,
    )


@pytest.mark.data
def test_oracle_calls_on_boxes():
    """The classical level method needs 114, 39, 276, 66, 321 and 366 calls: 146 in the mean."""
    results = []
    for make, size in oracles.BOXES:
        oracle, start, optimum = make()
        results.append(
            verifier.minimize(oracle, start, domain=sg.Box(-size, size), optimum=optimum)
        )
    for name, optimum in COVERS[1:]:
        oracle, n = oracles.covering_lagrangian(name)
        results.append(
            verifier.maximize(oracle, np.zeros(n), domain=sg.Box(0, 100), optimum=optimum)
        )
    assert all(result.success for result in results)
    # The counts move by a tenth or so with the rounding of the instruction set.
    assert np.exp(np.mean(np.log([result.nfev for result in results]))) <= 110


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "optimum"), [*COVERS, pytest.param("rail507", 172.1455667, marks=pytest.mark.slow)]
)
def test_lagrangian_bounds_with_primal_recovery(name, optimum):
    oracle, n = oracles.covering_lagrangian(name)
    result = verifier.maximize(oracle, np.zeros(n), domain=sg.Box(0), optimum=optimum)
    assert_reaches(result, optimum)
    costs, A = families.read_set_cover(name)
    assert (A @ result.recovered).min() >= 1 - 1e-4
    assert costs @ result.recovered == pytest.approx(optimum, rel=1e-4)


@pytest.mark.data
@pytest.mark.parametrize(
    ("name", "optimum"), [("berlin52", 7542), ("st70", 671), ("kroA100", 20936.5)]
)
def test_held_karp_bounds(name, optimum):
    oracle, n = oracles.held_karp(name)
    assert_reaches(verifier.maximize(oracle, np.zeros(n), optimum=optimum), optimum)


@pytest.mark.parametrize(
    ("n", "steps", "method"), [(6, 40, "auto"), (90_000, 40, "auto"), (6, 300, "subgradient")]
)
def test_third_items_are_averaged_as_the_cuts_are(n, steps, method):
    """With the cut itself as third item, the bound follows from the average, merged cuts or not."""
    problem = oracles.chained_cb3(n)

    def oracle(x):
        value, g = problem.oracle(x)
        return value, g, np.append(g, value - g @ x).reshape(1, -1)

    result = verifier.minimize(
        oracle,
        np.linspace(0, 2, n),
        domain=sg.Ball(0, 3 * n**0.5),
        method=method,
        max_iter=steps,
        optimum=problem.optimum,
    )
    slope, constant = result.recovered[0, :-1], result.recovered[0, -1]
    assert result.bound == pytest.approx(constant - 3 * n**0.5 * np.linalg.norm(slope), rel=1e-8)


def test_chained_cb3_in_a_thousand_variables():
    oracle, start, optimum = oracles.chained_cb3(1000)
    result = verifier.minimize(oracle, start, max_iter=600, optimum=optimum)
    assert result.fun <= optimum * (1 + 1e-4)


@pytest.mark.parametrize("domain", [sg.Box(0, 1), sg.Simplex()])
def test_very_many_limits_change_at_once(domain):
    n = 20_000
    a = np.random.default_rng(0).standard_normal(n)
    nearest = domain._build(n).project(a)
    result = verifier.minimize(
        lambda x: ((x - a) @ (x - a) / 2, x - a),
        np.zeros(n),
        domain=domain,
        optimum=(nearest - a) @ (nearest - a) / 2,
    )
    assert result.success


@pytest.mark.parametrize("start", [[0.3, 0.4], [1.0, 0.0]])
@pytest.mark.parametrize("built_in", [False, True])
def test_a_distance_also_from_its_center(start, built_in):
    a = np.array([0.3, 0.4])
    f = (
        sg.Norm(np.eye(2), a)
        if built_in
        else lambda x: (np.linalg.norm(x - a), (x - a) / (np.linalg.norm(x - a) or 1))
    )
    assert_reaches(verifier.minimize(f, start, domain=sg.Box(0, 1), optimum=0), 0)


def test_an_objective_with_a_barrier():
    def oracle(x):
        return (x.sum() - np.log(x).sum(), 1 - 1 / x) if (x > 0).all() else (np.inf, None)

    assert_reaches(verifier.minimize(oracle, [30.0, 0.01], optimum=2), 2)


def test_badly_scaled_variables():
    r = np.random.default_rng(0)
    X, y = r.standard_normal((200, 8)) * np.logspace(-3, 3, 8), r.standard_normal(200)
    assert_reaches(
        verifier.minimize(sg.Norm(X, y)), np.sqrt(np.linalg.lstsq(X, y, rcond=None)[1][0])
    )


@pytest.mark.parametrize("form", ["quadratics", "oracles", "indexed"])
def test_rosen_suzuki(form):
    curvatures = 2.0 * np.array([[1, 1, 2, 1], [1, 1, 1, 1], [1, 2, 1, 2], [1, 1, 1, 0]])
    slopes, limits = (
        np.array([[-5, -5, -21, 7], [1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]]),
        np.array([8, 10, 5]),
    )
    pieces = list(zip(curvatures, slopes, strict=True))
    f, *rest = (
        sg.Quadratic(np.diag(p), q)
        if form == "quadratics"
        else (lambda x, p=p, q=q: (p @ x**2 / 2 + q @ x, p * x + q))
        for p, q in pieces
    )
    blocks = list(map(sg.Constraint, rest, limits))
    if form == "indexed":
        blocks = [
            sg.IndexedConstraints(
                3,
                lambda x: curvatures[1:] @ x**2 / 2 + slopes[1:] @ x - limits,
                lambda x, i: rest[i](x)[1],
            )
        ]
    result = verifier.minimize(f, np.zeros(4), constraints=blocks, optimum=-44)
    assert_reaches(result, -44)
    assert np.concatenate(result.multipliers) == pytest.approx([1, 0, 2], abs=1e-3)


def test_the_smallest_ball():
    small, large = families.ball(500, 10), families.ball(20000, 30)
    optimum = peers.clarabel(small, 1e-9)[-1]
    assert_reaches(verifier.minimize(**small.arguments(), optimum=optimum), optimum)
    result = verifier.minimize(**large.arguments())
    assert result.success
    assert result.multipliers[0] @ large.points == pytest.approx(result.x[:-1], abs=1e-3)


def test_least_absolute_deviations():
    small = families.lad(3000, 20)
    optimum = small.check(peers.highs(small, 1e-9, "highs-ipm"))[0]
    assert_reaches(verifier.minimize(**small.arguments(), optimum=optimum), optimum)
    assert verifier.minimize(**families.lad(10**5, 20).arguments()).success


def test_all_sign_vectors():
    c = np.random.default_rng(0).standard_normal(30)

    def worst(x):
        signs = np.where(x < 0, -1, 1)
        return [(tuple(signs), signs @ x - 1, signs)] if signs @ x > 1 else []

    result = verifier.maximize(
        sg.Linear(c), constraints=sg.Separation(worst), optimum=np.abs(c).max()
    )
    assert_reaches(result, np.abs(c).max())
    assert sum(y * np.array(key) for key, y in result.multipliers[0].items()) == pytest.approx(
        c, abs=1e-5
    )


def test_a_line_above_the_square_root():
    def worst(x):
        t = 1.0 if x[1] <= 0.5 else 1 / (2 * x[1]) ** 2
        return [(t, np.sqrt(t) - x[0] - x[1] * t, [-1, -t])]

    assert_reaches(
        verifier.minimize(sg.Linear([1, 1 / 3]), constraints=sg.Separation(worst), optimum=3**-0.5),
        3**-0.5,
    )


@pytest.mark.data
def test_the_least_conditional_value_at_risk():
    prices = np.genfromtxt(DATA / "stocks" / "prices.csv", delimiter=",", skip_header=1)[:, 1:]
    returns = prices[1:] / prices[:-1] - 1
    with pytest.raises(ValueError, match=r"A\[0, 0\] is NaN"):
        sg.minimize(sg.MaxAffine(-returns), domain=sg.Simplex())
    returns = returns[~np.isnan(returns).any(axis=1)]
    losses = np.column_stack([-returns, -np.ones(len(returns))])

    def risk(x):
        g = losses[losses @ x > 0].sum(axis=0) / (0.05 * len(losses)) + np.eye(21)[20]
        return g @ x, g

    domain = sg.Product([sg.Simplex(20), sg.Euclidean(1)])
    assert_reaches(
        verifier.minimize(risk, domain=domain, optimum=0.0170495021, slack=1e-9), 0.0170495021, 1e-6
    )


@pytest.mark.parametrize("n", [2, 20])
@pytest.mark.parametrize("domain", [None, sg.Box(-9, 9), sg.Ball(0, 0.5)])
def test_balls_that_do_not_meet(n, domain):
    balls = sg.ConeConstraints(np.eye(n), [np.zeros(n), 3 * np.eye(n)[0]], d=1)
    assert (
        verifier.minimize(sg.Linear(np.ones(n)), domain=domain, constraints=balls).status
        == "infeasible"
    )


def test_an_unbounded_oracle_is_not_called_unbounded():
    result = verifier.minimize(lambda x: (x.sum(), np.ones(2)), [0, 0])
    assert result.status == "stalled"
    assert "may be unbounded" in result.message


@pytest.mark.parametrize("seed", range(4))
def test_a_quasi_convex_objective_under_constraints(seed):
    """A ratio of affine functions, at whose optimum the least top - optimum * bottom is 0."""
    r = np.random.default_rng(seed)
    top, bottom = r.standard_normal(5), r.random(5)
    blocks = [
        sg.LinearConstraints(r.standard_normal((9, 5)), ub=1),
        sg.ConeConstraints(np.eye(5)[np.newaxis], d=1),
    ]

    def ratio(x):
        return top @ x / (bottom @ x + 1), top * (bottom @ x + 1) - bottom * (top @ x)

    result = verifier.minimize(
        sg.Oracle(ratio, quasiconvex=True), domain=sg.Box(0), constraints=blocks
    )
    assert result.success
    assert cvxpy_peer.solve(
        5, sg.Linear(top - result.fun * bottom, -result.fun), sg.Box(0), blocks
    )[1] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("start", [0.0, 0.7])
def test_a_zero_gradient_proves_nothing_of_a_quasi_convex_objective(start):
    cube = sg.Oracle(lambda x: (x[0] ** 3, 3 * x**2), quasiconvex=True)
    assert_reaches(verifier.minimize(cube, [start], domain=sg.Box(-1, 1)), -1, 1e-5)
