"""The domains' tools against their definitions, in 100-digit arithmetic where digits matter."""

import mpmath
import numpy as np
import planted_problems
import pytest
import verifier
from paper_transcription import Geometry, inner_point

import subgrad as sg


def case(kind, seed, n=6):
    problem = planted_problems.plant(seed, n, domain=kind, blocks=())
    x = (
        problem.solution
        if seed % 2 and "entropy" not in kind and kind not in ("product", "mixed")
        else inner_point(problem, seed)
    )
    return problem.arguments["domain"], x, np.random.default_rng(seed + 1).standard_normal(n)


@pytest.mark.parametrize("kind", planted_problems.DOMAINS)
@pytest.mark.parametrize("seed", range(6))
def test_tools_meet_their_definitions(kind, seed):
    domain, x, g = case(kind, seed)
    geometry = Geometry(domain, x.size)
    for lam in (0.0, 0.03, 0.7, 9.0):
        T, phi, slope, curvature = domain._build(x.size).step(x, g, lam)
        assert pytest.approx(geometry.step(x, g, lam), abs=1e-12) == T
        assert domain.step(x, g, lam) == pytest.approx(T, abs=0)
        assert phi == domain.phi(x, g, lam) == pytest.approx(geometry.phi(x, g, lam), abs=1e-11)
        assert slope == pytest.approx(g @ (x - T), abs=1e-11)  # (2.8)
        assert domain.distance(x, T) == pytest.approx(geometry.beta(x, T), abs=1e-11)
        if lam > 0:
            difference = g @ (geometry.step(x, g, lam - 1e-6) - geometry.step(x, g, lam + 1e-6))
            assert curvature == pytest.approx(difference / 2e-6, abs=1e-6)


@pytest.mark.parametrize("kind", planted_problems.DOMAINS)
@pytest.mark.parametrize("h", [1e-9, 1e-3, 0.3, 5.0, 1e4])
def test_step_size_is_the_root_from_below(kind, h):
    for seed in range(10):
        domain, x, g = case(kind, seed)
        lam = domain.step_size(x, g, h)
        assert 1 - 1e-6 <= domain.phi(x, g, lam) / (h * h / 2) <= 1
        assert lam >= h / Geometry(domain, x.size).norm(g, dual=True) * (1 - 1e-12)  # (7.2)


def exact_phi(kind, domain, x, g, lam):
    x, g, lam = [mpmath.mpf(v) for v in x], [mpmath.mpf(v) for v in g], mpmath.mpf(lam)
    if kind in ("entropy", "simplex"):
        x = [v / sum(x) for v in x]
    moved = [v - lam * s for v, s in zip(x, g, strict=True)]
    if kind == "entropy":
        return lam * mpmath.fdot(g, x) + mpmath.log(
            sum(v * mpmath.exp(-lam * s) for v, s in zip(x, g, strict=True))
        )
    if kind == "box":
        T = [
            min(max(v, low), high)
            for v, low, high in zip(moved, domain._lower, domain._upper, strict=True)
        ]
    elif kind == "ball":
        away = mpmath.matrix(moved) - mpmath.matrix(domain._center.tolist())
        T = mpmath.matrix(domain._center.tolist()) + away * min(
            1, domain._radius / mpmath.norm(away)
        )
    else:
        falling = sorted(moved, reverse=True)
        threshold = max((sum(falling[:k]) - 1) / k for k in range(1, len(x) + 1))
        T = [max(v - threshold, 0) for v in moved]
    steps = [v - t for v, t in zip(x, T, strict=True)]
    return lam * mpmath.fdot(g, steps) - mpmath.fdot(steps, steps) / 2


@pytest.mark.parametrize("kind", ["box", "ball", "entropy", "simplex"])
def test_phi_keeps_its_digits_for_any_step(kind):
    domain, x, g = case(kind, 0)
    if kind == "ball":
        x = (x + domain._center) / 2
    with mpmath.workdps(100):
        for lam in 10.0 ** np.arange(-10, 11):
            assert domain.phi(x, g, lam) == pytest.approx(
                float(exact_phi(kind, domain, x, g, lam)), rel=1e-13, abs=0
            )


@pytest.mark.parametrize(
    ("domain", "x", "g"),
    [
        (sg.Box(0, 1), [0, 1], [2, -1]),
        (sg.Box(0, np.inf), [0, 5], [2, 0]),
        (sg.Euclidean(), [1, 2], [0, 0]),
        (sg.Ball(0, 2), [0, -2], [0, 3]),
        (sg.Simplex(), [0.3, 0.7], [4, 4]),
        (sg.Simplex(prox="euclidean"), [1, 0], [1, 4]),
    ],
)
def test_there_is_no_root_at_a_minimiser(domain, x, g):
    assert domain.step_size(x, g, 0.5) == np.inf


def test_a_tiny_weight_still_has_a_root():
    x, g = [1.0, 1e-200], [1.0, 0.0]
    assert sg.Simplex().phi(x, g, sg.Simplex().step_size(x, g, 0.5)) == pytest.approx(0.125)


def test_a_start_outside_is_moved_in():
    domain = sg.Product([sg.Simplex(2), sg.Box(0, 1), sg.Ball([0, 0], 1)])
    result = verifier.minimize(sg.Linear(np.ones(5)), [3, 2.5, 7, 0, -5], domain=domain, max_iter=0)
    assert result.x == pytest.approx([0.75, 0.25, 1, 0, -1])


class Entropy(sg.Domain):
    def step(self, x, g, lam):
        weights = x * np.exp(lam * (g.min() - g))
        return weights / weights.sum()

    def distance(self, x, y):
        return y @ np.log(np.maximum(y, 1e-300) / x)

    def linear_minimum(self, g):
        return g.min()


@pytest.mark.parametrize(
    "method",
    [
        sg.Subgradient,
        sg.DoubleStep,
        sg.ProjectionSwitching,
        sg.FixedStepSwitching,
        sg.UnboundedSwitching,
        sg.Polyak,
    ],
)
def test_a_domain_written_in_python_takes_the_built_in_steps(method):
    blocks = () if method in (sg.Subgradient, sg.Polyak) else ("cones",)
    problem = planted_problems.plant(3, 4, "max-of", blocks=blocks, domain="entropy")
    parameters = {sg.Polyak: (problem.optimum,), sg.UnboundedSwitching: (0.05, 0.02)}
    chosen = method(*parameters.get(method, (sg.ConstantSteps(0.05),)))
    custom, built_in = (
        verifier.minimize(
            **problem.arguments | {"domain": domain},
            x0=np.full(4, 0.25),
            method=chosen,
            max_iter=6,
            optimum=problem.optimum,
        )
        for domain in (Entropy(), sg.Simplex())
    )
    assert custom.x == pytest.approx(built_in.x, abs=1e-7)
    if method is not sg.Polyak:  # whose search for a bound knows the faces of built-in sets only
        assert custom.bound == pytest.approx(built_in.bound, abs=1e-5)
    assert Entropy().step_size(custom.x, [1, 2, 3, 5], 0.1) == pytest.approx(
        sg.Simplex().step_size(custom.x, [1, 2, 3, 5], 0.1)
    )
