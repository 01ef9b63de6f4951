"""The fuzzing: each kind of draw makes a problem and its settings from one integer seed."""

import pickle
from dataclasses import dataclass, field
from functools import partial

import change_of_units
import lifted_losses as lifting
import numpy as np
import plain_functions
import planted_problems
import program_shapes
import verifier

import subgrad as sg

SMALL = (1, 2, 3, 5, 8, 13)
CONSTRAINED = ("double-step", "projection-switching", "fixed-step-switching")
STORED = ("linear", "quadratic", "singular", "norm1", "norm2", "norminf", "max-affine")


@dataclass
class Draw:
    description: str
    problem: planted_problems.Planted
    statuses: tuple = ("optimal", "stalled")
    """The verifier accepts "stalled" only where the tolerance lies below rounding."""
    options: dict = field(default_factory=dict)
    original: planted_problems.Planted | None = None
    """What `change` made the problem from."""
    change: change_of_units.Change | None = None


def pick(r, choices):
    return choices[r.integers(len(choices))]


def _words(settings):
    return " ".join(f"{name}={value}" for name, value in settings.items())


def _planted(r, sizes, objectives, regularizers, blocks, domains, **more):
    settings = {
        "n": pick(r, sizes),
        "objective": pick(r, objectives),
        "regularizer": pick(r, regularizers),
        "blocks": [pick(r, blocks) for _ in range(r.integers(1, 3))],
        "domain": pick(r, domains),
        "degenerate": pick(r, (False, True)),
        **more,
    }
    return Draw(_words(settings), planted_problems.plant(r.integers(2**32), **settings))


def restate(r, draw, origins=(0, 0, 1e3, 1e6), exact=False):
    """The same draw with a unit for each variable and row, and perhaps far from the origin."""
    arguments = draw.problem.arguments
    functions = [getattr(block, "_function", None) for block in arguments["constraints"]]
    curved = any(
        isinstance(part, (sg.Quadratic, sg.MaxOf))
        for f in (arguments["objective"], *functions)
        for _, part in plain_functions.summands(f)[0]
    )
    settings = {name: pick(r, (0, 2, 8, 8)) for name in ("variables", "rows", "objective")}
    # The terms of a quadratic grow with the square of the origin, and doubles must hold them.
    settings["origin"] = min(pick(r, origins), 1e3 if curved else np.inf)
    change = change_of_units.draw_change(r, draw.problem, exact=exact, **settings)
    problem = change_of_units.restate(draw.problem, change)
    description = f"{draw.description}; restated {_words(settings)}"
    return Draw(description, problem, draw.statuses, draw.options, draw.problem, change)


def _plain(r, sizes, objectives=planted_problems.OBJECTIVES, blocks=change_of_units.BLOCKS, **more):
    """A draw that can be restated."""
    return _planted(r, sizes, objectives, ("none",), blocks, change_of_units.DOMAINS, **more)


def small(r, blocks=planted_problems.BLOCKS, domains=planted_problems.DOMAINS):
    """Every objective, regularizer, block and domain, with one unit for all variables."""
    scales = {name: 10.0 ** r.integers(-8, 9) for name in ("scale", "unit", "row_scale")}
    return _planted(
        r,
        SMALL,
        planted_problems.OBJECTIVES,
        planted_problems.REGULARIZERS,
        blocks,
        domains,
        **scales,
    )


def units(r):
    return restate(r, _plain(r, (*SMALL, 25)))


def far(r):
    """About an origin as far as Unix times are."""
    draw = _plain(r, SMALL, ("linear", "norm1", "norminf", "max-affine"), ("dense", "sparse"))
    return restate(r, draw, origins=(1e7, 1e8, 1e9), exact=True)


def large(r):
    blocks = ("none", "dense", "sparse", "sparse", "cones")
    return restate(r, _plain(r, (40, 80, 150, 160, 250, 400), STORED, blocks))


def tall(r):
    """Enough rows that the first rounds read a sample."""
    n = pick(r, (1, 2, 5, 12, 30))
    rows = 16 * (10 * n + 200) * pick(r, (1, 2, 4)) + int(r.integers(100))
    return restate(r, _plain(r, (n,), planted_problems.OBJECTIVES, ("dense", "sparse"), rows=rows))


def losses(r):
    """Losses and their sums, as objectives and under caps, mostly with enough rows to sample."""
    n = pick(r, (1, 2, 5, 12, 30))
    rows = pick(r, (3 * n + 2, *(k * (80 * n + 1600) + int(r.integers(100)) for k in (1, 1, 3, 9))))
    objectives = (*planted_problems.LOSSES, "norm1", "loss-sum", "loss-sum", "sum", "linear")
    blocks = ("none", "none", "none", "dense", "sparse", "loss")
    if r.random() < 0.5:
        return restate(r, _plain(r, (n,), objectives, blocks, rows=rows))
    return _planted(
        r,
        (n,),
        objectives,
        planted_problems.REGULARIZERS,
        blocks,
        planted_problems.DOMAINS,
        rows=rows,
    )


def wide(r):
    """Oracles and caps in more variables than cuts can surround a smooth minimum in."""
    objectives = ("oracle", "oracles", "huber", "squares", "hinge", "linear", "quadratic")
    draw = _plain(r, (51, 60, 80), objectives, ("none", "none", "loss", "function", "indexed"))
    return restate(r, draw, origins=(0,)) if r.random() < 0.3 else draw


def _exponentials(A, t, slope, constant, x):
    with np.errstate(over="ignore", invalid="ignore"):
        grown = np.exp(A @ x - t)
        return grown.sum() - slope @ x + constant, A.T @ grown - slope


def exponential(r):
    """Its gradient at a wild point dwarfs any that is near the minimum."""
    n = pick(r, (1, 2, 2, 3, 5, 13, 60))
    settings = {
        "n": n,
        "steepness": pick(r, (1, 5, 20)),
        "constant": pick(r, (0, 1000)),
        "mixed": pick(r, (False, True)),
    }
    A = np.diag(r.uniform(0.5, 1, n))
    if settings["mixed"]:
        A = np.r_[A, r.standard_normal((2 * n, n)) / np.sqrt(n)]
    A, x = settings["steepness"] * A, r.standard_normal(n) * min(1, 5 / settings["steepness"])
    f = sg.Oracle(partial(_exponentials, A, A @ x, A.sum(axis=0), settings["constant"]))
    arguments = {"objective": f, "domain": sg.Euclidean(n), "constraints": []}
    optimum = len(A) - A.sum(axis=0) @ x + settings["constant"]
    return Draw(
        _words(settings), planted_problems.Planted(arguments, arguments, x, optimum, [], len(A))
    )


def shaped(r):
    n = pick(r, (2, 5, 12, 30, 80))
    settings = {
        "shape": pick(r, list(program_shapes.SHAPES)),
        "m": min(n * pick(r, (1, 3, 10, 40)), 400),
        "n": n,
        "split": pick(r, (False, True)),
        "curved": pick(r, (False, False, True)),
    }
    draw = Draw(_words(settings), program_shapes.shaped(r, **settings))
    return restate(r, draw) if r.random() < 0.6 else draw


def lifted(r):
    """A loss with variables for each row. A quarter of the draws are stopped early."""
    n, loss = pick(r, (2, 3, 5, 10, 20)), pick(r, list(lifting.WAYS))
    capped = r.random() < 0.4
    slacks = pick(r, (0, 0, 0, 0, 0.5, 1))
    sampled = r.random() < (0.1 * (slacks == 0) if capped else 0.25)
    settings = {
        "m": int(80 * n + 1600 + r.integers(1500) if sampled else r.integers(60, 300)),
        "n": n,
        "loss": loss,
        "way": pick(r, lifting.WAYS[loss]),
        "domain": pick(r, ("space", *change_of_units.DOMAINS)),
        "penalty": pick(r, lifting.PENALTIES),
        **{name: r.random() < 0.4 for name in ("weighted", "rows", "split")},
        "priced": r.random() < 0.2,
        "capped": capped,
        "together": r.random() < 0.5,
        "inner": pick(r, ("", "", "pos", "abs")) if loss in lifting.NESTED else "",
        "cone": r.random() < 0.2,
        "slacks": slacks,
        "limit_rows": pick(r, (0, 0, 0.5, 1)),
    }
    draw = Draw(_words(settings), lifting.plant(r, **settings))
    if r.random() < 0.6:
        draw = restate(r, draw, origins=(0, 0, 0, 1e3), exact=r.random() < 0.3)
    return _stopped(r, draw) if r.random() < 0.25 else draw


def early(r):
    return _stopped(r, pick(r, (small, small, units, units, shaped, shaped, tall, large))(r))


def _stopped(r, draw):
    """The same draw, stopped after a few steps, from a start that may be the solution itself."""
    draw.options = {"max_iter": int(r.integers(13)), "tol": pick(r, (0, 1e-12, 1e-6, 1e-2))}
    distance = pick(r, (None, 0, 1, 100))
    draw.description += f"; {_words(draw.options)} distance={distance}"
    draw.statuses += ("iteration_limit",)
    if distance is not None:
        x = draw.problem.solution
        unit = draw.change.units if draw.change else np.abs(x).max()
        start = x + distance * unit * r.standard_normal(x.size)
        domain = draw.problem.arguments["domain"]
        draw.options["x0"] = plain_functions.inside(domain, start) if distance else x
    return draw


def infeasible(r):
    draw = _plain(r, (*SMALL, 40, 160), STORED, ("none", "dense", "sparse", "cones"))
    if r.random() < 0.3:
        draw = _plain(r, SMALL)
    draw = Draw(draw.description, program_shapes.contradicted(r, draw.problem), ("infeasible",))
    # Farther out, the tolerance on a row's limit would be larger than the contradiction.
    return restate(r, draw, origins=(0, 0, 100), exact=True)


def unbounded(r):
    n = pick(r, (*SMALL, 40, 160))
    settings = {
        "m": pick(r, (1, n, 3 * n, 16 * (10 * n + 200) if n < 20 else 2 * n)),
        "n": n,
        "objective": pick(r, ("linear", "linear", "singular", "max-affine")),
    }
    draw = Draw(_words(settings), program_shapes.endless(r, **settings), ("unbounded",))
    return restate(r, draw, exact=True)


def paper(r):
    """A few steps of the paper's methods. Polyak's may be given a wrong optimum."""
    if r.random() < 0.5:
        draw = small(r, domains=planted_problems.BOUNDED)
        method = pick(r, (*CONSTRAINED, "unbounded-switching"))
    else:
        draw = small(r, blocks=("none",))
        method = pick(r, (-1, 0, 1, "subgradient", "unbounded-switching"))
    draw.options = {"method": method, "max_iter": pick(r, (0, 1, 5, 40))}
    draw.description += f"; {_words(draw.options)}"
    draw.statuses += ("iteration_limit",)
    if not isinstance(method, str):
        draw.options["method"] = sg.Polyak(draw.problem.optimum + method * draw.problem.scale / 10)
    return draw


def restarted(r):
    """Restarts on any problem, with an answer or without, for up to a few dozen epochs."""
    draw = pick(r, (small, small, small, small, infeasible, unbounded))(r)
    methods = (sg.DoubleStep, sg.ProjectionSwitching, sg.FixedStepSwitching)
    method = pick(r, methods) if draw.problem.arguments.get("constraints") else sg.Subgradient
    steps = sg.RestartedSteps(pick(r, (None, None, 1e-4, 1e4)))
    draw.options = {"method": method(steps), "max_iter": pick(r, (0, 1, 70, 400, 1500))}
    draw.description += f"; {_words(draw.options)}"
    draw.statuses += ("iteration_limit", "stalled")
    return draw


KINDS = {
    kind.__name__: kind
    for kind in (
        *(small, units, far, large, tall, losses, shaped, lifted),
        *(wide, exponential, early, infeasible, unbounded, paper, restarted),
    )
}


def draw(kind, seed):
    return KINDS[kind](np.random.default_rng([seed, *kind.encode()]))


def solve(draw, **options):
    before = _stored(draw.problem)
    result = sg.minimize(**draw.problem.arguments, **draw.options, **options)
    assert _stored(draw.problem) == before, "the problem's data were written to"
    return result


def check(draw, result):
    problem = draw.problem
    known = {} if problem.optimum is None else problem.known()
    verifier.verify(result, **problem.arguments, **draw.options, **known)
    assert result.status in draw.statuses, f"{result.status}: {result.message}"
    assert "not convex" not in result.message, result.message
    if result.success and draw.change:
        # A row in tiny units must be met as well as it would be in its own.
        x = draw.change.back(result.x)
        allowed = 100 * draw.options.get("tol", 1e-6) + 1e-12 * (1 + abs(draw.change.origin).max())
        for block in draw.original.twin["constraints"]:
            assert _relative_violation(block, x) <= allowed, "infeasible in the original units"


def _relative_violation(block, x):
    reach = 1 + np.abs(x)
    if isinstance(block, sg.LinearConstraints):
        A, (lower, upper) = block._a.data, plain_functions.limits(block)
        return (np.maximum(A @ x - upper, lower - A @ x) / (1 + abs(A) @ reach)).max()
    return max(
        value / (1 + np.abs(g) @ reach) for *_, value, g in plain_functions.members(block, x)
    )


def _stored(problem):
    terms = plain_functions.summands(problem.twin["objective"])[0]
    parts = *(part for _, part in terms), *problem.twin["constraints"]
    return pickle.dumps(
        [
            [value for name, value in vars(part).items() if name != "_concavity"]
            for part in parts
            if not isinstance(part, (sg.MaxOf, sg.Constraint))
        ]
    )
