"""Where the paper's methods meet what the paper leaves out."""

import itertools

import numpy as np
import planted_problems
import pytest
import verifier

import subgrad as sg
from benchmarks.problems import oracles

CONSTRAINED = ["double-step", "projection-switching", "fixed-step-switching", "unbounded-switching"]


def absolute(x):
    return abs(x[0]), np.sign(x)


def ratio(x):
    top, bottom = x[0] + 2 * x[1] + 1, 3 * x[0] + x[1] + 2
    return top / bottom, (np.array([1, 2]) * bottom - np.array([3, 1]) * top) / bottom**2


@pytest.mark.parametrize("method", CONSTRAINED[:3])
def test_minimising_the_objective_on_the_domain_is_not_the_end(method):
    rows = sg.LinearConstraints([[1.0]], lb=0.3)
    result = verifier.minimize(
        sg.Linear([1.0]),
        [0.0],
        domain=sg.Box(0, 1),
        constraints=rows,
        method=method,
        max_iter=20000,
        optimum=0.3,
    )
    assert result.x == pytest.approx([0.3], abs=0.02)
    assert result.multipliers[0] == pytest.approx([-1], abs=0.1)


@pytest.mark.parametrize("method", [*CONSTRAINED, "subgradient"])
def test_a_feasible_minimiser_on_the_domain_is_optimal(method):
    rows = [] if method == "subgradient" else [sg.LinearConstraints([[1.0, 1.0]], ub=5)]
    result = verifier.minimize(
        sg.Linear([1.0, 2.0]),
        [0, 0],
        domain=sg.Box(0, 1),
        constraints=rows,
        method=method,
        optimum=0,
    )
    assert (result.status, result.fun) == ("optimal", 0)


@pytest.mark.parametrize("method", CONSTRAINED)
@pytest.mark.parametrize(
    "rows", [([[1.0, 1.0]], 3, np.inf), ([[1.0, 1.0], [1.0, 1.0]], [1.5, -np.inf], [np.inf, 0.5])]
)
def test_infeasibility_is_proved(method, rows):
    result = verifier.minimize(
        sg.Linear([1.0, 2.0]),
        domain=sg.Box(0, 1),
        constraints=sg.LinearConstraints(*rows),
        method=method,
    )
    assert result.status == "infeasible"


@pytest.mark.parametrize("method", CONSTRAINED)
@pytest.mark.parametrize("domain", [sg.Box(0, 1), sg.Simplex(), sg.Simplex(prox="euclidean")])
def test_a_cut_that_only_touches_is_not_infeasible(method, domain):
    for seed in range(10):
        a = np.random.default_rng(seed).random(3)
        rows = sg.LinearConstraints(a, lb=a.sum() if isinstance(domain, sg.Box) else a.max())
        result = verifier.minimize(
            sg.Linear([1.0, 2.0, 3.0]), domain=domain, constraints=rows, method=method, max_iter=300
        )
        assert result.status != "infeasible"


@pytest.mark.parametrize("method", [sg.ProjectionSwitching, sg.FixedStepSwitching])
@pytest.mark.parametrize("steps", [sg.ConstantSteps(), sg.DiminishingSteps()])
def test_entropy_iterates_do_not_collapse(method, steps):
    rows = sg.LinearConstraints([[0.0, 1.0]], lb=0.05)
    result = verifier.minimize(
        sg.Linear([0.0, 1.0]),
        domain=sg.Simplex(),
        constraints=rows,
        method=method(steps),
        max_iter=100000,
        optimum=0.05,
    )
    assert result.bound == pytest.approx(0.05, abs=0.01)


def test_an_equality_gets_one_signed_multiplier():
    rows = sg.LinearConstraints([[1.0, 1.0]], 1, 1)
    result = verifier.minimize(
        sg.Quadratic(4 * np.eye(2)),
        domain=sg.Box(-1, 1),
        constraints=rows,
        method="fixed-step-switching",
        optimum=1,
    )
    assert result.multipliers[0] == pytest.approx([-2], abs=0.1)


@pytest.mark.parametrize(
    ("optimum", "suspicion"), [(-1.0, "too low"), (0.5, "too high"), (2.0, "too high")]
)
@pytest.mark.parametrize("domain", [None, sg.Box(-3, 3)])
def test_polyak_names_a_wrong_optimum(optimum, suspicion, domain):
    result = verifier.minimize(
        absolute, [1.1], domain=domain, method=sg.Polyak(optimum), max_iter=200, optimum=0
    )
    assert not result.success
    assert suspicion in result.message


def test_polyak_words_it_for_a_maximum():
    result = verifier.maximize(
        lambda x: (-abs(x[0]), -np.sign(x)), [1.1], method=sg.Polyak(1.0), max_iter=50
    )
    assert "too high" in result.message


@pytest.mark.parametrize("objective", ["linear", "max-affine", "norminf"])
@pytest.mark.parametrize("domain", ["box", "ball", "simplex", "entropy"])
def test_polyak_proves_a_right_optimum(objective, domain):
    problem = planted_problems.plant(1, 4, objective, blocks=(), domain=domain)
    assert verifier.minimize(
        **problem.arguments, method=sg.Polyak(problem.optimum), optimum=problem.optimum, slack=1e-12
    ).success


@pytest.mark.parametrize("method", ["auto", "subgradient", "unbounded-switching", sg.Polyak(-1)])
def test_fun_is_the_least_value_seen(method):
    seen = []
    result = sg.minimize(
        lambda x: (seen.append(abs(x[0])), absolute(x))[1], [1.1], method=method, max_iter=50
    )
    assert result.fun == min(seen) == abs(result.x[0])
    assert result.nfev == len(seen)


@pytest.mark.parametrize("method", ["auto", "subgradient", *CONSTRAINED[:3]])
@pytest.mark.parametrize("power", [1, 3])
def test_a_quasi_convex_ratio(method, power):
    seen = []

    def oracle(x):
        value, g = ratio(x)
        seen.append(g @ (x - (1, 0)) / np.linalg.norm(g))
        return value**power, power * value ** (power - 1) * g

    result = verifier.minimize(
        sg.Oracle(oracle, quasiconvex=True),
        [0.2, 0.9],
        domain=sg.Box(0, 1),
        method=method,
        max_iter=2000,
    )
    assert result.success
    assert result.x == pytest.approx([1, 0], abs=1e-4)
    assert result.fun == pytest.approx(0.4**power, abs=1e-5)
    assert min(seen) <= result.proximity + 1e-15


@pytest.mark.parametrize(
    ("method", "third"),
    [
        (sg.Subgradient(sg.DiminishingSteps(1e6)), 150),
        (sg.Polyak(-1e9), 150),
        *(("auto", third) for third in (140, 155, 160)),
    ],
)
def test_a_step_into_overflow_is_taken_back(method, third):
    problem, overflowed = oracles.chained_cb3(6), []

    def oracle(x):
        value, g = problem.oracle(x)
        overflowed.append(np.isinf(value))
        return value, g

    start = np.array([200.0, 200, third, 200, 180, 200])
    result = verifier.minimize(
        oracle, start, method=method, max_iter=3000, optimum=problem.optimum, solution=np.ones(6)
    )
    assert result.fun < problem.oracle(start)[0]
    assert result.success or method != "auto"
    assert any(overflowed) or isinstance(method, sg.Polyak)


@pytest.mark.xfail(strict=True, reason="some stall: huge early cuts spoil the column scaling")
def test_every_start_near_overflow_ends_optimal():
    """One in twenty stalls. Which do turns on the last bit of exp, so they are tried together."""
    problem = oracles.chained_cb3(6)
    for nudge in 1e-12 * np.arange(200):
        for third in (150, 145):
            start = np.array([200.0, 200, third, 200, 180, 200]) + nudge
            assert verifier.minimize(
                problem.oracle, start, max_iter=3000, optimum=problem.optimum
            ).success


@pytest.mark.parametrize("edge", [0.1, 0.3, 1.0, np.nextafter(1, 2)])
def test_polyak_steps_back_to_the_very_edge_of_an_oracles_domain(edge):
    calls = itertools.count()

    def oracle(x):
        assert next(calls) < 100 * 100  # a step back halves a distance, of some 53 bits
        return (x[0] if x[0] >= edge else np.inf), [1.0]

    result = sg.minimize(oracle, [2.0], method=sg.Polyak(0), max_iter=100)
    assert (result.status, result.fun) == ("iteration_limit", edge)


@pytest.mark.parametrize("method", CONSTRAINED)
@pytest.mark.parametrize("start", [0.2, 0.5, 0.7])
def test_a_projection_to_where_a_constraint_is_infinite_is_taken_back(method, start):
    """The row pushes x[0] below zero, where the wall is infinite. The optimum is at (0, 1)."""

    def wall(x):
        return (x[0] ** 1.5 - 5, [1.5 * x[0] ** 0.5, 0]) if x[0] >= 0 else (np.inf, [0, 0])

    result = sg.minimize(
        sg.Linear([-0.1, -1]),
        [start, 0],
        domain=sg.Box(-2, 2),
        constraints=[sg.Constraint(wall), sg.LinearConstraints([[1, 1]], ub=1)],
        method=method,
        max_iter=5000,
    )
    assert result.fun == pytest.approx(-1, abs=0.15)
    assert np.isinf(result.max_violation) == (result.x[0] < 0)  # as at a y_k of DoubleStep


def test_given_steps_end_the_run_when_they_run_out():
    result = verifier.minimize(absolute, [1.1], method=sg.Subgradient([0.5, 0.25, 0.125]))
    assert (result.status, result.nit, result.x[0]) == ("iteration_limit", 3, pytest.approx(0.225))


@pytest.mark.parametrize(
    ("method", "options", "named"),
    [
        ("subgradient", {"constraints": sg.Constraint(absolute)}, "FixedStepSwitching"),
        (sg.Polyak(0), {"constraints": sg.Constraint(absolute)}, "FixedStepSwitching"),
        ("fixed-step-switching", {}, "UnboundedSwitching"),
        ("double-step", {"domain": sg.Box(0)}, "UnboundedSwitching"),
        (sg.Polyak(0), {"objective": sg.Oracle(absolute, True)}, "Subgradient"),
        ("unbounded-switching", {"objective": sg.Oracle(absolute, True)}, "Subgradient"),
    ],
)
def test_a_method_names_another_for_what_it_cannot_take(method, options, named):
    with pytest.raises(ValueError, match=f"cannot take .* {named}"):
        sg.minimize(**{"objective": absolute, "x0": [1.0], "method": method} | options)


@pytest.mark.parametrize("domain", planted_problems.BOUNDED)
def test_a_root_takes_few_evaluations(domain):
    problem = planted_problems.plant(0, 10, "norm1", blocks=(), domain=domain)
    assert (
        1
        <= sg.minimize(
            **problem.arguments, method="subgradient", max_iter=5000
        )._evaluations_per_root
        <= 4
    )


@pytest.mark.parametrize("n", [2, 30, 200])
@pytest.mark.parametrize(("method", "tol"), [(sg.Polyak(3), 1e-6), ("subgradient", 1e-2)])
def test_a_smooth_minimum_on_all_of_space_is_proved(n, method, tol):
    curvatures, center = np.linspace(1, 1.2, n), np.cos(np.arange(n)) / n

    def bowl(x):
        return 3 + curvatures @ (x - center) ** 2 / 2, curvatures * (x - center)

    result = verifier.minimize(bowl, np.zeros(n), method=method, tol=tol, optimum=3, max_iter=3000)
    assert result.success or (method, n) == ("subgradient", 200)


@pytest.mark.parametrize("method", [sg.Polyak(0), "subgradient"])
def test_a_faint_slope_to_a_far_minimum_is_not_optimal(method):
    def valley(x):
        across, along = x[0] - x[1], x[0] + x[1] - 1e9
        return across**2 + 1e-9 * abs(along) - 1, 2 * across * np.array([1, -1]) - 1e-9

    assert not sg.minimize(valley, [1.0, -1.0], method=method, max_iter=2000).success


@pytest.mark.parametrize("method", ["auto", "subgradient", *CONSTRAINED, sg.Polyak(-3000.0)])
def test_an_oracle_on_the_entropy_simplex_never_sees_a_zero_weight(method):
    costs = np.array([-3000.0, 0, 10, 3000])

    def free_energy(x):
        assert x.min() > 0
        return x @ np.log(x) + costs @ x, np.log(x) + 1 + costs

    result = sg.minimize(
        free_energy, [0, 0.5, 0.5, 0], domain=sg.Simplex(), method=method, max_iter=2000
    )
    assert result.fun == pytest.approx(-3000, rel=1e-2)
