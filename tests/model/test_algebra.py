"""Values, arithmetic, refusals and reprs of functions."""

import pickle

import numpy as np
import plain_functions
import pytest
import scipy.sparse

import subgrad as sg

R = np.random.default_rng(0)
A, B, W, X = R.standard_normal((40, 3)), R.standard_normal(40), R.random(40), R.standard_normal(3)
RESIDUALS, P = A @ X - B, A.T @ A
LINEAR, HINGE = sg.Linear([1, 2, 3], 4), sg.Hinge(A, B)


def square(x):
    return x @ x, 2 * x


FUNCTIONS = [
    (LINEAR, X @ [1, 2, 3] + 4, "Linear([1, 2, 3], offset=4)"),
    (sg.Quadratic(-P, 1), X.sum() - X @ P @ X / 2, "Quadratic(<3x3>)"),
    (sg.Norm(A, B, 1), abs(RESIDUALS).sum(), "Norm(<40x3>, ord=1)"),
    (sg.Norm(A, B), np.linalg.norm(RESIDUALS), "Norm(<40x3>, ord=2)"),
    (sg.Norm(A, B, np.inf), abs(RESIDUALS).max(), "Norm(<40x3>, ord=inf)"),
    (sg.MaxAffine(scipy.sparse.csr_array(A), -B), RESIDUALS.max(), "MaxAffine(<40x3 sparse>)"),
    (sg.MaxOf([square, sg.L1(9)]), 9 * abs(X).sum(), "MaxOf([Oracle(square), L1(9)])"),
    (sg.Oracle(square, quasiconvex=True), X @ X, "Oracle(square, quasiconvex=True)"),
    (sg.L1([0, 1, 2]), abs(X) @ [0, 1, 2], "L1([0, 1, 2])"),
    (sg.SquaredL2(3), 1.5 * X @ X, "SquaredL2(3)"),
    (
        sg.Quantile(A, B, 0.9, W),
        W @ np.maximum(-0.9 * RESIDUALS, 0.1 * RESIDUALS),
        "Quantile(<40x3>, q=0.9)",
    ),
    (HINGE, np.maximum(0, -RESIDUALS).sum(), "Hinge(<40x3>)"),
    (
        sg.Huber(A, B, 0.5, 2),
        2 * np.where(abs(RESIDUALS) < 0.5, RESIDUALS**2 / 2, (abs(RESIDUALS) - 0.25) / 2).sum(),
        "Huber(<40x3>, delta=0.5)",
    ),
    (sg.SumSquares(A, B, W), W @ RESIDUALS**2, "SumSquares(<40x3>)"),
    (sg.CVaR(A, -B, 0.9), np.sort(RESIDUALS)[-4:].mean(), "CVaR(<40x3>, alpha=0.9)"),
    (sg.CVaR(A, -B, 0, W), np.average(RESIDUALS, weights=W), "CVaR(<40x3>, alpha=0)"),
    (sg.CVaR(A, -B, 0.999), RESIDUALS.max(), "CVaR(<40x3>, alpha=0.999)"),
    (
        square - 2 * sg.L1() - 1,
        X @ X - 2 * abs(X).sum() - 1,
        "Oracle(square) - 2 * L1(1) - 1",
    ),
]


@pytest.mark.parametrize(("f", "value", "text"), FUNCTIONS, ids=[text for *_, text in FUNCTIONS])
def test_value_repr_and_pickle(f, value, text):
    assert type(f(X)) is float
    assert f(X) == pytest.approx(value, rel=1e-13)
    assert repr(f) == text
    assert pickle.loads(pickle.dumps(f))(list(X)) == f(X)


@pytest.mark.parametrize(
    "combine",
    [
        lambda f, g: f + g,
        lambda f, g: f - g,
        lambda f, g: -f + (+g),
        lambda f, g: 3 - (f * 2 + 1.5 * g) / 4,
        lambda f, g: np.float32(2) * f + np.int64(3) - np.array(0.5) * g,
        lambda f, g: np.float64(1) - f + 0 * g,
        lambda f, g: sum([f, g, f, 2]),
        lambda f, g: np.array([0.25, 3]) @ np.array([f, g]),
    ],
)
def test_arithmetic_is_that_of_the_values(combine):
    values = (plain_functions.function(f)(X)[0] for f in (LINEAR, HINGE))
    assert combine(LINEAR, HINGE)(X) == pytest.approx(combine(*values), rel=1e-6)


def test_a_concave_oracle_has_a_value_outside_its_domain():
    assert sg.Oracle(lambda x: (-np.inf, x))(X) == -np.inf


def test_thousands_of_terms():
    slopes = np.random.default_rng(1).standard_normal((5000, 3))
    f = pickle.loads(pickle.dumps(sum(sg.Linear(c) + sg.SquaredL2(1e-3) for c in slopes)))
    assert f(X) == pytest.approx(slopes.sum(axis=0) @ X + 2.5 * X @ X)
    assert sg.minimize(f).x == pytest.approx(-slopes.sum(axis=0) / 5, rel=1e-4)
    assert repr(f).endswith(" + <9997 more terms>")


@pytest.mark.parametrize(
    ("part", "text"),
    [
        (sg.Euclidean(), "Euclidean()"),
        (sg.Euclidean(metric=P), "Euclidean(n=3, metric=<3x3>)"),
        (sg.Box(0, W), "Box(0, <40 numbers>)"),
        (sg.Ball([1, 2], 3), "Ball([1, 2], 3)"),
        (sg.Simplex(prox="euclidean"), "Simplex(prox='euclidean')"),
        (sg.Product([sg.Simplex(2)] * 9), "Product([Simplex(n=2), Simplex(n=2), <7 more>])"),
        (sg.LinearConstraints(A, ub=B), "LinearConstraints(<40x3>, lb=-inf, ub=<40 numbers>)"),
        (sg.ConeConstraints(A.reshape(10, 4, 3)), "ConeConstraints(cones=10, n=3)"),
        (sg.Constraint(HINGE, 2, sg.L1(3)), "Constraint(Hinge(<40x3>), ub=2, regularizer=L1(3))"),
        (sg.IndexedConstraints(5, square, square), "IndexedConstraints(5, square, square)"),
        (sg.Separation(square), "Separation(square)"),
    ],
)
def test_reprs_of_domains_and_blocks(part, text):
    assert repr(part) == repr(pickle.loads(pickle.dumps(part))) == text


def changed(vector, index, value):
    vector = vector.copy()
    vector[index] = value
    return vector


QUASI = sg.Oracle(square, quasiconvex=True)


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: sg.Quantile(A, B, 0), "q must be above 0 and below 1"),
        (lambda: sg.Quantile(A, B, 1), "q must be above 0 and below 1"),
        (lambda: sg.Quantile(A, B, np.nan), "q is NaN"),
        (lambda: sg.CVaR(A, alpha=1), "alpha must be"),
        (lambda: sg.CVaR(A, alpha=-0.1), "alpha must be"),
        (lambda: sg.CVaR(A, weights=0 * W), "weights are all zero"),
        (lambda: sg.Huber(A, delta=0), "delta must be above 0"),
        (lambda: sg.Huber(A, delta=np.inf), "delta is infinite"),
        (lambda: sg.Hinge(A, weights=changed(W, 7, -1)), r"weights\[7\] must be at least 0"),
        (lambda: sg.Hinge(A, weights=changed(W, 7, np.nan)), r"weights\[7\] is NaN"),
        (lambda: sg.Hinge(A, weights=-1), "weights must be at least 0"),
        (lambda: sg.Hinge(A, weights=W[1:]), "weights has 39 entries, but needs 40"),
        (lambda: sg.SumSquares(A, B[1:]), "b has 39 entries"),
        (lambda: sg.SumSquares(A[:0]), "A has no rows"),
        (lambda: sg.minimize(LINEAR + sg.Huber(changed(A, 5, np.nan))), r"term 1: A\[5, 0\] is"),
        (lambda: sg.L1([1, -1]), r"weight\[1\] must be at least 0"),
        (lambda: sg.SquaredL2([]), "weight is empty"),
        (lambda: HINGE([1, 2]), "x has 2 entries, but needs 3"),
        (lambda: HINGE + sg.L1([1, 2]), r"L1\(\[1, 2\]\) has 2 variables, but Hinge.* has 3"),
        (lambda: sg.minimize(HINGE, regularizer=sg.L1([1, 2])), "regularizer has 2 variables"),
        (lambda: sg.Constraint(HINGE, 0, sg.L1([1, 2])), "regularizer has 2 variables"),
        (lambda: sg.minimize(0 * HINGE, [1, 2]), "x0 has 2 variables"),
        (lambda: sg.minimize(sg.L1()), "number of variables is unknown"),
        (lambda: np.nan * HINGE, "factor of a function is NaN"),
        (lambda: HINGE + np.inf, "added to a function is infinite"),
        (lambda: sg.minimize(1e200 * (1e200 * HINGE)), "has overflowed"),
        (lambda: sg.minimize(LINEAR - HINGE), r"convex, but its term 1, -Hinge\(<40x3>\), is conc"),
        (lambda: sg.maximize(LINEAR + 2 * HINGE), r"concave.* term 1, 2 \* Hinge.* is convex"),
        (lambda: sg.maximize(LINEAR + sg.L1()), "term 1, L1"),
        (lambda: sg.minimize(HINGE + sg.L1() - sg.L1([0, 2, 0])), "term 2, -L1"),
        (lambda: sg.minimize(HINGE - sg.SquaredL2()), "term 1, -SquaredL2"),
        (lambda: sg.minimize(-sg.MaxOf([square]), X), "-MaxOf"),
        (lambda: sg.Constraint(1 - HINGE), "function must be convex, but -Hinge"),
        (lambda: sg.MaxOf([LINEAR, -HINGE]), r"functions\[1\] must be convex"),
        (
            lambda: sg.minimize(sg.Quadratic(P) + HINGE - sg.SquaredL2(1e3)),
            r"term 0, Quadratic.*term 2, -SquaredL2.*positive semidefinite",
        ),
        (lambda: sg.minimize(HINGE, regularizer=-sg.L1()), "regularizer must be convex"),
        (lambda: QUASI + LINEAR, "only a whole objective may be quasi-convex"),
        (lambda: sg.minimize(QUASI, regularizer=sg.L1([1, 2])), "quasi-convex"),
    ],
)
def test_a_bad_value_is_named(make, text):
    with pytest.raises(ValueError, match=text):
        make()


@pytest.mark.parametrize(
    ("make", "text"),
    [
        (lambda: HINGE * HINGE, "factor of a function must be a number, not Hinge"),
        (lambda: W * HINGE, "must be one number"),
        (lambda: 1j * HINGE, "must be a number, not complex"),
        (lambda: HINGE + "1", "must be a number, not str"),
        (lambda: sg.minimize(LINEAR, regularizer=sg.L1() + HINGE), "regularizer must be.*Hinge"),
        (lambda: sg.Oracle(lambda x: 1.0)(X), r"must return \(value, subgradient\)"),
    ],
)
def test_a_bad_type_is_named(make, text):
    with pytest.raises(TypeError, match=text):
        make()


def test_check_oracle_sees_every_term():
    def cap(x):
        return -x @ x, -2 * x

    assert sg.check_oracle(cap + sg.SquaredL2(3), x0=X) is None
    with pytest.raises(ValueError, match="not convex"):
        sg.check_oracle(cap + sg.SquaredL2(1), x0=X)
