"""A P that is indefinite beyond its rounding is refused, and a smaller defect is paid for."""

import re

import cvxpy_peer
import numpy as np
import pytest
import scipy.sparse
import verifier

import subgrad as sg


def with_defect(n, defect):
    """A dense P whose eigenvalues are 1 but for one of -defect, and that one's vector of signs."""
    signs = np.random.default_rng(n).choice([-1.0, 1.0], n)
    return np.eye(n) - (1 + defect) / n * np.outer(signs, signs), signs


def named_defect(P):
    with pytest.raises(ValueError, match="positive semidefinite") as caught:
        sg.minimize(sg.Quadratic(P), domain=sg.Box(-2, 2))
    return float(re.search(r"size ([\d.e+-]+\d)", str(caught.value))[1])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("n", "defect"), [(30, 0.2), (30, 1e-4), (700, 3e-4)])
def test_a_dense_defect_is_refused_with_its_size(n, defect, dtype):
    assert named_defect(with_defect(n, defect)[0].astype(dtype)) == pytest.approx(defect, rel=0.5)


@pytest.mark.parametrize("n", [50, 6000, 30_000])
def test_a_sparse_defect_is_refused_at_any_size(n):
    P = scipy.sparse.diags_array([-0.6, 1.0, -0.6], offsets=[-1, 0, 1], shape=(n, n))
    assert named_defect(P) == pytest.approx(1.2 * np.cos(np.pi / (n + 1)) - 1, rel=0.5)


def test_a_defect_among_variables_in_small_units_is_refused():
    P = np.array([[1e8, 0, 0], [0, 1e-8, 1.5e-8], [0, 1.5e-8, 1e-8]])
    assert named_defect(P) == pytest.approx(0.5, rel=0.5)


def test_a_constraint_is_tested_too():
    saddle = sg.Constraint(sg.Quadratic(with_defect(10, 0.1)[0]), 1)
    with pytest.raises(ValueError, match=r"constraints\[0\].*positive semidefinite"):
        sg.minimize(sg.Linear(np.ones(10)), domain=sg.Box(-1, 1), constraints=[saddle])


@pytest.mark.parametrize("width", [1, 1e3])
def test_a_defect_within_rounding_is_charged_to_the_bound(width):
    """The start, 0, is stationary, but a corner is lower."""
    P, signs = with_defect(40, 2e-8)
    lowest = width**2 * signs @ P @ signs / 2
    result = verifier.minimize(sg.Quadratic(P), domain=sg.Box(-width, width))
    assert -np.inf < result.bound <= lowest < 0
    assert not result.success or result.fun <= lowest + 1e-6


@pytest.mark.parametrize("rounded", [lambda C: C.round(9), lambda C: C.astype(np.float32)])
def test_a_singular_covariance_may_have_been_rounded(rounded):
    r = np.random.default_rng(4)
    exact, mean = np.cov(r.normal(0, 0.4, (35, 12))), r.uniform(0, 0.05, 35)
    assert np.linalg.eigvalsh(rounded(exact).astype(float))[0] < -1e-10
    optimum = cvxpy_peer.solve(35, sg.Quadratic(exact, -mean), sg.Simplex())[1]
    result = verifier.minimize(
        sg.Quadratic(rounded(exact), -mean), domain=sg.Simplex(), optimum=optimum, slack=2e-8
    )
    assert result.success


def test_a_kernel_in_single_precision_is_solved_on_the_simplex():
    points = np.random.default_rng(2).standard_normal((500, 2))
    K = np.exp(-((points[:, np.newaxis] - points) ** 2).sum(axis=2) / 2)
    q = -K[:400, 400:].mean(axis=1)
    exact = sg.minimize(sg.Quadratic(K[:400, :400], q), domain=sg.Simplex())
    result = sg.minimize(sg.Quadratic(K[:400, :400].astype(np.float32), q), domain=sg.Simplex())
    assert result.success
    assert result.fun == pytest.approx(exact.fun, rel=1e-6)


@pytest.mark.parametrize("n", [2, 40])
@pytest.mark.parametrize("is_spread", [False, True])
def test_a_defect_is_charged_in_full_on_the_simplex(n, is_spread):
    """The start is stationary, and each vertex is lower."""
    signs = np.resize([1.0, -1.0], n)
    P = np.ones((n, n)) - 2e-8 * (np.outer(signs, signs) if is_spread else np.eye(n))
    assert sg.minimize(sg.Quadratic(P), domain=sg.Simplex()).bound <= P[0, 0] / 2


def test_a_variance_may_be_negative_by_the_rounding_of_its_second_moment():
    P = np.array([[2e-4, 5e-5, 1e-16], [5e-5, 1e-4, 0], [1e-16, 0, -1e-14]])
    result = sg.minimize(sg.Quadratic(P, [-1e-4, -1e-4, 0]), domain=sg.Simplex())
    assert result.x == pytest.approx([0.25, 0.75, 0], abs=1e-3)
    assert result.success
