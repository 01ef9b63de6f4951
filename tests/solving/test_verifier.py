"""The checks that the other tests rely on notice each kind of false claim."""

import dataclasses

import change_of_units
import cvxpy_peer
import numpy as np
import plain_functions
import planted_problems
import program_shapes
import pytest
import random_draws
import stored_draws
import verifier

import subgrad as sg

LIMIT = {"status": sg.Status.ITERATION_LIMIT}


FIGURES = {
    "fun": 1e-6,
    "bound": 1e-6,
    "local_bound": 1e-6,
    "gap": 1e-9,
    "max_violation": 1e-9,
    "x": 1e-4,
    "box_multipliers": 1e-3,
}


@pytest.mark.parametrize(("field", "change"), [*FIGURES.items(), ("x", np.inf)])
def test_a_false_figure(field, change):
    problem = planted_problems.plant(0)
    result = verifier.minimize(**problem.arguments)
    setattr(result, field, getattr(result, field) + change)
    with pytest.raises(AssertionError):
        verifier.verify(result, **problem.arguments)


BUILT_IN = [kind for kind in planted_problems.OBJECTIVES if "oracle" not in kind]


def solved(objective, block, domain):
    """A problem with a constraint that binds and is no oracle, and its result."""
    for seed in range(20):
        problem = planted_problems.plant(seed, 6, objective, blocks=(block,), domain=domain)
        if problem.multipliers[0].any():
            result = verifier.minimize(**problem.twin)
            if result.multipliers[0].any():
                return problem.twin, result
    raise AssertionError("no constraint binds")


@pytest.mark.parametrize("factor", [1000, 0, -1])
@pytest.mark.parametrize("domain", ["box", "space", "ball"])
@pytest.mark.parametrize("block", ["dense", "cones", "function", "loss"])
@pytest.mark.parametrize(
    "objective", ["linear", "quadratic", "norm2", "max-affine", "huber", "sum"]
)
def test_a_false_multiplier(objective, block, domain, factor):
    arguments, result = solved(objective, block, domain)
    result.multipliers[0][np.abs(result.multipliers[0]).argmax()] *= factor
    with pytest.raises(AssertionError):
        verifier.verify(result, **arguments)


@pytest.mark.parametrize("objective", BUILT_IN)
def test_a_bound_that_the_multipliers_do_not_reach(objective):
    """No optimum is given, and the result agrees with itself."""
    arguments, result = solved(objective, "dense", "box")
    bound = result.fun + 1e-7 * abs(result.fun)
    gap = abs(result.fun - bound) / max(1, abs(result.fun))
    result = dataclasses.replace(result, bound=bound, local_bound=bound, gap=gap)
    with pytest.raises(AssertionError, match="does not follow"):
        verifier.verify(result, **arguments)


def test_a_small_problem_is_checked_to_the_last_digits():
    arguments = {
        "objective": sg.Linear([-1, -2]),
        "domain": sg.Box(0, 10),
        "constraints": sg.LinearConstraints([[1, 1], [-1, 1]], ub=[4, 2]),
    }
    result = verifier.minimize(**arguments)
    bound = -7 + 2e-13
    result = dataclasses.replace(
        result, bound=bound, local_bound=bound, gap=abs(result.fun - bound) / -result.fun
    )
    with pytest.raises(AssertionError, match="does not follow"):
        verifier.verify(result, **arguments)


@pytest.mark.parametrize(
    "corrupt", [lambda y: [1.001 * y], lambda y: [y[::-1]], lambda y: [y[1:]], lambda y: []]
)
@pytest.mark.parametrize("loss", [*planted_problems.LOSSES, "norm1"])
def test_false_loss_multipliers(loss, corrupt):
    arguments, result = solved(loss, "dense", "space")
    result.loss_multipliers = corrupt(result.loss_multipliers[0])
    with pytest.raises(AssertionError):
        verifier.verify(result, **arguments)


def test_false_box_multipliers_of_a_quadratic():
    arguments, result = solved("quadratic", "dense", "box")
    result.box_multipliers = result.box_multipliers + 1
    with pytest.raises(AssertionError, match="does not follow"):
        verifier.verify(result, **arguments)


def test_huge_multipliers_on_opposite_rows_hide_nothing():
    f, rows = sg.Linear([1.0, 0.5]), sg.LinearConstraints([[1, 1], [-1, -1]], ub=0)
    result = verifier.minimize(sg.Linear([1.0, 1]), [0, 0], constraints=rows)
    result.multipliers = [np.full(2, 1e14)]
    with pytest.raises(AssertionError, match="does not follow"):
        verifier.verify(result, f, constraints=rows)


@pytest.mark.parametrize(
    "disc", [sg.ConeConstraints(np.eye(2), d=1), sg.Constraint(sg.Quadratic(2 * np.eye(2)), ub=1)]
)
def test_the_unit_disc_is_not_infeasible(disc):
    f = sg.Linear([1, 1])
    result = sg.minimize(f, [3, 4], constraints=disc, max_iter=0)
    assert result.max_violation > 1
    result = dataclasses.replace(result, status=sg.Status.INFEASIBLE, certificate=[np.ones(1)])
    with pytest.raises(AssertionError, match="no contradiction"):
        verifier.verify(result, f, constraints=disc)


def claim(unit, x, bound=-np.inf, local_bound=None, radius=np.inf, **fields):
    """A result for unit * abs(x - 100) that agrees with itself, and the verifier's arguments."""
    f, fun = sg.Norm([[unit]], 100 * unit, 1), unit * abs(x - 100)
    result = dataclasses.replace(
        sg.minimize(f),
        x=np.array([x]),
        fun=fun,
        bound=bound,
        local_bound=bound if local_bound is None else local_bound,
        bound_radius=radius,
        gap=abs(fun - bound) / max(1, fun),
        loss_multipliers=[np.array([-1.0 if radius < np.inf else 0.0])],
        **fields,
    )
    known = {"optimum": 0, "solution": np.array([100.0]), "scale": unit, "terms": 200 * unit}
    return {"result": result, "objective": f, **known}


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (lambda: claim(1, 0, 100), "optimal, but off"),
        (lambda: claim(1e-9, 0, 0), "optimal, but off"),
        (lambda: claim(1, 0, 100, radius=10), "within a radius only"),
        (lambda: claim(1, 0, 90, radius=10, **LIMIT), "^bound beyond"),
        (lambda: claim(1e-9, 0, 1e-15, **LIMIT), "^bound beyond"),
        (lambda: claim(1, 0, local_bound=1, radius=200, **LIMIT), "local_bound beyond"),
        (lambda: claim(1, 0, **LIMIT) | {"x0": [1.0]}, "worse than at the start"),
        (lambda: claim(1, 99, 0, status=sg.Status.STALLED), "stalled above rounding"),
        (lambda: claim(1, 0, status=sg.Status.INFEASIBLE), "there is an optimum"),
        (lambda: claim(1, 0, status=sg.Status.UNBOUNDED), "there is an optimum"),
    ],
)
def test_a_claim_that_only_the_optimum_refutes(arguments, complaint):
    with pytest.raises(AssertionError, match=complaint):
        verifier.verify(**arguments())


def test_what_the_contract_allows_passes():
    verifier.verify(**claim(1, 0, local_bound=90, radius=10, **LIMIT), x0=[-1.0])
    stalled = claim(1, 100 + 1e-13, 0, status=sg.Status.STALLED)
    assert verifier.verify(**stalled, tol=1e-15).status == "stalled"


def test_a_false_bound_in_the_history():
    arguments = claim(1, 100, 0)
    arguments["result"].history["bound"][0] = 1
    with pytest.raises(AssertionError, match="earlier bound"):
        verifier.verify(**arguments)


@pytest.mark.parametrize(
    ("limit", "weights", "complaint"),
    [(5, [-1, 2], "no contradiction"), (7 - 1e-7, [-1, 1], "within the tolerance")],
)
def test_a_false_proof_of_infeasibility(limit, weights, complaint):
    def rows(upper):
        return sg.LinearConstraints([[1], [1]], [7, -np.inf], [np.inf, upper])

    f = sg.Linear([1])
    result = verifier.minimize(f, constraints=rows(5))
    result = dataclasses.replace(
        result, x=np.zeros(1), fun=0, max_violation=7, certificate=[np.array(weights, float)]
    )
    with pytest.raises(AssertionError, match=complaint):
        verifier.verify(result, f, constraints=rows(limit))


@pytest.mark.parametrize(
    ("ray", "complaint"),
    [
        ([1, -1, 0], "leaves the domain"),
        ([1, 0, 0], "crosses a row"),
        ([0, 1, 0], "gains nothing"),
        ([1, 1, 1e-6], "is curved"),
    ],
)
def test_a_false_ray(ray, complaint):
    arguments = {
        "objective": sg.Quadratic(np.diag([0, 0, 1]), [-1, 0, 0]),
        "domain": sg.Box(0),
        "constraints": sg.LinearConstraints([[1, -1, 0]], ub=1),
    }
    result = verifier.minimize(**arguments)
    result.certificate = np.array(ray, float)
    with pytest.raises(AssertionError, match=complaint):
        verifier.verify(result, **arguments)


@pytest.mark.parametrize("shape", program_shapes.SHAPES)
@pytest.mark.parametrize("variant", [False, True])
def test_a_peer_finds_the_optimum_of_a_restated_shape(shape, variant):
    r = np.random.default_rng(3)
    problem = program_shapes.shaped(r, shape, 12, 5, split=variant, curved=variant)
    change = change_of_units.draw_change(r, problem, variables=1, rows=1, objective=1, origin=3)
    problem = change_of_units.restate(problem, change)
    optimum = cvxpy_peer.solve(problem.solution.size, **problem.twin)[1]
    assert optimum == pytest.approx(problem.optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("objective", [*planted_problems.LOSSES, "sum", "loss-sum", "oracles"])
@pytest.mark.parametrize("seed", range(3))
def test_a_peer_finds_the_optimum_of_a_restated_loss(objective, seed):
    problem = planted_problems.plant(seed, 4, objective, blocks=("loss",), rows=40)
    sizes = {"variables": 1, "rows": 1, "objective": 1, "origin": seed}
    change = change_of_units.draw_change(np.random.default_rng(seed), problem, **sizes)
    problem = change_of_units.restate(problem, change)
    assert cvxpy_peer.solve(4, **problem.twin)[1] == pytest.approx(
        problem.optimum, rel=1e-6, abs=1e-6
    )


@pytest.mark.parametrize("kind", random_draws.KINDS)
def test_a_seed_fixes_its_draw(kind):
    first, second = random_draws.draw(kind, 2), random_draws.draw(kind, 2)
    assert first.description == second.description
    assert first.problem.solution.tolist() == second.problem.solution.tolist()


@pytest.mark.parametrize("kind", ["small", "units", "paper", "infeasible"])
def test_a_stored_draw_is_the_draw(kind, tmp_path, monkeypatch):
    monkeypatch.setattr(stored_draws, "FOLDER", tmp_path)
    for seed in range(5):
        draw = random_draws.draw(kind, seed)
        stored_draws.save(draw, "kept")
        assert (
            random_draws.solve(stored_draws.load("kept")).x.tolist()
            == random_draws.solve(draw).x.tolist()
        )


@pytest.mark.parametrize("kind", ["small", "units", "shaped", "losses"])
def test_a_planted_solution_is_feasible_and_has_the_optimal_value(kind):
    for seed in range(40):
        problem = random_draws.draw(kind, seed).problem
        x, arguments = problem.solution, problem.arguments
        psi = getattr(arguments.get("regularizer"), "_weights", (0, 0))
        value = (
            plain_functions.function(arguments["objective"])(x)[0] + plain_functions.term(psi, x)[0]
        )
        assert abs(value - problem.optimum) <= 1e-14 * problem.known()["terms"]
        assert plain_functions.outside(arguments["domain"], x) <= 1e-14
        assert not verifier.worst_violations(arguments["constraints"], x).any()
