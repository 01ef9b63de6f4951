"""Restarts: each epoch is the paper's method, and together they reach five digits."""

import numpy as np
import planted_problems
import pytest
import verifier
from paper_transcription import Paper, inner_point, match, trajectory
from scipy.optimize import linprog

import subgrad as sg
from benchmarks.problems import families, oracles

EPOCH = 64  # the steps of each, in a run of up to 1,280
METHODS = {
    "subgradient": sg.Subgradient,
    "double_step": sg.DoubleStep,
    "projection_switching": sg.ProjectionSwitching,
    "fixed_step_switching": sg.FixedStepSwitching,
}
CONSTRAINED = list(METHODS.values())[1:]


def follow_epochs(paper, name, points, radius, accuracy=1e-8):
    """Matches each epoch with (5.8) from the last one's average, under one of the radius' rules."""
    start, radii = points[0], [radius]
    for first in range(1, len(points), EPOCH):
        epoch, fits = [start, *points[first : first + EPOCH]], []
        for radius in radii:
            h = radius / np.sqrt(EPOCH)
            try:
                steps = match(epoch, lambda k, x, h=h: getattr(paper, name)(x, h), accuracy)
            except AssertionError:
                continue
            fits.append((radius, [step for step in steps if step.member is None]))
        assert fits, f"the epoch from step {first}"
        radius, steps = fits[0]
        if not steps:  # all were on constraints
            moved = np.sqrt(2 * paper.geometry.beta(start, epoch[-1]))
            start, radii = epoch[-1], [max(radius, moved)]
            continue
        average = np.average([step.y for step in steps], 0, [step.lam for step in steps])
        moved = np.sqrt(2 * paper.geometry.beta(start, average))
        start, radii = average, [radius / 2, radius / 16, max(2 * radius, moved)]


@pytest.mark.parametrize("name", ["subgradient", "projection_switching", "fixed_step_switching"])
@pytest.mark.parametrize("domain", ["ball", "entropy", "simplex", "metric"])
def test_each_epoch_is_the_papers_method(name, domain):
    blocks = () if name == "subgradient" else ("dense", "cones")
    problem = planted_problems.plant(3, 5, "max-of", "none", blocks, domain)
    method = METHODS[name](sg.RestartedSteps(D=0.02))
    result, points = trajectory(problem, inner_point(problem, 3), method, 3 * EPOCH)
    assert result.stats["epochs"] == 3
    follow_epochs(Paper(problem.arguments, 5), name, points, 0.2)


@pytest.mark.parametrize("name", list(METHODS)[1:])
@pytest.mark.parametrize("size", [0.3, np.inf])
def test_the_norm_takes_out_the_units_of_the_columns(name, size):
    """In the columns' own units, the iterates are the paper's in the Euclidean norm."""
    r, units = np.random.default_rng(0), 2.0 ** -np.array([0, 12, 3, 7, 9])
    A, b, c = r.choice([-1.0, 1.0], (40, 5)), 0.5 + r.random(40), r.standard_normal(5)
    plain = {
        "objective": sg.Linear(c),
        "domain": sg.Box(np.full(5, -size), size),
        "constraints": [sg.LinearConstraints(A, ub=b)],
        "regularizer": None,
    }
    points = [np.zeros(5)]
    sg.minimize(
        sg.Linear(c * units),
        domain=sg.Box(-size / units, size / units),
        constraints=sg.LinearConstraints(A * units, ub=b),
        method=METHODS[name](sg.RestartedSteps(D=0.02)),
        max_iter=2 * EPOCH,
        tol=0,
        callback=lambda state: points.append(state.x * units),
    )
    follow_epochs(Paper(plain, 5), name, points, 0.2, 1e-6 if name == "double_step" else 1e-8)


def restarted(method=sg.FixedStepSwitching, **arguments):
    return verifier.minimize(method=method(sg.RestartedSteps()), **arguments)


def optimum_of(problem):
    return linprog(problem.c, problem.A, problem.b, bounds=(problem.lower, problem.upper)).fun


@pytest.mark.parametrize("family", [families.tangent, families.chebyshev])
@pytest.mark.parametrize("is_free", [False, True])
@pytest.mark.parametrize("spread", [0, 1.5])
def test_a_tall_program_is_proved_to_four_digits(family, is_free, spread):
    problem, units = family(3000, 15, 7), np.logspace(-spread, spread, 15)
    optimum = optimum_of(problem)
    result = restarted(
        objective=sg.Linear(problem.c * units),
        domain=None if is_free else sg.Box(-10 / units, 10 / units),
        constraints=sg.LinearConstraints(problem.A * units, ub=problem.b),
        max_iter=100_000,
        optimum=optimum,
    )
    assert max(abs(result.fun / optimum - 1), result.max_violation, result.gap) < 1e-4


def test_a_matrix_game_on_the_entropy_simplex():
    A = np.random.default_rng(0).standard_normal((500, 20))
    bounds = [(0, None)] * 20 + [(None, None)]
    rows, total = np.c_[A, -np.ones(500)], [[1] * 20 + [0]]
    value = linprog(np.eye(21)[20], rows, np.zeros(500), total, [1], bounds).fun
    arguments = {"objective": sg.MaxAffine(A), "domain": sg.Simplex(), "optimum": value}
    assert restarted(sg.Subgradient, **arguments, max_iter=100_000).gap < 1e-5


@pytest.mark.parametrize("method", CONSTRAINED)
@pytest.mark.parametrize("limits", [{}, {"time_limit": 60}])
@pytest.mark.parametrize("shift", [0, 1e4])
def test_it_stops_at_a_proof_with_no_number_of_steps(method, limits, shift):
    """The corner (1, 1) of a polygon, moved far from the start."""
    rows = np.array([[1.0, 0], [0, 1], [-1, -1]])
    constraints = sg.LinearConstraints(rows, ub=1 + rows @ [shift, shift])
    result = restarted(method, objective=sg.Linear([-1, -2]), constraints=constraints, **limits)
    assert result.success
    assert result.fun == pytest.approx(-3 * (1 + shift), rel=2e-6)
    assert result.multipliers[0] == pytest.approx([1, 2, 0], abs=1e-3)


def test_an_oracles_units_are_learnt():
    shor, units = oracles.shor(), np.logspace(-1.5, 1.5, 5)

    def oracle(x):
        value, g = shor.oracle(x * units)
        return value, g * units

    method = sg.Subgradient(sg.RestartedSteps())
    result = sg.minimize(oracle, shor.start / units, method=method, max_iter=10_000)
    assert result.fun == pytest.approx(shor.optimum, rel=1e-5)


def test_a_curved_constraint_is_proved():
    c = np.array([1.0, 2, 2])
    ball = sg.Constraint(lambda x: (x @ x - 1, 2 * x))
    method = sg.FixedStepSwitching(sg.RestartedSteps())
    result = sg.minimize(sg.Linear(c), constraints=ball, method=method)
    assert result.success
    assert result.bound <= -3 + 1e-9
    assert result.fun == pytest.approx(-3, rel=2e-6)


@pytest.mark.parametrize("steps", [1000, 10_000])
@pytest.mark.parametrize("power", [2, 4])
def test_a_flat_minimum_is_no_worse_than_with_constant_steps(steps, power):
    weights = np.logspace(0, -3, 10)

    def oracle(x):
        return weights @ (x - 0.5) ** power, power * weights * (x - 0.5) ** (power - 1)

    restarts, constant = (
        sg.minimize(
            oracle, np.zeros(10), domain=sg.Box(-1, 1), method=sg.Subgradient(rule), max_iter=steps
        ).fun
        for rule in (sg.RestartedSteps(), sg.ConstantSteps())
    )
    assert restarts <= max(constant, 1e-9)


@pytest.mark.parametrize("method", CONSTRAINED)
@pytest.mark.parametrize("domain", [None, sg.Box(-10, 10)])
def test_rows_that_conflict_are_proved_to(method, domain):
    problem = families.tangent(300, 5)
    beyond = sg.LinearConstraints(problem.c[np.newaxis], ub=1.01 * optimum_of(problem))
    arguments = problem.arguments() | {"domain": domain}
    arguments["constraints"] = [arguments["constraints"], beyond]
    assert restarted(method, **arguments).status == "infeasible"


def test_a_domain_written_in_python():
    class Weights(sg.Domain):
        def step(self, x, g, lam):
            y = x * np.exp(lam * (g.min() - g))
            return y / y.sum()

        def distance(self, x, y):
            return y @ np.log(np.maximum(y, 1e-300) / x)

    result = sg.minimize(
        sg.Norm(np.eye(3), [0.2, 0.1, 0.7], ord=1),
        np.full(3, 1 / 3),
        domain=Weights(),
        method=sg.Subgradient(sg.RestartedSteps()),
        max_iter=1300,
    )
    assert result.x == pytest.approx([0.2, 0.1, 0.7], abs=1e-5)


def test_a_quasiconvex_objective():
    def root(x):
        return np.sqrt(abs(x - 3).sum()), np.sign(x - 3) + (x == 3)

    method = sg.Subgradient(sg.RestartedSteps())
    oracle = sg.Oracle(root, quasiconvex=True)
    result = sg.minimize(oracle, np.zeros(4), method=method, max_iter=3000)
    assert result.x == pytest.approx(3, abs=1e-5)
