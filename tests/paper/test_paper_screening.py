"""Screening never changes which rows qualify, and it does spare the reading of them."""

import numpy as np
import pytest
import scipy.sparse
from paper_transcription import Geometry

import subgrad as sg
from benchmarks.problems.families import tangent

M, N = 6000, 6
UNITS = np.logspace(-2, 2, N)
ROOT = np.random.default_rng(0).standard_normal((N, N)) + 3 * np.eye(N)
# Each has its domain, a map of the columns that suits its norm, a point inside and a step bound.
SETTINGS = {
    "box": (sg.Box(-0.5, 2), np.eye(N), np.zeros(N), 0.1),
    "ball": (sg.Ball(np.eye(N)[0], 1.4), np.eye(N), np.zeros(N), 0.05),
    "diagonal": (sg.Euclidean(N, UNITS**2), np.diag(UNITS), np.zeros(N), 0.05),
    "dense": (sg.Euclidean(N, ROOT.T @ ROOT), ROOT, np.zeros(N), 0.05),
    "entropy": (sg.Simplex(N), 6 * np.eye(N) + 2, np.full(N, 1 / N), 0.02),
    "product": (
        sg.Product([sg.Simplex(3), sg.Box(np.full(3, -0.5), 0.5)]),
        np.diag([4.0, 4, 4, 1, 1, 1]),
        np.repeat([1 / 3, 0], 3),
        0.05,
    ),
}


def iterates(objective, x0, method, steps, **options):
    points = [x0]
    record = {"callback": lambda state: points.append(state.x), "max_iter": steps, "tol": 0}
    result = sg.minimize(objective, x0, method=method, **record, **options)
    assert result.nit == steps
    return np.array(points)


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("method", [sg.FixedStepSwitching, sg.ProjectionSwitching])
def test_an_objective_step_is_taken_only_where_no_row_qualifies(name, method):
    domain, columns, x0, h = SETTINGS[name]
    lp = tangent(M, N, seed=2)
    A, c = lp.A @ columns, lp.c @ columns
    b = lp.b + A @ x0
    options = {"domain": domain, "constraints": sg.LinearConstraints(A, ub=b)}
    points = iterates(sg.Linear(c), x0, method(h), 1500, **options)
    geometry, checked = Geometry(domain, N), 0
    for x, following in zip(points[300:-1:23], points[301::23], strict=False):
        lam = geometry.step_size(x, c, h)
        if lam == np.inf or np.abs(geometry.step(x, c, lam) - following).max() > 1e-8:
            continue
        checked += 1
        values = A @ x - b
        for i in np.argsort(-values)[: min(4, (values > 0).sum())]:
            if method is sg.FixedStepSwitching:
                assert geometry.phi(x, A[i], h * h / values[i]) > h * h / 2
            else:
                nearest = geometry.step(x, A[i], geometry.cut_multiplier(x, A[i], values[i]))
                assert geometry.beta(x, nearest) < h * h / 2
    assert checked >= 5


@pytest.mark.parametrize(("n", "lower"), [(3, -4), (20, -4), (20, 0), (150, -1)])
def test_long_steps_in_a_corner_of_a_box_miss_no_row(n, lower):
    lp, steps = tangent(2000, n, seed=n), 400
    options = {"domain": sg.Box(lower, 4), "constraints": sg.LinearConstraints(lp.A, ub=lp.b)}
    h = 2 * np.sqrt(n) * (4 - lower) / np.arange(1, steps + 1) ** 0.75
    points = iterates(sg.Linear(lp.c), np.zeros(n), sg.FixedStepSwitching(h), steps, **options)
    kinds = set()
    for k, x in enumerate(points[:-1]):
        values = lp.A @ x - lp.b
        pulls = lp.A[values > 0] * (h[k] ** 2 / values[values > 0, np.newaxis])
        moves = x - np.clip(x - pulls, lower, 4)
        qualifies = ((pulls - moves / 2) * moves).sum(1).min(initial=np.inf) <= h[k] ** 2 / 2
        assert qualifies != np.all((points[k + 1] - x) * lp.c <= 0) or (qualifies and n == 3)
        kinds.add(qualifies)
    assert len(kinds) == 2


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, scipy.sparse.csr_array])
def test_unbounded_switching_misses_no_row_of_any_length(form):
    lp, eps = tangent(M, N, seed=3), 0.05
    sizes = np.logspace(-1, 1, M)
    A, b = lp.A * sizes[:, np.newaxis], lp.b * sizes
    rows = sg.LinearConstraints(form(A), -1.05 * b, b)
    method = sg.UnboundedSwitching(eps, 1.0)
    points = iterates(sg.Linear(lp.c), np.zeros(N), method, 2000, constraints=rows)
    k = np.arange(2000)
    y = points[:-1] * np.sqrt(k / (k + 1))[:, np.newaxis]
    moves = points[1:] - y
    on_objective = -moves @ lp.c > (1 - 1e-9) * np.linalg.norm(moves, axis=1) * np.linalg.norm(lp.c)
    products = y[::3] @ A.T
    assert np.array_equal(
        on_objective[::3], np.maximum(products - b, -1.05 * b - products).max(1) < eps
    )
    assert on_objective.sum() > 200


def test_double_step_projects_onto_all_rows():
    lp, h = tangent(M, N, seed=4), 0.02
    points = iterates(x0=np.zeros(N), method=sg.DoubleStep(h), steps=1000, **lp.arguments())
    projections = points[1:] + h * lp.c / np.linalg.norm(lp.c)
    assert (projections @ lp.A.T - lp.b).max() <= 1e-12
    assert (projections @ lp.c).min() == pytest.approx(sg.minimize(**lp.arguments()).fun, rel=1e-3)


@pytest.mark.parametrize("kind", ["plain", "absolute", "constant piece", "far start"])
def test_a_screened_maximum_gives_its_highest_piece(kind):
    r, h = np.random.default_rng(5), 0.01
    A, b = r.standard_normal((M, N)) * r.uniform(0.2, 2, (M, 1)), r.standard_normal(M)
    if kind == "constant piece":
        A[0], b[0] = 0, b.max() - 1
    function = sg.Norm(A, b, np.inf) if kind == "absolute" else sg.MaxAffine(A, b)
    if kind == "absolute":
        A, b = np.vstack([A, -A]), np.concatenate([-b, b])
    points = iterates(
        function, np.full(N, 3.0 if kind == "far start" else 0), sg.Subgradient(h), 1500
    )
    slopes = A[(points[:-1] @ A.T + b).argmax(1)]
    wanted = -h * slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
    assert np.abs(np.diff(points, axis=0) - wanted).max() <= 1e-12


@pytest.mark.parametrize(
    "method", ["fixed-step-switching", "projection-switching", "unbounded-switching", "double-step"]
)
@pytest.mark.parametrize("domain", [sg.Box(-2, 2), sg.Simplex()])
def test_few_steps_read_all_rows(method, domain):
    lp = tangent(20000, 10)
    rows = sg.LinearConstraints(lp.A, ub=lp.b * (0.4 if isinstance(domain, sg.Simplex) else 1))
    result = sg.minimize(
        sg.Linear(lp.c), domain=domain, constraints=rows, method=method, max_iter=3000, tol=0
    )
    assert result.passes <= 60


def test_few_steps_read_all_pieces():
    r = np.random.default_rng(6)
    function = sg.MaxAffine(r.standard_normal((20000, 10)), r.standard_normal(20000))
    assert sg.minimize(function, method="subgradient", max_iter=3000).passes <= 60
    result = sg.minimize(function, method=sg.Polyak(sg.minimize(function).fun + 1e-9))
    assert result.success
    assert result.passes <= 3


def test_a_polyak_step_on_a_large_maximum_takes_at_most_three_passes():
    r = np.random.default_rng(0)
    function = sg.MaxAffine(r.standard_normal((100_000, 50)), r.standard_normal(100_000))
    result = sg.minimize(function, method=sg.Polyak(sg.minimize(function).fun))
    assert result.success
    assert 0 < result.passes <= 3 * result.nit
