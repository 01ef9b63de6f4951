"""Whatever the problem, the scales and the stop, what is reported is true."""

import os

import draws
import numpy as np
import planted
import pytest
import shapes

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "150"))
COSTS = {
    "large": 25,
    "tall": 15,
    "losses": 8,
    "lifted": 3,
    "early": 3,
    "infeasible": 5,
    "unbounded": 2,
    "shaped": 2,
}
"""A kind whose draws take longer gets so many times fewer."""
RARE = [
    pytest.param("shaped", 700147, id="a row with one entry that crosses a limit by rounding"),
    pytest.param("unbounded", 500671, id="a ray that only a tangent near the rows shows"),
    pytest.param("large", 100039, id="rows parallel to nine digits, beside cones"),
    pytest.param("shaped", 201694, id="slacks in unequal units about a far origin"),
    pytest.param("units", 909, id="both limits of a row, nearly equal and stiff"),
    pytest.param("small", 400716, id="the same in the level rule"),
    pytest.param("small", 202405, id="an empty row of a hinge, in large units"),
    pytest.param("small", 300470, id="an empty row of squares, in large units"),
    pytest.param("units", 74876, id="a steep oracle's value near 0, which is only rounding"),
    pytest.param("early", 200203, id="a start that was given up for a point below the bound"),
    pytest.param("lifted", 200337, id="a ray on a cone, with entries near its rounding"),
    pytest.param("units", 200609, id="a scale that the constraints' weights inflate"),
    pytest.param("paper", 201646, id="the same for a method of the paper"),
    pytest.param("units", 78280, id="a rounding that they inflate"),
    pytest.param("paper", 201312, id="a wild first value in a method of the paper"),
    pytest.param("losses", 70435, id="equalities that miss by rounding, beside priced rows"),
    pytest.param("units", 1405, id="rows that leave a single point, far from the origin"),
    pytest.param("unbounded", 81012, id="a point that has drifted until its slope seems cancelled"),
    pytest.param("large", 100014, id="nearly dependent equalities about a far origin"),
    pytest.param("unbounded", 50258, id="a ray beside a steep slope at the origin"),
    pytest.param("shaped", 30972, id="soft directions beside stiff rows"),
    pytest.param("lifted", 20231, id="free variables whose rounding softens the rows"),
    pytest.param("unbounded", 20069, id="a ray with entries that are only rounding"),
    pytest.param("units", 5223, id="slope left over, and a start at 0"),
    pytest.param("shaped", 1272, id="the same with slacks"),
    pytest.param("losses", 10090, id="thousands of small weights beside two huge ones"),
    pytest.param("unbounded", 10713, id="a ray's slope below the terms of Px"),
    pytest.param("unbounded", 11013, id="the same about a far origin"),
    pytest.param("infeasible", 184, id="weights that are only rounding"),
    pytest.param("infeasible", 10587, id="a proof that is only nearly one"),
    pytest.param("infeasible", 5149, id="a conflict beside a cone"),
    pytest.param("units", 178, id="a limit that a far origin has inflated"),
    pytest.param("shaped", 20184, id="a point that has drifted along a split variable"),
    pytest.param("paper", 31074, id="a function constraint in tiny units"),
    pytest.param("early", 30729, id="a level lost in rounding, at tol=0"),
    pytest.param("infeasible", 20494, id="a tolerance that guessed coordinates would inflate"),
    pytest.param("infeasible", 31270, id="the same at the first point"),
    pytest.param("units", 20671, id="a curved constraint about a far origin"),
    pytest.param("units", 10718, id="an optimum of 0 at a kink, from a far start"),
    pytest.param("units", 50806, id="penalties whose rows show no units"),
    pytest.param("units", 72056, id="a price of violation that a far start left too high"),
    pytest.param("units", 50828, id="one that it left too low"),
    pytest.param("units", 75212, id="a failed projection from an infeasible center"),
    pytest.param("units", 76609, id="a proof whose huge weights inflate the objective's scale"),
    pytest.param("early", 71419, id="a proximal step to the last point, at tol=0"),
]
"""Draws of a sort that comes once in thousands."""
USUAL = [(kind, seed) for kind in draws.KINDS for seed in range(EXAMPLES // COSTS.get(kind, 1))]


@pytest.mark.parametrize(("kind", "seed"), [*RARE, *USUAL])
def test_a_draw(kind, seed):
    draw = draws.draw(kind, seed)
    print(draw.description)  # shown if it fails
    draws.check(draw, draws.solve(draw))


@pytest.mark.parametrize(
    ("seed", "n", "blocks"), [(1004, 40, ["dense"]), (1426, 25, ["dense", "sparse"])]
)
def test_rows_that_are_dependent_to_nine_digits_get_no_false_claim(seed, n, blocks):
    """The point can drift 1e9 away, where the value is lost in rounding. So it may stall."""
    problem = planted.plant(seed, n, blocks=blocks, domain="space", degenerate=True)
    draw = draws.restate(np.random.default_rng([seed, 77]), draws.Draw("", problem))
    result, optimum = draws.solve(draw), draw.problem.optimum
    assert result.bound <= optimum + 2e-11 * abs(optimum)
    assert not result.success or result.fun == pytest.approx(optimum, rel=2e-6)


def test_a_slow_ray_of_a_large_quadratic_about_a_far_origin():
    r = np.random.default_rng([53, 5])
    draw = draws.Draw("", shapes.endless(r, 160, 160, "singular"), ("unbounded",))
    draw = draws.restate(r, draw, origins=(1e3,), exact=True)
    draws.check(draw, draws.solve(draw))
