"""Losses over enough rows to be sampled, against HiGHS, Clarabel and closed forms."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import cvxpy_peer
import numpy as np
import plain_functions
import planted_problems
import pytest
import scipy.optimize
import scipy.sparse
import verifier

import subgrad as sg
from benchmarks.peers import loss_peers
from benchmarks.problems import families, loss_families

M, N = 2200, 4
R = np.random.default_rng(0)
# Single precision holds these exactly, so that every form of A is the same problem.
A = np.column_stack([np.ones(M), R.standard_normal((M, N - 1))]).astype(np.float32).astype(float)
B = A @ [1, -2, 0.5, 0] + R.standard_t(3, M)
W = R.random(M) * (R.random(M) < 0.7)
BOX = sg.Box(-3, 3)

LOSSES = {
    "quantile": lambda A: sg.Quantile(A, B, 0.8, W),
    "hinge": lambda A: sg.Hinge(A, B),
    "huber": lambda A: sg.Huber(A, B, 0.7, W),
    "squares": lambda A: sg.SumSquares(A, B, W),
    "cvar": lambda A: sg.CVaR(A, -B, 0.9, W),
    "norm1": lambda A: sg.Norm(A, B, 1),
}


@cache
def optimum_in_the_box(name):
    return cvxpy_peer.solve(N, LOSSES[name](A), BOX)[1]


def mapped(A, folder):
    np.save(folder / "rows.npy", A)
    return np.load(folder / "rows.npy", mmap_mode="r")


FORMS = {
    "dense": lambda A, _: A,
    "float32": lambda A, _: A.astype(np.float32),
    "fortran": lambda A, _: np.asfortranarray(A),
    "csr": lambda A, _: scipy.sparse.csr_array(A),
    "csc32": lambda A, _: scipy.sparse.csc_matrix(A, dtype=np.float32),
    "mapped": mapped,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", LOSSES)
def test_every_form_of_the_matrix(name, form, tmp_path):
    f = LOSSES[name](FORMS[form](A, tmp_path))
    assert verifier.minimize(f, domain=BOX, optimum=optimum_in_the_box(name)).success


@pytest.mark.parametrize("domain", planted_problems.DOMAINS)
@pytest.mark.parametrize("name", LOSSES)
def test_every_domain_and_block(name, domain):
    seed = planted_problems.DOMAINS.index(domain) + list(LOSSES).index(name)
    block = (*planted_problems.BLOCKS, "loss")[seed % 9]
    problem = planted_problems.plant(seed, 5, name, "none", (block,), domain, rows=M)
    assert verifier.minimize(**problem.arguments, **problem.known()).success


@pytest.mark.parametrize("name", LOSSES)
def test_under_a_cap_and_in_a_maximum(name):
    f, goal = LOSSES[name](A), sg.Linear([1, 1, -1, 0.5])
    limit = optimum_in_the_box(name) + abs(optimum_in_the_box(name)) / 2 + 1
    cap = [sg.Constraint(f / 4, limit / 4)]
    result = verifier.minimize(goal, domain=BOX, constraints=cap, tol=1e-8)
    assert result.success
    assert result.fun == pytest.approx(cvxpy_peer.solve(N, goal, BOX, cap)[1], rel=1e-5)
    # No point is below both the cap and the optimum under it.
    both = sg.MaxOf([f - limit, goal - result.fun])
    assert verifier.minimize(both, domain=BOX).fun == pytest.approx(0, abs=1e-5)


def test_a_cap_that_cannot_be_met():
    cap = sg.Constraint(LOSSES["cvar"](A), optimum_in_the_box("cvar") - 0.1)
    assert verifier.minimize(sg.Linear(np.ones(N)), domain=BOX, constraints=cap).status == (
        "infeasible"
    )


def test_a_loss_that_falls_for_ever():
    assert verifier.minimize(sg.CVaR(A, B)).status == "unbounded"
    assert verifier.minimize(sg.Hinge(A, B) + sg.Linear([-1, 0, 0, 0])).status == "unbounded"


@pytest.mark.parametrize(
    "method",
    [
        "subgradient",
        "polyak",
        "double-step",
        "projection-switching",
        "fixed-step-switching",
        "unbounded-switching",
    ],
)
@pytest.mark.parametrize("name", LOSSES)
def test_the_papers_methods(name, method):
    """They step on a loss as on an oracle that computes it in NumPy."""
    f, optimum = LOSSES[name](A), optimum_in_the_box(name)
    options = {"domain": BOX, "max_iter": 25, "x0": np.full(N, 0.1)}
    options["method"] = sg.Polyak(optimum) if method == "polyak" else method
    result = verifier.minimize(f, optimum=optimum, **options)
    assert result.fun == pytest.approx(
        sg.minimize(plain_functions.function(f), **options).fun, rel=1e-6
    )
    assert result.fun < plain_functions.function(f)(options["x0"])[0]


@pytest.mark.parametrize("method", ["double-step", "projection-switching", "fixed-step-switching"])
def test_the_papers_methods_under_a_cap(method):
    f, goal = LOSSES["cvar"](A) + sg.L1([0, 1, 1, 1]), sg.Linear([-1, 1, -1, 0.5])
    options = {"domain": BOX, "max_iter": 60, "method": method}
    result = verifier.minimize(goal, constraints=sg.Constraint(f, 8), **options)
    expected = sg.minimize(
        goal, constraints=sg.Constraint(plain_functions.function(f), 8), **options
    )
    assert result.x == pytest.approx(expected.x, abs=1e-6)


def least_quantile_loss(X, y, q, w):
    """By HiGHS, from the dual, which has only n rows."""
    bounds = np.column_stack([(q - 1) * w, q * w])
    return -scipy.optimize.linprog(-y, A_eq=X.T, b_eq=np.zeros(X.shape[1]), bounds=bounds).fun


def misleading(kind, m=3000):
    """Data of which a sample gives a false picture."""
    r = np.random.default_rng(1)
    X, w = np.column_stack([np.ones(m), r.standard_normal((m, 4))]), np.ones(m)
    y = X @ r.standard_normal(5) + r.standard_normal(m)
    if kind == "ties":
        X = np.round(X)
        y = X @ [1, 2, 0, -1, 3] + r.choice([-1, 0, 0, 0, 1], m)
    elif kind == "exact":
        y = X @ [1, 2, 0, -1, 3]
    elif kind == "sorted":
        X, y = X[np.argsort(y)], np.sort(y)
    elif kind == "periodic":
        y[::2] += 50 * X[::2, 1]
    elif kind == "dummy":
        X[:, 4] = np.isin(np.arange(m), [17, 2001, 2998])
        y += 1e3 * X[:, 4]
    elif kind == "collinear":
        X[:, 3], X[:, 4] = X[:, 1] + 2 * X[:, 2], 0
    elif kind == "zero weights":
        w = 1.0 * (r.random(m) < 0.01)
        y[w == 0] = 1e6
    elif kind == "heavy rows":
        w[[5, 2333]] = 1e5
    elif kind == "heavy tails":
        X[:, 1:] = r.standard_cauchy((m, 4))
        y = X.sum(axis=1) + r.standard_cauchy(m)
    return X, y, w


KINDS = ["ties", "exact", "sorted", "periodic", "dummy", "collinear"]
KINDS += ["zero weights", "heavy rows", "heavy tails"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("q", [0.5, 0.999])
def test_quantiles_of_misleading_data(kind, q):
    X, y, w = misleading(kind)
    optimum = least_quantile_loss(X, y, q, w)
    assert verifier.minimize(sg.Quantile(X, y, q, w), optimum=optimum, slack=1e-9).success


@pytest.mark.parametrize("kind", KINDS)
def test_squares_of_misleading_data(kind):
    X, y, w = misleading(kind)
    fit = np.linalg.lstsq(X * np.sqrt(w)[:, np.newaxis], y * np.sqrt(w))[0]
    optimum = w @ (X @ fit - y) ** 2
    assert verifier.minimize(sg.SumSquares(X, y, w), optimum=optimum, slack=1e-12).success


@pytest.mark.parametrize(
    ("make", "kind"),
    [(sg.Huber, kind) for kind in ("sorted", "dummy", "collinear", "heavy tails")]
    + [(sg.CVaR, kind) for kind in ("ties", "sorted", "zero weights", "heavy rows")],
)
def test_other_losses_of_misleading_data(make, kind):
    X, y, w = misleading(kind)
    f = make(X, y, weights=w) + sg.SquaredL2([1, 0, 0, 1, 1])
    assert verifier.minimize(f, optimum=cvxpy_peer.solve(5, f)[1], slack=1e-7).success


@pytest.mark.parametrize("q", [1e-6, 0.01, 0.37, 1 - 1e-6])
def test_a_constant_fits_the_quantile(q):
    y = np.random.default_rng(2).standard_t(2, 20_001)
    result = verifier.minimize(sg.Quantile(np.ones((y.size, 1)), y, q), tol=1e-10)
    assert result.success
    assert result.x[0] == pytest.approx(np.quantile(y, q, method="inverted_cdf"), abs=1e-4)


@pytest.mark.parametrize("density", [None, 0.05])
def test_a_support_vector_machine(density):
    arguments = loss_families.svm(2000, 60 if density else 5, density).arguments()
    optimum = cvxpy_peer.solve(arguments["objective"]._size, **arguments)[1]
    assert verifier.minimize(**arguments, optimum=optimum).success


def test_a_sparse_machine_with_nearly_as_many_support_vectors_as_variables():
    """Plain sweeps crawl here, and take a pass for each of their many steps."""
    problem = loss_families.svm(6000, 1200, 0.012)
    result = verifier.minimize(**problem.arguments())
    assert result.success
    assert result.passes <= 12
    assert (
        result.bound
        <= result.fun
        <= problem.check(loss_peers.liblinear(problem)[0])[0] * (1 + 1e-6)
    )


@pytest.mark.parametrize(
    ("make", "passes"),
    [
        (lambda: loss_families.quantile(200_000, 10, 0.5), 5),
        (lambda: loss_families.quantile(200_000, 10, 0.9), 5),
        (lambda: loss_families.cvar(50_000, 30), 6),
        (lambda: loss_families.fit_under_rows(100_000, 10, 10_000, None), 6),
        (lambda: loss_families.fit_under_rows(100_000, 10, 10_000, 1.0), 6),
    ],
    ids=["median", "quantile", "cvar", "squares", "huber"],
)
def test_the_data_are_read_a_few_times(make, passes):
    result = verifier.minimize(**make().arguments())
    assert result.success
    assert result.passes <= passes


def test_noise_that_grows_with_a_column_costs_no_more_passes():
    problem = loss_families.quantile(10**6, 20)
    results = [sg.minimize(sg.Quantile(problem.A, problem.b, q)) for q in (0.5, 0.75, 0.9)]
    assert all(result.success for result in results)
    assert all(result.passes <= 4 for result in results)


def test_a_curve_through_sorted_points_is_read_a_few_times():
    r = np.random.default_rng(0)
    t = np.sort(r.uniform(-1, 1, 100_000))
    y = np.sin(3 * t) + (0.25 + 0.2 * t) * r.standard_t(3, t.size)
    result = verifier.minimize(sg.Quantile(np.polynomial.chebyshev.chebvander(t, 7), y, 0.9))
    assert result.success
    assert result.passes <= 5


def test_the_one_norm_is_read_a_few_times_whatever_its_columns():
    problem = families.lad(100_000, 8)
    result = verifier.minimize(sg.Norm(problem.A * np.logspace(-2, 3, 8), problem.b, 1))
    assert result.success
    assert result.passes <= 5


def test_threads_do_not_change_the_result():
    arguments = loss_families.cvar(100_000, 10).arguments()
    one, many = (sg.minimize(**arguments, threads=threads) for threads in (1, 8))
    assert (one.fun, one.bound, one.x.tolist()) == (many.fun, many.bound, many.x.tolist())


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_beyond_the_data():
    """Sixteen bytes for each of a million rows, and as much again for the pool."""
    code = """if True:
        import numpy as np, subgrad as sg
        from benchmarks.memory import extra_megabytes
        r = np.random.default_rng(0)
        A, b = r.standard_normal((10**6, 4), np.float32), r.standard_normal(10**6)
        for loss in sg.Quantile, sg.CVaR, sg.Huber:
            results = []
            print(extra_megabytes(lambda: results.append(sg.minimize(loss(A, b)))))
            assert results[0].success
    """
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert max(map(float, printed.split())) <= 32


@pytest.mark.parametrize("unit", [1e-14, 1, 1e14])
@pytest.mark.parametrize("make", [sg.Hinge, sg.Huber, sg.SumSquares, sg.Quantile])
def test_empty_rows_only_add_a_constant(make, unit):
    r = np.random.default_rng(0)
    A, b = r.standard_normal((30, 4)), r.standard_normal(30)
    A[:10] = 0
    ball = sg.ConeConstraints(np.eye(4)[np.newaxis], d=0.1)
    optimum = cvxpy_peer.solve(4, make(A, b), constraints=[ball])[1]
    wide = sg.ConeConstraints(np.eye(4)[np.newaxis] / unit, d=0.1)
    assert verifier.minimize(make(A / unit, b), constraints=wide, optimum=optimum).success


def test_squares_in_many_variables_are_aggregated_and_not_copied():
    m, n, r = 100_000, 1001, np.random.default_rng(0)
    columns = np.sort((r.integers(n, size=(m, 1)) + 23 * np.arange(42)) % n, axis=1)
    A = scipy.sparse.csr_array((r.standard_normal(m * 42), columns.ravel(), 42 * np.arange(m + 1)))
    b = A @ r.standard_normal(n) + r.standard_normal(m)
    x = np.linalg.solve((A.T @ A).toarray(), A.T @ b)
    result = sg.minimize(sg.SumSquares(A, b))
    assert result.success
    assert result.fun == pytest.approx(sg.SumSquares(A, b)(x), rel=1e-6)
    assert result.stats["rows_kept"] <= n + 1


@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, np.float32])
def test_dense_dummies_with_empty_rows(form):
    """Each group's fit is its median."""
    r = np.random.default_rng(0)
    groups, y = r.integers(61, size=3000), r.standard_normal(3000)
    fits = np.append([np.median(y[groups == k]) for k in range(60)], 0)
    X = form(np.eye(61)[groups, :60])
    assert verifier.minimize(sg.Norm(X, y, 1), optimum=abs(y - fits[groups]).sum()).success
