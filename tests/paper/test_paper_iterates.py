"""Every step of every method is one that the paper's box allows."""

import itertools

import numpy as np
import plain_functions
import planted_problems
import pytest
import scipy.optimize
import scipy.sparse
from paper_transcription import Paper, inner_point, match, multipliers_of, trajectory

import subgrad as sg
from benchmarks.problems.families import cover, tangent

SWITCHING = {
    "projection_switching": sg.ProjectionSwitching,
    "fixed_step_switching": sg.FixedStepSwitching,
}


def setting(seed, domain, blocks=(), objective="max-of", regularizer="none"):
    problem = planted_problems.plant(seed, 5, objective, regularizer, blocks, domain)
    return problem, Paper(problem.arguments, 5), inner_point(problem, seed)


def h(k):
    return 0.1 / (k + 1) ** 0.25


def assert_multipliers(result, expected):
    for found, wanted in zip(result.multipliers, expected, strict=True):
        found = found if isinstance(found, dict) else {i: y for i, y in enumerate(found) if y}
        assert found == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
@pytest.mark.parametrize("objective", ["norm1", "oracle"])
def test_subgradient(domain, objective):
    problem, paper, x0 = setting(1, domain, objective=objective, regularizer="l2")
    result, points = trajectory(problem, x0, sg.Subgradient(h), 25)
    assert len(match(points, lambda k, x: paper.subgradient(x, h(k)))) == 25
    assert result.fun == pytest.approx(min(paper.objective(x)[0] for x in points))


@pytest.mark.parametrize("name", SWITCHING)
@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
@pytest.mark.parametrize("block", planted_problems.BLOCKS[1:])
def test_switching(name, domain, block):
    problem, paper, x0 = setting(3, domain, (block,))
    result, points = trajectory(problem, x0, SWITCHING[name](sg.ConstantSteps(D=0.05)), 40)
    steps = match(points, lambda k, x: getattr(paper, name)(x, np.sqrt(2 * 0.05 / 40)))
    on_objective = [step for step in steps if step.member is None]
    assert len(steps) == 40
    if on_objective:
        assert_multipliers(
            result, multipliers_of(steps, [step.lam for step in steps], paper.blocks)
        )
        assert result.x == pytest.approx(min(on_objective, key=lambda step: step.value).y)
        average = np.average(
            [step.y for step in on_objective], 0, [step.lam for step in on_objective]
        )
        assert result.x_average == pytest.approx(average)


@pytest.mark.parametrize("name", SWITCHING)
@pytest.mark.parametrize("count", [37, 64, 150])
def test_multipliers_are_those_of_the_last_window(name, count):
    problem, paper, x0 = setting(4, "box", ("dense", "cones"), "linear")
    result, points = trajectory(problem, x0, SWITCHING[name](sg.DiminishingSteps(D=0.5)), count)
    steps = match(points, lambda k, x: getattr(paper, name)(x, np.sqrt(2 / (k + 1))))
    first = max(k for k in range(count) if sum(2 / (i + 1) for i in range(k, count)) >= 1)  # (5.11)
    assert_multipliers(
        result, multipliers_of(steps[first:], [step.lam for step in steps[first:]], paper.blocks)
    )


@pytest.mark.parametrize("name", SWITCHING)
@pytest.mark.parametrize(("size", "product"), [(0.25, False), (0.4, False), (0.15, True)])
def test_no_row_is_missed_in_a_corner_of_the_domain(name, size, product):
    lp = cover(15, 16)
    box = sg.Box(np.zeros(12 if product else 16), np.resize([1, 0.3, 0.1], 12 if product else 16))
    arguments = {
        "objective": sg.Linear(lp.c),
        "domain": sg.Product([box, sg.Ball(np.full(4, 0.3), 0.4)]) if product else box,
        "constraints": [sg.LinearConstraints(-lp.A, 0.9)],
        "regularizer": None,
    }
    points, paper = [np.append(np.zeros(12), np.full(4, 0.1))], Paper(arguments, 16)
    sg.minimize(
        **arguments,
        x0=points[0],
        method=SWITCHING[name](size),
        max_iter=25,
        callback=lambda state: points.append(state.x),
    )
    assert len(match(points, lambda k, x: getattr(paper, name)(x, size))) == 25


@pytest.mark.parametrize("name", SWITCHING)
@pytest.mark.parametrize("form", ["dense", "float32", "ranges", "sparse"])
def test_screening_misses_no_row(name, form):
    """Many rows, a box that the iterates reach, and steps that move the screen."""
    lp = tangent(3000, 6, seed=1)
    A = lp.A.astype(np.float32) if form == "float32" else lp.A
    lower = -1.1 * lp.b if form == "ranges" else np.full(3000, -np.inf)
    rows = sg.LinearConstraints(scipy.sparse.csr_array(A) if form == "sparse" else A, lower, lp.b)
    box, points, size = sg.Box(-0.55, 3), [np.full(6, 2.0)], 0.03
    sg.minimize(
        sg.Linear(lp.c),
        points[0],
        domain=box,
        constraints=rows,
        method=SWITCHING[name](size),
        max_iter=600,
        callback=lambda state: points.append(state.x),
    )

    def allowed(k, x):
        near = np.flatnonzero((A @ x > lp.b) | (A @ x < lower))
        if near.size > 40:  # the transcription is slow: try the rows along the step, and the worst
            alignment = np.abs(A[near] @ (points[k + 1] - x))
            near = near[
                np.union1d(np.argsort(-alignment)[:30], np.argsort(-np.abs(A[near] @ x))[:5])
            ]
        few = sg.LinearConstraints(A[near], lower[near], lp.b[near])
        return getattr(
            Paper(
                {
                    "objective": sg.Linear(lp.c),
                    "domain": box,
                    "constraints": [few],
                    "regularizer": None,
                },
                6,
            ),
            name,
        )(x, size)

    start = next(k for k, x in enumerate(points) if (A @ x > lp.b).sum() < 30)
    del points[:start]
    steps = match(points, allowed)
    assert 50 < sum(step.member is None for step in steps) < len(steps) - 50


@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
@pytest.mark.parametrize("block", ["dense", "separation"])
@pytest.mark.parametrize("gamma", [None, lambda k: k + 0.5])
def test_unbounded_switching(domain, block, gamma):
    problem, paper, x0 = setting(5, domain, (block,))
    result, points = trajectory(problem, x0, sg.UnboundedSwitching(0.3, 0.05, gamma), 40)
    gamma = gamma or np.sqrt
    steps = match(
        points, lambda k, x: paper.unbounded_switching(x, x0, gamma(k), gamma(k + 1), 0.3, 0.05)
    )
    if any(step.member is None for step in steps):
        weights = [step.lam * gamma(k + 1) for k, step in enumerate(steps)]
        assert_multipliers(result, multipliers_of(steps, weights, paper.blocks))


@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
@pytest.mark.parametrize("regularizer", planted_problems.REGULARIZERS)
@pytest.mark.parametrize("objective", ["max-of", "max-affine"])
def test_polyak(domain, regularizer, objective):
    problem, paper, x0 = setting(6, domain, (), objective, regularizer)
    target = problem.optimum + 1e-3  # so that the peer's problem has an interior
    _, points = trajectory(problem, x0, sg.Polyak(target), 3)
    assert len(points) > 1
    for x, following in itertools.pairwise(points):
        values, slopes = plain_functions.pieces(paper.function, x)
        penalty, tilt = plain_functions.term(paper.weights, following)
        heights = values + slopes @ (following - x) + penalty
        assert heights.max() <= target + 1e-10
        if isinstance(problem.arguments["domain"], sg.Euclidean) and not np.any(paper.weights[0]):
            # The KKT conditions of (3.10), which need no other solver.
            normals = plain_functions.dense(slopes)[heights >= target - 1e-9] + tilt
            pull = paper.geometry.metric(problem.arguments["domain"], x.size) @ (x - following)
            assert scipy.optimize.nnls(normals.T, pull)[1] <= 1e-8 * np.linalg.norm(pull)
        else:
            # The peer's distance is far more accurate than its point, so that is what pins ours.
            theirs = paper.polyak(x, target)
            assert paper.geometry.beta(x, following) <= paper.geometry.beta(x, theirs) + 1e-8
            assert following == pytest.approx(theirs, abs=1e-3)


@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
@pytest.mark.parametrize("blocks", [("composite", "cones"), ("sparse", "indexed")])
def test_double_step(domain, blocks):
    problem, paper, x0 = setting(7, domain, blocks, "quadratic")
    _, points = trajectory(problem, x0, sg.DoubleStep(h), 5)
    assert len(match(points, lambda k, x: paper.double_step(x, h(k)), accuracy=1e-4)) == 5


class TestAWrongStepFails:
    """The comparisons above can tell each method from its nearest mistake."""

    @staticmethod
    def classical(paper, steps, size):
        """The textbook lambda = h / |g| in place of the root of (2.13)."""
        return [
            s._replace(next=paper.geometry.step(s.y, s.g, size / np.linalg.norm(s.g)))
            for s in steps
        ]

    def test_subgradient(self):
        problem, paper, _ = setting(1, "box", objective="quadratic")
        _, points = trajectory(problem, problem.arguments["domain"]._lower, sg.Subgradient(0.3), 25)
        with pytest.raises(AssertionError, match="step"):
            match(points, lambda k, x: self.classical(paper, paper.subgradient(x, 0.3), 0.3))

    @pytest.mark.parametrize(("name", "other"), [tuple(SWITCHING), tuple(SWITCHING)[::-1]])
    def test_switching(self, name, other):
        problem, paper, x0 = setting(2, "box", ("dense",))
        _, points = trajectory(problem, x0, SWITCHING[name](0.05), 40)
        with pytest.raises(AssertionError, match="step"):
            match(points, lambda k, x: getattr(paper, other)(x, 0.05))

    def test_polyak_with_the_active_piece_alone(self):
        problem, paper, x0 = setting(6, "space", objective="max-affine")
        _, points = trajectory(problem, x0, sg.Polyak(problem.optimum + 1e-3), 1)
        assert points[1] != pytest.approx(
            paper.polyak(x0, problem.optimum + 1e-3, slice(1)), abs=1e-3
        )

    def test_double_step_from_x_instead_of_y(self):
        problem, paper, x0 = setting(7, "box", ("dense",), "quadratic")
        _, points = trajectory(problem, x0, sg.DoubleStep(0.2), 8)

        def wrong(k, x):
            return [
                s if s.member == () else paper.subgradient(x, 0.2)[0]
                for s in paper.double_step(x, 0.2)
            ]

        with pytest.raises(AssertionError, match="step"):
            match(points, wrong, accuracy=1e-4)

    def test_unbounded_switching_from_x_as_printed_in_9_17(self):
        problem, paper, x0 = setting(5, "space", ("dense",))
        _, points = trajectory(problem, x0, sg.UnboundedSwitching(0.3, 0.05), 10)

        def wrong(k, x):
            steps = paper.unbounded_switching(x, x0, np.sqrt(k), np.sqrt(k + 1), 0.3, 0.05)
            return [step._replace(next=x - step.lam * step.g) for step in steps]

        with pytest.raises(AssertionError, match="step"):
            match(points, wrong)
