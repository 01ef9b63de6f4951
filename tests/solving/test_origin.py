"""Feasible means feasible wherever the origin is, and a bound holds everywhere."""

import os

import known_failures
import numpy as np
import pytest
import scipy.optimize
import verifier

import subgrad as sg

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "150")) // 2
FAILURES = {1560: "stalls: the gap that tol allows is below the rounding of an origin at 1e9"}
NOW = 1_700_000_000


@pytest.mark.parametrize("seed", known_failures.cases(range(EXAMPLES), FAILURES))
def test_fuzz_an_origin(seed):
    """The data are whole numbers, so the move is exact. About a third are infeasible."""
    r = np.random.default_rng([seed, 32])
    n = r.choice([2, 5, 12])
    A = np.r_[r.integers(-3, 4, (r.choice([2, 6]) * n, n)), np.eye(n), -np.eye(n)]
    b = np.r_[r.integers(-100, 600, len(A) - 2 * n), np.full(2 * n, 1000)]
    c, origin = r.integers(-5, 6, n), np.round(10 ** r.uniform(3, 9) * r.uniform(-1, 1, n))
    near = scipy.optimize.linprog(c, A, b, bounds=(None, None))
    rows = sg.LinearConstraints(A, ub=b + A @ origin)
    result = verifier.minimize(sg.Linear(c, -c @ origin), constraints=rows)
    assert result.status == {0: "optimal", 2: "infeasible"}[near.status], result.message
    if result.success:
        assert result.fun == pytest.approx(near.fun, rel=1e-5, abs=1e-4)
        assert (A @ (result.x - origin) - b).max() < 0.1


@pytest.mark.parametrize(("window", "status"), [(3599, 2), (2100, 2), (3600, 0)])
def test_an_hours_job_in_unix_time(window, status):
    result = sg.linprog([0, 1], [[-1, 0], [1, -1], [0, 1]], [-NOW, -3600, NOW + window])
    assert result.status == status


def test_bounds_that_cross_by_a_second_in_unix_time():
    assert sg.linprog([1], bounds=(NOW + 1, NOW)).status == 2
    assert sg.linprog([1], bounds=(np.nextafter(NOW, np.inf), NOW)).status == 0


@pytest.mark.parametrize("radius", [5, 40])
def test_a_site_in_map_coordinates(radius):
    angles = np.linspace(0, 2 * np.pi, 4000, endpoint=False)
    normals, center = np.c_[np.cos(angles), np.sin(angles)], np.array([612e3, 4_870e3])
    blocks = [
        sg.LinearConstraints(normals, ub=20 + normals @ center),
        sg.Constraint(sg.Norm(np.eye(2), center), ub=radius),
    ]
    result = verifier.minimize(sg.Linear([1, 0], -center[0]), constraints=blocks)
    assert result.success
    assert result.fun == pytest.approx(-min(20, radius), abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("cut", [1e-12, 1e-9, 2e-7, 1e-5])
def test_a_cap_just_below_the_least_cost_is_met_or_refuted(cut, seed):
    r = np.random.default_rng(seed)
    A, needs, prices = r.random((30, 12)), r.uniform(2, 20, 30), r.uniform(5, 50, 12)
    least = scipy.optimize.linprog(prices, -A, -needs).fun
    rows = [sg.LinearConstraints(A, needs), sg.LinearConstraints(prices, ub=least * (1 - cut))]
    result = verifier.minimize(sg.Linear(r.random(12)), domain=sg.Box(0), constraints=rows)
    assert result.status in ("optimal", "infeasible"), result.message


@pytest.mark.parametrize("method", ["subgradient", "unbounded-switching", sg.Polyak(0)])
def test_the_papers_local_value_is_not_called_a_bound(method):
    A = np.random.default_rng(0).standard_normal((80, 4))
    loss = sg.Norm(A, A @ np.full(4, 1e5), 1)
    states = []
    result = sg.minimize(loss, method=method, max_iter=300, callback=states.append)
    assert max(result.bound, *result.history["bound"], *(s.bound for s in states)) <= 0
    assert np.isfinite(result.local_bound)


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("steps", range(1, 60, 4))
def test_a_run_that_passes_the_test_at_its_limit_is_optimal(steps, tol):
    r = np.random.default_rng(3)
    A = r.standard_normal((30, 4))
    b = A @ r.standard_normal(4)

    def exact_fit(x):
        return np.abs(A @ x - b).sum(), np.sign(A @ x - b) @ A

    result = sg.minimize(exact_fit, domain=sg.Box(np.full(4, -5), 5), tol=tol, max_iter=steps)
    assert result.success == (result.gap <= tol)
