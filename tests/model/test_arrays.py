"""Any form of the same numbers gives the same answer, and bad numbers an error that says where."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse as sp
import verifier

import subgrad as sg
from benchmarks.problems import families
from subgrad import _core

RANDOM = np.random.default_rng(0)
A, B, C = RANDOM.integers(-9, 10, (37, 5)), RANDOM.integers(5, 30, 37), RANDOM.integers(-9, 10, 5)
HIGHS = scipy.optimize.linprog(C, A, B, bounds=(-10, 10))


def read_only(array):
    array = np.array(array, float)
    array.flags.writeable = False
    return array


def unaligned(array):
    buffer = np.zeros(array.size * 8 + 1, np.uint8)[1:].view(float).reshape(array.shape)
    buffer[...] = array
    return buffer


def with_indices(form, kind):
    def make(array):
        matrix = form(array)
        if matrix.format == "coo":
            matrix.coords = tuple(axis.astype(kind) for axis in matrix.coords)
        else:
            matrix.indices, matrix.indptr = matrix.indices.astype(kind), matrix.indptr.astype(kind)
        return matrix

    return make


def messy(array):
    """CSR with shuffled columns, each entry split in two, and stored zeros."""
    order = np.tile([3, 0, 4, 1, 2], 2)
    values = np.hstack([array + 100.0, np.full(array.shape, -100.0)])[
        :, np.append(order[:5], order[:5] + 5)
    ]
    values = np.hstack([values, np.zeros((len(array), 1))])
    return sp.csr_array(
        (values.ravel(), np.tile(np.append(order, 0), len(array)), np.arange(len(array) + 1) * 11),
        shape=array.shape,
    )


DENSE = {
    "float32": lambda a: a.astype(np.float32),
    "float16": lambda a: a.astype(np.float16),
    "int8": lambda a: a.astype(np.int8),
    "big-endian": lambda a: a.astype(">f8"),
    "object": lambda a: a.astype(object),
    "fortran": lambda a: np.asfortranarray(a, float),
    "fortran32": lambda a: np.asfortranarray(a, np.float32),
    "every other row": lambda a: np.repeat(a.astype(float), 2, 0)[::2],
    "every other column": lambda a: np.repeat(a.astype(float), 2, -1)[..., ::2],
    "reversed": lambda a: a[::-1].astype(float)[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "lists": np.ndarray.tolist,
    "pandas": pd.DataFrame,
}
SPARSE = {
    **{
        f"{form.__name__} {kind.__name__}": with_indices(form, kind)
        for form in (sp.csr_array, sp.csc_matrix, sp.coo_array)
        for kind in (np.int32, np.int64)
    },
    **{form.__name__: form for form in (sp.lil_array, sp.dok_array, sp.bsr_array, sp.dia_array)},
    "csr32": lambda a: sp.csr_array(a.astype(np.float32)),
    "messy": messy,
}


def snapshot(value):
    return pickle.dumps(vars(value) if sp.issparse(value) else value)


@pytest.mark.parametrize("name", DENSE | SPARSE)
def test_every_form_of_a_matrix(name):
    matrix, convert = (DENSE | SPARSE)[name](A), DENSE.get(name, np.asarray)
    before = snapshot(matrix)
    result = verifier.minimize(
        sg.Linear(convert(C)),
        domain=sg.Box(-10, 10),
        constraints=sg.LinearConstraints(matrix, ub=convert(B)),
    )
    assert result.x == pytest.approx(HIGHS.x)
    for order in (1, 2, np.inf):
        assert verifier.minimize(sg.Norm(matrix, B, order)).fun == pytest.approx(
            sg.minimize(sg.Norm(A, B, order)).fun, rel=2e-6
        )
    assert snapshot(matrix) == before


@pytest.mark.parametrize(
    "name", ["float32", "fortran", "fortran32", "every other row", "read-only", "csr32"]
)
def test_these_are_read_in_place(name):
    matrix = (DENSE | SPARSE)[name](A)
    held = sg.LinearConstraints(matrix, ub=B)._a.data
    assert np.shares_memory(*((held.data, matrix.data) if sp.issparse(matrix) else (held, matrix)))


def test_small_integer_duplicates_do_not_wrap():
    matrix = sp.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])), shape=(1, 1))
    assert verifier.maximize(
        sg.Linear([1]), constraints=sg.LinearConstraints(matrix, ub=400)
    ).x == pytest.approx([2])


def test_a_memory_mapped_matrix(tmp_path):
    problem = families.tangent(50_000, 8)
    np.save(tmp_path / "rows.npy", problem.A)
    mapped = np.load(tmp_path / "rows.npy", mmap_mode="r")
    rows = sg.LinearConstraints(mapped, ub=problem.b)
    assert np.shares_memory(rows._a.data, mapped)
    assert (
        verifier.minimize(**problem.arguments() | {"constraints": rows}).x
        == sg.minimize(**problem.arguments()).x
    ).all()


def test_scipys_own_classes():
    result = sg.minimize(
        sg.Linear(C),
        domain=scipy.optimize.Bounds(-10, 10),
        constraints=scipy.optimize.LinearConstraint(A, ub=B[:, np.newaxis].ravel()),
    )
    assert result.multipliers[0] == pytest.approx(-HIGHS.ineqlin.marginals)


@pytest.mark.parametrize(
    "make",
    [
        lambda: families.tangent(200_000, 20),
        lambda: families.lad(100_000, 10),
        lambda: families.ball(20_000, 10),
        lambda: families.cover(40_000, 300),
    ],
)
def test_threads_do_not_change_the_result(make):
    arguments = make().arguments()
    one, many = (sg.minimize(**arguments, threads=threads) for threads in (1, 8))
    assert (one.fun, one.bound, one.nit, one.x.tolist()) == (
        many.fun,
        many.bound,
        many.nit,
        many.x.tolist(),
    )


def with_simd(name, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        env=os.environ | {"SUBGRAD_SIMD": name},
        capture_output=True,
        text=True,
        check=False,
    )


@pytest.mark.parametrize("name", _core.supported_simd)
def test_each_instruction_set(name):
    assert (
        with_simd(name, "-c", "from subgrad import _core; print(_core.simd)").stdout.strip() == name
    )
    here = os.path.dirname(__file__)
    chosen = [
        f"{here}/test_arrays.py::test_every_form_of_a_matrix",
        f"{here}/../paper/test_paper_iterates.py::test_screening_misses_no_row[float32-fixed_step_switching]",
    ]
    run = with_simd(name, "-m", "pytest", "-q", "-p", "no:cacheprovider", *chosen)
    assert run.returncode == 0, run.stdout


def test_an_unknown_instruction_set():
    assert (
        "SUBGRAD_SIMD is 'mmx', but this processor runs"
        in with_simd("mmx", "-c", "import subgrad").stderr
    )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e200])
@pytest.mark.parametrize("form", [np.ascontiguousarray, np.asfortranarray, sp.csr_array])
@pytest.mark.parametrize("use", ["rows", "paper", "max", "norm", "cones"])
def test_a_bad_entry_in_a_far_row_is_found(bad, form, use):
    problem = families.tangent(70_000, 5)
    problem.A[61_234, 3], problem.b[61_234] = bad, np.inf if use == "rows" else 1e6
    matrix = form(problem.A)
    arguments = {
        "objective": sg.Linear(problem.c),
        "domain": sg.Box(-1, 1),
        "constraints": sg.LinearConstraints(matrix, ub=problem.b),
    }
    others = {
        "paper": {"method": "fixed-step-switching"},
        "max": {"objective": sg.MaxAffine(matrix), "constraints": ()},
        "norm": {"objective": sg.Norm(matrix, 1, 1), "constraints": ()},
        "cones": {"constraints": sg.ConeConstraints(matrix, d=9, sizes=np.full(35_000, 2))},
    }
    with pytest.raises(ValueError, match=r"A\[61234, 3\] is (NaN|infinite|beyond)"):
        sg.minimize(**arguments | others.get(use, {}))


def broken(form, field, index, value):
    matrix = form(A.astype(float))
    (matrix.coords[1] if field == "coords" else getattr(matrix, field))[index] = value
    return sg.LinearConstraints(matrix, ub=B)


def flat(x):
    return 0.0, np.zeros(x.size)


ONE = sg.Linear([1.0, 1.0])


@pytest.mark.parametrize(
    ("make", "error", "text"),
    [
        (lambda: broken(sp.csr_array, "indices", 7, 5), ValueError, r"A.indices\[7\] = 5"),
        (lambda: broken(sp.csc_array, "indices", 7, -1), ValueError, r"A.indices\[7\] = -1"),
        (lambda: broken(sp.coo_array, "coords", 7, 10**6), ValueError, r"A.coords\[1\]\[7\]"),
        (lambda: broken(sp.csr_array, "indptr", 3, 10**6), ValueError, r"A.indptr\[4\]"),
        (lambda: broken(sp.csr_array, "indptr", -1, 10**6), ValueError, r"A.indptr\[37\]"),
        (lambda: sg.LinearConstraints(A, ub=B[1:]), ValueError, "ub has 36 entries, but needs 37"),
        (
            lambda: sg.LinearConstraints(A, np.where(np.arange(37) == 9, 99, 0), B),
            ValueError,
            r"lb\[9\] = 99",
        ),
        (
            lambda: sg.LinearConstraints(A, ub=np.where(np.arange(37) == 9, np.nan, B)),
            ValueError,
            r"ub\[9\] is NaN",
        ),
        (lambda: sg.LinearConstraints(A, ub=-np.inf), ValueError, "no number lies between"),
        (lambda: sg.LinearConstraints(A * 1j), TypeError, "A must hold real numbers"),
        (lambda: sg.LinearConstraints([[1, 2], [3]]), ValueError, "A is not a rectangular"),
        (lambda: sg.LinearConstraints(np.ones((2, 2, 2))), ValueError, "A must be a matrix"),
        (lambda: sg.LinearConstraints(np.ma.masked_less(A, 0)), ValueError, "A has masked"),
        (lambda: sg.Linear([1, np.nan]), ValueError, r"c\[1\] is NaN"),
        (lambda: sg.Linear([1, None]), ValueError, r"c\[1\] is NaN"),
        (lambda: sg.Linear([]), ValueError, "c is empty"),
        (lambda: sg.Linear(["1"]), TypeError, "c must hold real numbers"),
        (lambda: sg.Quadratic([[1, np.nan], [0, 1]]), ValueError, r"P\[0, 1\] is NaN"),
        (lambda: sg.Quadratic(A), ValueError, "P must be square"),
        (lambda: sg.minimize(sg.Quadratic([[1, 2], [2, 1]])), ValueError, "positive semidefinite"),
        (lambda: sg.minimize(sg.Quadratic([[0, 1], [1, 0]])), ValueError, "positive semidefinite"),
        (lambda: sg.maximize(sg.Quadratic(np.eye(2))), ValueError, "negative semidefinite"),
        (lambda: sg.maximize(sg.Norm(A)), ValueError, "concave"),
        (lambda: sg.Norm(A, B, 3), ValueError, "ord must be"),
        (lambda: sg.MaxOf([ONE, sg.Linear([1])]), ValueError, r"functions\[1\] has 1 variables"),
        (lambda: sg.Constraint(sg.Oracle(flat, True)), ValueError, "function must be convex"),
        (
            lambda: sg.ConeConstraints(np.ones((4, 2, 3)), np.ones((4, 3))),
            ValueError,
            "b has shape",
        ),
        (lambda: sg.ConeConstraints(np.ones((4, 2, 3)), d=[1, 2]), ValueError, "d is for 2 cones"),
        (lambda: sg.ConeConstraints(A, sizes=[30, 6]), ValueError, "sizes add up to 36"),
        (lambda: sg.L1(-1), ValueError, "weight must be at least 0"),
        (lambda: sg.Box([0, 2], 1), ValueError, r"lb\[1\] = 2"),
        (lambda: sg.Ball(0, -1), ValueError, "radius"),
        (
            lambda: sg.Euclidean(metric=[[1, 2], [2, 1]]),
            ValueError,
            "metric must be positive definite",
        ),
        (lambda: sg.Simplex(2**31), ValueError, "n must be at most"),
        (lambda: sg.Simplex().step([0.9, 0.9], [1, 1], 1), ValueError, "x is not in the domain"),
        (lambda: sg.Product([sg.Simplex(), sg.Box(0, 1)]), ValueError, "no size"),
        (lambda: sg.Subgradient([0.1, 0]), ValueError, r"steps\[1\] must be above 0"),
        (
            lambda: sg.minimize(ONE, method=sg.Subgradient(lambda k: 2.0 - k)),
            ValueError,
            r"steps\(\d+\) must be above 0",
        ),
        (
            lambda: sg.minimize(ONE, method=sg.UnboundedSwitching(gamma=[0, 2, 1])),
            ValueError,
            "gamma must be increasing",
        ),
        (
            lambda: sg.minimize(ONE, [1, 2, 3]),
            ValueError,
            "x0 has 3 variables, but objective has 2",
        ),
        (lambda: sg.minimize(ONE, [1, np.inf]), ValueError, r"x0\[1\] is infinite"),
        (lambda: sg.minimize(flat), ValueError, "number of variables is unknown"),
        (lambda: sg.minimize([1, 2]), TypeError, "objective must be a function"),
        (lambda: sg.minimize(ONE, domain=(0, 1)), TypeError, "domain must be"),
        (
            lambda: sg.minimize(ONE, constraints=[ONE]),
            TypeError,
            r"constraints\[0\] must be a block",
        ),
        (lambda: sg.minimize(ONE, regularizer=1), TypeError, "regularizer must be"),
        (lambda: sg.minimize(ONE, method="newton"), ValueError, "method must be"),
        (lambda: sg.minimize(ONE, tol=np.nan), ValueError, "tol is NaN"),
        (lambda: sg.minimize(ONE, max_iter=1.5), TypeError, "max_iter must be an integer"),
        (lambda: sg.minimize(ONE, time_limit=-1), ValueError, "time_limit"),
        (lambda: sg.minimize(ONE, threads=0), ValueError, "threads"),
        (lambda: sg.minimize(ONE, callback=3), TypeError, "callback"),
        (lambda: sg.minimize(ONE, warm_start=[0, 0]), TypeError, "warm_start"),
    ],
)
def test_bad_input_is_named(make, error, text):
    with pytest.raises(error, match=text):
        make()


def test_one_negative_eigenvalue_among_many_is_found():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((1100, 1100)))[0]
    eigenvalues = np.append(np.zeros(100), rng.uniform(1, 2, 1000))
    singular = sg.Quadratic(basis * eigenvalues @ basis.T)
    assert sg.minimize(singular, method="subgradient", max_iter=0).fun == 0
    eigenvalues[0] = -1e-5
    P, direction = basis * eigenvalues @ basis.T, abs(basis[:, 0])
    # Rounding each entry to seven digits could not have made this defect.
    assert 5e-7 * (direction @ abs(P) @ direction) < -eigenvalues[0]
    with pytest.raises(ValueError, match="positive semidefinite"):
        sg.minimize(sg.Quadratic(P))
