"""The paper's lemmas at every step of the library's runs, and its theorems at their ends."""

import itertools

import cvxpy_peer
import numpy as np
import plain_functions
import planted_problems
import pytest
import verifier
from paper_transcription import Geometry, Paper, inner_point, match, trajectory

import subgrad as sg
from subgrad import theory

ROUNDING = 1e-9
seeds = pytest.mark.parametrize("seed", range(3))


def setting(seed, domain, blocks=(), objective="max-of", regularizer="none"):
    problem = planted_problems.plant(seed, 4, objective, regularizer, blocks, domain)
    return problem, Paper(problem.arguments, 4), inner_point(problem, seed)


def diameter(domain):
    """Just above the D of (5.2)."""
    if isinstance(domain, sg.Box):
        return 1.001 * ((domain._upper - domain._lower) ** 2).sum() / 2
    return 1.001 * (2 * domain._radius**2 if isinstance(domain, sg.Ball) else 1)


def delta(geometry, step, solution):
    """(2.5), along the step."""
    direction = (step.y - step.next) / geometry.norm(step.y - step.next)
    return step.g @ (step.y - solution) / (step.g @ direction)


def largest_curvature(function):
    return max(
        (
            np.linalg.eigvalsh(f._p.data)[-1]
            for f in function._pieces
            if isinstance(f, sg.Quadratic)
        ),
        default=0,
    )


def strongly_convex_pieces(seed, n=4):
    """A max of quadratics, with its minimiser, and the extreme curvatures of its pieces."""
    r = np.random.default_rng(seed)
    solution, slopes = r.standard_normal(n), r.standard_normal((3, n))
    hessians = [root @ root.T + np.eye(n) for root in r.standard_normal((3, n, n))]

    def piece(P, slope):
        return lambda x: (
            (x - solution) @ P @ (x - solution) / 2 + slope @ (x - solution),
            P @ (x - solution) + slope,
        )

    f = sg.MaxOf(map(piece, hessians, slopes - slopes.mean(axis=0)))
    spectrum = np.linalg.eigvalsh(hessians)
    arguments = {"objective": f, "domain": sg.Euclidean(n), "constraints": [], "regularizer": None}
    return (
        planted_problems.Planted(arguments, arguments, solution, 0.0, []),
        spectrum.min(),
        spectrum.max(),
    )


@seeds
@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
def test_lemmas_2_and_3(seed, domain):
    problem, paper, x0 = setting(seed, domain, objective="norm1")
    h, beta = 0.05, paper.geometry.beta
    _, points = trajectory(problem, x0, sg.Subgradient(h), 40)
    steps = match(points, lambda k, x: paper.subgradient(x, h))
    for step, following in zip(steps, points[1:], strict=True):
        for x in (problem.solution, inner_point(problem, 9)):
            assert (
                beta(following, x)
                <= beta(step.y, x) - step.lam * step.g @ (step.y - x) + h * h / 2 + ROUNDING
            )  # (2.10)
        assert paper.geometry.norm(following - step.y) <= h + ROUNDING  # (2.15)
    total = sum(h * delta(paper.geometry, step, problem.solution) for step in steps)
    assert total <= beta(x0, problem.solution) + len(steps) * h * h / 2  # (2.16)


@seeds
@pytest.mark.parametrize("count", [10, 1000])
def test_the_rate_2_20_on_a_quadratic(seed, count):
    problem, paper, x0 = setting(seed, "box", objective="quadratic")
    h = np.linalg.norm(x0 - problem.solution) / np.sqrt(count + 1)  # (2.19)
    result, _ = trajectory(problem, x0, sg.Subgradient(h), count)
    slope = np.linalg.norm(paper.objective(problem.solution)[1])
    assert (
        result.fun
        <= problem.optimum + slope * h + np.linalg.eigvalsh(paper.function._p.data)[-1] * h * h / 2
    )


@seeds
@pytest.mark.parametrize("domain", ["box", "ball", "entropy", "simplex", "space"])
@pytest.mark.parametrize("regularizer", planted_problems.REGULARIZERS)
def test_lemmas_4_and_5_and_theorem_1(seed, domain, regularizer):
    problem, paper, x0 = setting(seed, domain, regularizer=regularizer)
    beta, best = paper.geometry.beta, np.inf
    _, points = trajectory(problem, x0, sg.Polyak(problem.optimum), 12)
    for k, (x, following) in enumerate(itertools.pairwise(points), 1):
        # (3.11) is (3.5) at the step (3.9), and (3.12) is (3.10)'s constraint.
        assert (
            beta(following, problem.solution)
            <= beta(x, problem.solution) - beta(x, following) + 1e-7
        )
        values, slopes = plain_functions.pieces(paper.function, x)
        psi = plain_functions.term(paper.weights, following)[0]
        assert (values + slopes @ (following - x)).max() + psi <= problem.optimum + ROUNDING
        best = min(best, paper.objective(following)[0])
        assert (
            best
            <= problem.optimum
            + largest_curvature(paper.function) * beta(x0, problem.solution) / k
            + ROUNDING
        )  # (3.15), nu = 1


@seeds
def test_theorem_1_without_smoothness(seed):
    problem, paper, x0 = setting(seed, "box", objective="norm1")
    lipschitz = np.linalg.norm(paper.function._a.data, axis=1).sum()
    _, points = trajectory(problem, x0, sg.Polyak(problem.optimum), 50)
    best = np.minimum.accumulate([paper.objective(x)[0] for x in points])[1:]
    bound = (
        2 * lipschitz * np.linalg.norm(x0 - problem.solution) / np.sqrt(np.arange(1, len(points)))
    )
    assert (best - problem.optimum <= bound).all()


@seeds
def test_theorem_2(seed):
    problem, mu, L = strongly_convex_pieces(seed)
    _, points = trajectory(problem, np.zeros(4), sg.Polyak(0.0), 30)
    values = [plain_functions.function(problem.arguments["objective"])(x)[0] for x in points[1:]]
    start, counts = problem.solution @ problem.solution, np.arange(1, len(points))
    assert (np.cumsum(values) / counts <= L * start / (2 * counts)).all()  # (4.4)
    errors = ((points[1:] - problem.solution) ** 2).sum(axis=1)
    assert (errors <= (L / (mu + L)) ** counts * start + 1e-14).all()  # (4.6)


@seeds
@pytest.mark.parametrize("domain", ["box", "ball", "simplex"])
def test_theorem_3_and_5_13(seed, domain):
    problem, paper, x0 = setting(seed, domain, objective="quadratic")
    wall = sg.MaxOf(
        [
            sg.Quadratic(np.eye(4), slope)
            for slope in np.random.default_rng(seed).standard_normal((2, 4))
        ]
    )
    limit = (
        plain_functions.function(wall)(problem.solution)[0] + 0.1 * np.abs(problem.solution).sum()
    )
    problem.arguments["constraints"] = paper.blocks = [sg.Constraint(wall, limit, sg.L1(0.1))]
    D, count = diameter(problem.arguments["domain"]), 40
    result, points = trajectory(problem, x0, sg.DoubleStep(sg.DiminishingSteps(D)), count)
    first, h = theory.window_start(count), theory.step_bound(count, D)
    steps = match(
        points[first:], lambda k, x: paper.double_step(x, np.sqrt(4 * D / (first + k + 1))), 1e-3
    )
    on_objective = [step for step in steps if step.member is None]
    proximity, violation = theory.theorem3(h, L=1, nu=1)
    assert min(delta(paper.geometry, step, problem.solution) for step in on_objective) < proximity
    assert (
        max(value for step in on_objective for _, value, _ in paper.members(step.y)) <= violation
    )  # (5.12)
    assert result.max_violation <= violation
    slope = np.linalg.norm(paper.objective(problem.solution)[1])
    assert (
        result.fun
        <= problem.optimum + slope * h + np.linalg.eigvalsh(paper.function._p.data)[-1] * h * h / 2
    )  # (5.13)


@seeds
@pytest.mark.parametrize("domain", ["box", "ball", "simplex", "entropy"])
@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.parametrize(
    ("method", "theorem"),
    [(sg.ProjectionSwitching, theory.theorem4), (sg.FixedStepSwitching, theory.theorem5)],
)
def test_theorems_4_to_6(seed, domain, constant, method, theorem):
    problem, paper, x0 = setting(seed + 3, domain, ("dense",), "linear")
    where, rows, count = problem.arguments["domain"], paper.blocks[0], 20000
    if domain == "entropy":
        # beta is unbounded, so D is the library's own: from x0, or after restarts.
        steps = sg.ConstantSteps() if constant else sg.DiminishingSteps()
        D = 1.001 * (-np.log(x0.min()) if constant else np.log(8))
    else:
        D = diameter(where)
        steps = (sg.ConstantSteps if constant else sg.DiminishingSteps)(D)
    result = verifier.minimize(
        **problem.arguments,
        x0=x0,
        method=method(steps),
        max_iter=count,
        tol=0,
        optimum=problem.optimum,
        slack=1e-10,
    )
    h = theory.step_bound(count, D, count**-0.5 if constant else None)
    M0, M = (
        paper.geometry.norm(paper.function._c, True),
        np.array([paper.geometry.norm(a, True) for a in rows._a.data]),
    )
    gap, violations = theorem(h, M0, M)
    for x in (result.x, result.x_average):
        assert all(
            value <= violations[i] + ROUNDING for (_, i, _), value, _ in paper.members(x)
        )  # (6.12), (7.3)
        assert paper.objective(x)[0] <= result.bound + gap  # (6.13), (7.4); the bound is phi here
    assert problem.optimum - result.bound <= theory.theorem6(
        h, M0, M, np.abs(problem.multipliers[0])
    )  # (8.3)


@seeds
@pytest.mark.parametrize("method", [sg.ProjectionSwitching, sg.FixedStepSwitching])
def test_the_slater_bound_8_6(seed, method):
    r, count = np.random.default_rng(seed), 20000
    A, b, c = r.standard_normal((30, 4)), 1 + r.random(30), r.standard_normal(4)
    arguments = {
        "objective": sg.Linear(c),
        "domain": sg.Box(-1, 1),
        "constraints": [sg.LinearConstraints(A, ub=b)],
    }
    optimum = cvxpy_peer.solve(4, **arguments)[1]
    result = verifier.minimize(
        **arguments,
        method=method(sg.DiminishingSteps()),
        max_iter=count,
        optimum=optimum,
        slack=1e-9,
    )
    bound = theory.slater_bound(
        theory.step_bound(count, 8.001),
        np.linalg.norm(c),
        np.linalg.norm(A, axis=1),
        b,
        0 - optimum,
    )
    assert 0 <= optimum - result.bound + ROUNDING <= bound < abs(optimum)


@seeds
@pytest.mark.parametrize("domain", ["space", "metric", "orthant", "entropy"])
def test_lemma_6(seed, domain):
    problem, paper, x0 = setting(seed, domain, ("cones",))
    beta, D0, total = paper.geometry.beta, 0.1, 0
    _, points = trajectory(problem, x0, sg.UnboundedSwitching(0.1, D0), 40)
    steps = match(
        points, lambda k, x: paper.unbounded_switching(x, x0, k**0.5, (k + 1) ** 0.5, 0.1, D0)
    )
    x = problem.solution
    deltas = [k**0.5 * (beta(point, x) - beta(x0, x)) for k, point in enumerate(points)]
    for k, step in enumerate(steps):
        pull = step.lam * (k + 1) ** 0.5 * step.g @ (x - step.y)
        assert (
            deltas[k + 1] <= deltas[k] + pull + ((k + 1) ** 0.5 - k**0.5) * D0 + ROUNDING
        )  # (9.5)
        total -= pull
        assert deltas[k + 1] + total <= (k + 1) ** 0.5 * D0 + ROUNDING  # (9.6)


@seeds
@pytest.mark.parametrize("gamma", [None, lambda k: k**0.7])
def test_theorem_7(seed, gamma):
    problem, paper, x0 = setting(seed, "space", ("dense",), "max-affine")
    rows, count, D0 = paper.blocks[0], 20000, 0.3
    D = paper.geometry.beta(x0, problem.solution)
    M = max(np.linalg.norm(A, axis=1).max() for A in (rows._a.data, paper.function._a.data))
    eps = 1.001 * theory.theorem7(count, D, D0, M, gamma)
    result = verifier.minimize(
        **problem.arguments,
        x0=x0,
        method=sg.UnboundedSwitching(eps, D0, gamma),
        max_iter=count,
        optimum=problem.optimum,
        solution=problem.solution,
    )
    restricted = cvxpy_peer.dual_value(
        result.multipliers, 4, **problem.arguments | {"domain": sg.Ball(x0, np.sqrt(2 * D))}
    )
    assert result.max_violation <= eps < 0.2  # (9.8)
    assert result.fun - problem.optimum - 1e-7 <= result.fun - restricted <= eps  # (9.12)


class TestExamples:
    def test_1_is_the_classical_step_in_the_metric(self):
        B, g = np.array([100.0, 1.0]), np.array([3.0, 4.0])
        points = []
        sg.minimize(
            sg.Linear(g),
            [0, 0],
            domain=sg.Euclidean(metric=B),
            method=sg.Subgradient(1.0),
            max_iter=1,
            callback=lambda state: points.append(state.x),
        )
        assert points[0] == pytest.approx(-g / B / np.sqrt(g @ (g / B)))

    def test_2_is_linear_where_the_classical_rule_is_not(self):
        def f(x):
            return (x[0] ** 2 + (x[1] - 1) ** 2) / 2, x - (0, 1)

        ours, x = [], np.array([1.0, 0.0])
        verifier.minimize(
            f,
            x,
            domain=sg.Box(ub=[np.inf, 0]),
            method=sg.Polyak(0.5),
            max_iter=16,
            tol=0,
            callback=lambda state: ours.append(state.x[0]),
            optimum=0.5,
        )
        assert ours == pytest.approx(0.5 ** np.arange(1, 17), rel=1e-4)
        for _ in range(10000):
            value, g = f(x)
            x = np.minimum(x - (value - 0.5) / (g @ g) * g, [np.inf, 0])
        assert x[0] == pytest.approx(10000**-0.5, rel=0.01)

    def test_3_divergence_delays(self):
        assert all(theory.divergence_delay(5, (N + 1) ** -0.5) == N for N in range(300))  # (5.8)
        for k in range(1, 200):
            sums = np.cumsum(2 / np.arange(k + 1, 3 * k + 2))
            assert theory.divergence_delay(k) == np.argmax(sums >= 1) <= k - 1  # (5.9)
            assert theory.divergence_delay(
                k, lambda i: np.sqrt(2 / (i + 1))
            ) == theory.divergence_delay(k)
            assert theory.step_bound(2 * k, 3.0) <= 2 * np.sqrt(3 / (k + 1)) + 1e-12  # (5.14)
        assert theory.window_start(10**12) == pytest.approx(10**12 * np.exp(-0.5))

    @pytest.mark.parametrize("method", ["projection-switching", "fixed-step-switching", "auto"])
    def test_4_has_no_optimal_multiplier(self, method):
        wall = sg.LinearConstraints([[1.0, 0.0]], lb=1)
        result = verifier.minimize(
            sg.Linear([0, 1]),
            domain=sg.Ball(),
            constraints=wall,
            method=method,
            max_iter=20000,
            optimum=0,
        )
        multiplier = -result.multipliers[0][0]
        assert multiplier > 3
        dual = -1 / (multiplier + np.hypot(1, multiplier))
        assert 0 <= dual - result.bound <= 1e-6 + 1e-12 * multiplier

    @pytest.mark.parametrize("kind", ["metric", "entropy"])
    def test_5_distances_are_convex_in_their_first_argument(self, kind):
        problem = planted_problems.plant(0, 4, domain=kind)
        domain = problem.arguments["domain"]
        for seed in range(30):
            u, v, x = (inner_point(problem, 3 * seed + i) for i in range(3))
            assert domain.distance(0.3 * u + 0.7 * v, x) <= 0.3 * domain.distance(
                u, x
            ) + 0.7 * domain.distance(v, x)  # (9.4)
            assert (
                domain.distance(u, x) >= Geometry(domain, 4).norm(u - x) ** 2 / 2 - 1e-12
            )  # (1.8)


def test_steps_needed_inverts_a_bound():
    def gap(count):
        return theory.theorem5(theory.step_bound(count, 2.0), 3.0, [1.0])[0]

    count = theory.steps_needed(gap, 1e-3)
    assert gap(count) <= 1e-3 < gap(count - 1)
    assert count == pytest.approx(4 * 2 * 9 / 1e-6 * np.exp(0.5), rel=1e-6)
    with pytest.raises(TypeError, match="bound must be a function"):
        theory.steps_needed(gap(count), 1e-3)
