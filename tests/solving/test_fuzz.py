"""Whatever the problem, the scales and the stop, what is reported is true."""

import os

import known_failures
import numpy as np
import planted_problems
import program_shapes
import pytest
import random_draws
import stored_draws
import verifier

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "150"))
COSTS = {
    "large": 25,
    "tall": 15,
    "wide": 25,
    "exponential": 3,
    "losses": 8,
    "lifted": 3,
    "early": 3,
    "restarted": 3,
    "infeasible": 5,
    "unbounded": 2,
    "shaped": 2,
}
"""A kind whose draws take longer gets so many times fewer."""
LARGE = {
    "rows parallel to nine digits, beside cones": ("large", 100039, 223752874.94),
    "equalities that miss by rounding, beside priced rows": ("losses", 70435, 7178405.004),
    "nearly dependent equalities about a far origin": ("large", 100014, 73143.382256),
    "soft directions beside stiff rows": ("shaped", 30972, 222.94474754),
    "free variables whose rounding softens the rows": ("lifted", 20231, 7964.8062844),
    "a proof that is only nearly one": ("infeasible", 10587, 91.659888489),
    "a proximal step to the last point, at tol=0": ("early", 71419, 0.89711510338),
}
"""Rare draws whose data would take megabytes: the kind, the seed and the solution's 1-norm."""
USUAL = [
    (kind, seed) for kind in random_draws.KINDS for seed in range(EXAMPLES // COSTS.get(kind, 1))
]
FAINT_RAY = "faint_ray_of_a_singular_quadratic"
FLAT_ORACLES = "failed_projection_from_an_infeasible_center"
FAR_SEPARATION = "stalls: about a far origin, keeping inside a Separation's cuts costs the gap"
READ_AS_NOISE = {"units": "1476", "shaped": "709 1316 2490", "lifted": "1627", "unbounded": "411"}
FAILURES = {
    **{
        (kind, int(seed)): "units of 1e-8 twice over make a line of data look like rounding noise"
        for kind, seeds in READ_AS_NOISE.items()
        for seed in seeds.split()
    },
    ("large", 87): "stalls near the optimum, among degenerate rows in unequal units",
    ("units", 2165): "stalls: huge multipliers price the rounding of a far origin",
    ("units", 2494): FAR_SEPARATION,
    ("units", 3375): FAR_SEPARATION,
    ("lifted", 274): "meets a row only within the rounding that is allowed its far bound",
    **known_failures.on("avx2", {("units", 3698): "stalls at the optimum, among degenerate rows"}),
    **known_failures.on("avx512", {("early", 302): "stalls at tol=1e-12, about a far origin"}),
}


@pytest.mark.parametrize(("kind", "seed"), known_failures.cases(USUAL, FAILURES))
def test_a_draw(kind, seed):
    draw = random_draws.draw(kind, seed)
    print(draw.description)  # shown if it fails
    random_draws.check(draw, random_draws.solve(draw))


@pytest.mark.parametrize("name", sorted({*stored_draws.names()} - {FAINT_RAY, FLAT_ORACLES}))
def test_a_stored_draw(name):
    """Each is of a sort that comes once in thousands."""
    draw = stored_draws.load(name)
    print(draw.description)
    random_draws.check(draw, random_draws.solve(draw))


@pytest.mark.xfail(strict=True, raises=pytest.fail.Exception, reason="most of these stall")
def test_a_faint_ray_of_a_singular_quadratic():
    """Whether one solve finds it turns on rounding, so several multiples are tried together."""
    arguments = stored_draws.load(FAINT_RAY).problem.arguments
    for factor in 1 + np.arange(20) / 64:
        result = verifier.minimize(**arguments | {"objective": factor * arguments["objective"]})
        if result.status == "stalled":
            pytest.fail(result.message)
        assert result.status == "unbounded"


@pytest.mark.xfail(strict=True, raises=pytest.fail.Exception, reason="a third of these stall")
def test_flat_oracle_constraints_about_a_far_origin():
    """The charge of the residual asks it to cancel to thirteen digits, which turns on rounding."""
    problem, stalls = stored_draws.load(FLAT_ORACLES).problem, 0
    for factor in 1 + np.arange(16) / 64:
        arguments = problem.arguments | {"objective": factor * problem.arguments["objective"]}
        result, optimum = verifier.minimize(**arguments), factor * problem.optimum
        assert result.bound <= optimum
        assert not result.success or result.fun == pytest.approx(optimum, abs=2e-6)
        stalls += not result.success
    if stalls:
        pytest.fail(f"{stalls} stall")


@pytest.mark.parametrize("name", LARGE)
def test_a_rare_large_draw(name):
    kind, seed, size = LARGE[name]
    draw = random_draws.draw(kind, seed)
    assert np.abs(draw.problem.solution).sum() == pytest.approx(size), "the generator has changed"
    random_draws.check(draw, random_draws.solve(draw))


@pytest.mark.parametrize(
    ("seed", "n", "blocks"), [(1004, 40, ["dense"]), (1426, 25, ["dense", "sparse"])]
)
def test_rows_that_are_dependent_to_nine_digits_get_no_false_claim(seed, n, blocks):
    """The point can drift 1e9 away, where the value is lost in rounding. So it may stall."""
    problem = planted_problems.plant(seed, n, blocks=blocks, domain="space", degenerate=True)
    draw = random_draws.restate(np.random.default_rng([seed, 77]), random_draws.Draw("", problem))
    result, optimum = random_draws.solve(draw), draw.problem.optimum
    assert result.bound <= optimum + 2e-11 * abs(optimum)
    assert not result.success or result.fun == pytest.approx(optimum, rel=2e-6)


def test_a_slow_ray_of_a_large_quadratic_about_a_far_origin():
    r = np.random.default_rng([53, 5])
    draw = random_draws.Draw("", program_shapes.endless(r, 160, 160, "singular"), ("unbounded",))
    draw = random_draws.restate(r, draw, origins=(1e3,), exact=True)
    random_draws.check(draw, random_draws.solve(draw))
