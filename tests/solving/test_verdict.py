"""Problems that tempt the default method to a false status, a false bound or a false excuse."""

import numpy as np
import pytest
import scipy.sparse
import verifier

import subgrad as sg


@pytest.mark.parametrize("steps", [0, 1, 2])
@pytest.mark.parametrize(("solve", "sign"), [(verifier.minimize, 1), (verifier.maximize, -1)])
def test_a_bound_within_a_radius_is_only_a_local_bound(solve, sign, steps):
    target, states = np.array([4e5, -9e5]), []

    def distance(x):
        return sign * np.abs(x - target).sum(), sign * np.sign(x - target)

    result = solve(distance, [0, 0], max_iter=steps, callback=states.append, optimum=0)
    assert result.bound == -sign * np.inf
    assert all(sign * state.bound <= 0 for state in states)
    # Within the radius the function is affine, so its least value there is known.
    assert result.bound_radius < 1e5
    assert sign * result.local_bound <= sign * result.fun - 2**0.5 * result.bound_radius * 0.999


@pytest.mark.parametrize("center", [3e6, 5e8, 2e10])
def test_the_rounding_of_a_quadratic_form_is_charged_to_the_bound(center):
    """Sums of squared differences of whole numbers: exact data, whose terms cancel far out."""
    r = np.random.default_rng(7)
    D, steps = np.eye(8)[1:] - np.eye(8)[0], r.integers(-12, 13, 7) / 4
    optimum = -steps @ steps / 2
    f, box = sg.Quadratic(D.T @ D, -D.T @ steps), sg.Box(center - 20, center + 20)
    result = sg.minimize(f, domain=box)
    true_value = np.sum((result.x[1:] - result.x[0] - steps) ** 2) / 2 + optimum
    assert result.bound <= optimum + 1e-12
    assert not result.success or result.fun == pytest.approx(optimum, rel=2e-6)
    assert true_value == pytest.approx(optimum, rel=1e-4)
    assert result.success or "rounding" in result.message


@pytest.mark.parametrize("radius", [1e6, 1e9])
def test_rounding_does_not_make_a_built_in_cone_nonconvex(radius):
    """Near the origin the two huge discs are the strip abs(y) <= 2."""
    discs = sg.ConeConstraints(np.eye(2), [[0.5, radius - 2], [-0.5, 2 - radius]], d=radius)
    result = verifier.minimize(sg.Linear([0, 1]), domain=sg.Box(-5, 5), constraints=discs)
    assert "convex" not in result.message
    assert result.fun == pytest.approx(-2, rel=1e-5)


@pytest.mark.parametrize("least", [20, 30, 38])
def test_a_steep_cut_is_no_contradiction(least):
    def above_cosh(x):
        return np.cosh(x[1]) - x[0], np.array([-1, np.sinh(x[1])])

    result = verifier.minimize(
        sg.Linear([1, 0]),
        domain=sg.Box([-np.inf, least], [np.inf, least + 3]),
        constraints=sg.Constraint(above_cosh),
        optimum=np.cosh(least),
    )
    assert result.success


@pytest.mark.parametrize("decimals", [8, 11])
@pytest.mark.parametrize("n", [3, 40])
def test_equalities_that_miss_by_their_rounding_are_solved(n, decimals):
    r = np.random.default_rng(n)
    A, x, c = r.uniform(-2, 2, (4 * n, n)), r.uniform(1, 2, n), r.standard_normal(n)
    b = (A @ x).round(decimals)
    result = verifier.minimize(sg.Linear(c), constraints=sg.LinearConstraints(A, b, b))
    assert result.success
    assert result.x == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize(
    ("miss", "status"), [(1e-15, "optimal"), (1e-8, "optimal"), (1e-4, "infeasible")]
)
@pytest.mark.parametrize("rows", [[[1, 2], [1, 2]], [[3, 0], [3, 0]]])
def test_infeasible_means_beyond_the_tolerance(rows, miss, status):
    crossed = sg.LinearConstraints(rows, [0.7 + miss, -np.inf], [np.inf, 0.7])
    result = verifier.minimize(sg.Linear([1, 1]), domain=sg.Box(0), constraints=crossed)
    assert result.status == status


def test_an_empty_row_whose_limit_is_a_rounding_error():
    rows = sg.LinearConstraints([[0, 0], [2, 1]], lb=[1.1 + 2.2 - 3.3, 6])
    result = verifier.minimize(sg.Linear([1, 1]), domain=sg.Box(0), constraints=rows, optimum=3)
    assert result.success


@pytest.mark.parametrize("n", [12, 140, 170, 600])
@pytest.mark.parametrize("equal", [False, True])
def test_a_faint_ray_is_found_at_every_size(n, equal):
    """The last variable is in no row. Its gain is tiny beside the other costs and the offset."""
    r = np.random.default_rng(n)
    m = n // 3 if equal else 3 * n
    A = r.random((m, n)) * (r.random((m, n)) < 6 / n)
    A[:, -1] = 0
    b, c = A @ r.random(n), np.append(1 + r.random(n - 1), -1e-5)
    rows = sg.LinearConstraints(scipy.sparse.csr_array(A), b, b if equal else np.inf)
    result = verifier.minimize(sg.Linear(c, -4e8), domain=sg.Box(0), constraints=rows)
    assert result.status == "unbounded"


@pytest.mark.parametrize("seed", range(6))
def test_slopes_that_cancel_to_rounding_make_no_ray(seed):
    r = np.random.default_rng(seed)
    a, b = r.random((200, 1)), r.standard_normal(200)
    zero = sg.Linear(0.3 * a[0]) - sg.Linear(0.1 * a[0]) - sg.Linear(0.2 * a[0]) + 7
    result = sg.minimize(zero)
    assert (result.status, result.fun) == ("optimal", pytest.approx(7))
    # By the triangle inequality this is at least -|b|.
    level = sg.Norm(a, b, 2) - sg.Linear([np.linalg.norm(a)])
    assert sg.minimize(level, domain=sg.Box(0)).status != "unbounded"


@pytest.mark.parametrize("oracle", [False, True])
def test_a_start_that_is_feasible_only_within_the_tolerance(oracle):
    """The start lacks 2 of 5e6, and the only way to make that up costs 300 a unit."""
    c = np.array([300.0, 0.0])
    result = verifier.minimize(
        (lambda x: (c @ x, c)) if oracle else sg.Linear(c),
        [0, 5e6],
        domain=sg.Box(0, [50, 5e6]),
        constraints=sg.LinearConstraints([[1, 1]], lb=5e6 + 2),
        optimum=600,
    )
    assert result.success


@pytest.mark.parametrize("steps", [3, 6, 12, None])
def test_many_small_violations_do_not_add_up(steps):
    """x_i**2 <= t_i as one cone each, with a tiny budget for the sum of t."""
    n, budget = 150, 1e-4
    identity = scipy.sparse.identity(n)
    A = scipy.sparse.kron(identity, [[2, 0], [0, 1]])
    c = scipy.sparse.kron(identity, [[0, 1]])
    squares = sg.ConeConstraints(A, np.tile([0, 1], n), c, 1, sizes=np.full(n, 2))
    result = verifier.maximize(
        sg.Linear(np.tile([1, 0], n)),
        constraints=[squares, sg.LinearConstraints(np.tile([0, 1], n), ub=budget)],
        max_iter=steps,
        optimum=np.sqrt(n * budget),
    )
    assert result.success or steps is not None
    assert not result.success or result.x[::2] @ result.x[::2] <= budget * (1 + 1e-4)


def test_a_tolerance_below_rounding_is_named_as_the_cause():
    r = np.random.default_rng(2)
    A, b = r.standard_normal((40, 4)), r.standard_normal(40)
    optimum = np.linalg.norm(b - A @ np.linalg.lstsq(A, b, rcond=None)[0])
    result = verifier.minimize(sg.Norm(A, b), domain=sg.Box(-5, 5), tol=1e-18, optimum=optimum)
    assert result.status == "stalled"
    assert "rounding" in result.message
    assert result.fun == pytest.approx(optimum, rel=1e-10)


def hyperbolas():
    """11 + sqrt(x^2 + a^2) - x falls towards 11, which no point attains."""
    for a in (0.01, 1, 20):
        yield a, sg.minimize(sg.Norm([[1.0], [0]], [0, a]) + sg.Linear([-1.0], 11))


def test_an_infimum_that_is_not_attained_is_bounded_exactly():
    assert all(result.bound <= 11 for _, result in hyperbolas())
