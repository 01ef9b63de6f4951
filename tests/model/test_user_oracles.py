"""Oracles in Python, C, Cython, ctypes, cffi and Numba, and what goes wrong with them."""

import ctypes
import importlib.util
import shlex
import subprocess
import sys
import sysconfig

import cffi
import numpy as np
import pytest
import verifier
from c_signature import DOUBLES, ORACLE
from scipy import LowLevelCallable

import subgrad as sg

TARGET = np.array([0.5, -2.0, 1.0])
RESTARTED = sg.Subgradient(sg.RestartedSteps())
METHODS = ["auto", "subgradient", "unbounded-switching", sg.Polyak(0.0), RESTARTED]
MEMBERS = ctypes.CFUNCTYPE(
    ctypes.c_int, ctypes.c_int, DOUBLES, ctypes.c_int, DOUBLES, ctypes.c_void_p
)
SEPARATION = ctypes.CFUNCTYPE(
    ctypes.c_int,
    ctypes.c_int,
    DOUBLES,
    ctypes.POINTER(ctypes.c_int),
    ctypes.POINTER(ctypes.c_int64),
    DOUBLES,
    DOUBLES,
    ctypes.c_void_p,
)


def distance(x):
    return np.abs(x - TARGET).sum(), np.sign(x - TARGET)


def assert_solves(oracle):
    result = verifier.verify(sg.minimize(oracle, np.zeros(3)), distance, optimum=0)
    assert result.success
    assert result.x == pytest.approx(TARGET, abs=1e-5)


@pytest.fixture(scope="module")
def library(c_library):
    return ctypes.CDLL(c_library)


def test_c_with_user_data_and_without_the_gil(library):
    ctypes.c_void_p.in_dll(library, "holds_gil").value = ctypes.cast(
        ctypes.pythonapi.PyGILState_Check, ctypes.c_void_p
    ).value
    oracle = LowLevelCallable(ORACLE(("distance", library)), TARGET.ctypes.data_as(ctypes.c_void_p))
    assert_solves(oracle)
    for method in METHODS:
        assert sg.minimize(oracle, np.zeros(3), method=method, max_iter=20000).fun < 0.1
    assert (
        ctypes.c_int.in_dll(library, "calls_with_gil").value
        == 0
        < ctypes.c_int.in_dll(library, "calls").value
    )


@pytest.mark.parametrize("method", ["auto", "fixed-step-switching"])
def test_constraints_in_c(library, method):
    indexed = sg.IndexedConstraints(
        3, MEMBERS(("values", library)), MEMBERS(("subgradient", library))
    )
    separation = sg.Separation(SEPARATION(("separation", library)))
    options = {"domain": sg.Box(-4, 4), "method": method, "max_iter": 50000}
    by_index, by_key = (
        sg.maximize(sg.Linear([1, 2, 3]), constraints=block, **options)
        for block in (indexed, separation)
    )
    assert by_index.x == pytest.approx([0, 1, 2], abs=0.1)
    assert by_index.multipliers[0] == pytest.approx([1, 2, 3], rel=0.1)
    assert by_key.multipliers[0] == pytest.approx({2**40 + i: i + 1 for i in range(3)}, rel=0.1)


def test_cffi(c_library):
    ffi = cffi.FFI()
    ffi.cdef("int distance(int, double *, double *, double *, void *);")
    opened = ffi.dlopen(c_library)
    assert_solves(
        LowLevelCallable(ffi.addressof(opened, "distance"), ffi.cast("void *", TARGET.ctypes.data))
    )
    assert_solves(ffi.callback("int(int, double *, double *, double *, void *)", plain_loop))


def plain_loop(n, x, value, g, _):
    value[0] = 0.0
    for j in range(n):
        value[0] += abs(x[j] - TARGET[j])
        g[j] = np.sign(x[j] - TARGET[j])
    return 0


def test_ctypes():
    assert_solves(ORACLE(plain_loop))


def test_numba():
    import numba

    assert_solves(
        numba.cfunc("intc(intc, CPointer(float64), CPointer(float64), CPointer(float64), voidptr)")(
            plain_loop
        )
    )


CYTHON = """
from libc.math cimport copysign, fabs
from subgrad.oracle cimport wrap_oracle

cdef double[3] target = [0.5, -2.0, 1.0]

cdef api int distance(int n, double *x, double *value, double *g, void *data) noexcept nogil:
    value[0] = 0
    for j in range(n):
        value[0] += fabs(x[j] - target[j])
        g[j] = copysign(1, x[j] - target[j])
    return 0

oracle = wrap_oracle(distance, NULL)
"""


def test_cython(tmp_path):
    (tmp_path / "compiled.pyx").write_text(CYTHON)
    subprocess.run(
        [sys.executable, "-m", "cython", "-3", "-I", sg.get_include(), "compiled.pyx"],
        cwd=tmp_path,
        check=True,
    )
    link = shlex.split(sysconfig.get_config_var("LDSHARED"))
    subprocess.run(
        [*link, "-fPIC", "-I", sysconfig.get_path("include"), "compiled.c", "-o", "compiled.so"],
        cwd=tmp_path,
        check=True,
    )
    spec = importlib.util.spec_from_file_location("compiled", tmp_path / "compiled.so")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert_solves(module.oracle)
    assert_solves(LowLevelCallable.from_cython(module, "distance"))


def test_a_wrong_signature_is_refused_with_the_right_one():
    with pytest.raises(
        TypeError,
        match=r"int \(int, double \*, double \*, double \*, void \*\).*not 'double \(double\)'",
    ):
        sg.Oracle(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs))
    with pytest.raises(TypeError, match=r"C signature 'int \(int, double \*, int \*, int64_t"):
        sg.Separation(ORACLE(plain_loop))


def test_a_null_function_is_refused():
    with pytest.raises((TypeError, ValueError), match="fn"):
        sg.Oracle(ORACLE())


def test_an_error_code_raises():
    with pytest.raises(RuntimeError, match="error code 7 on call 1"):
        sg.minimize(ORACLE(lambda *_: 7), [0.0])


BUFFER = np.empty(3)


def scribbling(x):
    answer = distance(x)
    x[:] = np.nan
    return answer


def reusing(x):
    value, BUFFER[:] = distance(x)
    return value, BUFFER


@pytest.mark.parametrize(
    "oracle",
    [
        scribbling,
        reusing,
        lambda x: (np.array([distance(x)[0]]), distance(x)[1].astype(np.float32)),
        lambda x: (distance(x)[0], np.repeat(distance(x)[1], 2)[::2]),
        lambda x: [distance(x)[0], distance(x)[1].astype(int).tolist()],
        lambda x: (distance(x)[0], distance(x)[1][:, np.newaxis]),
    ],
)
def test_untidy_oracles(oracle):
    assert_solves(oracle)


def test_a_single_precision_gradient_is_not_taken_for_a_wrong_one():
    root = np.random.default_rng(0).standard_normal((9, 3)) * 30
    result = verifier.minimize(
        lambda x: (
            np.abs(root @ (x - TARGET)).sum() + 50,
            (np.sign(root @ (x - TARGET)) @ root).astype(np.float32),
        ),
        np.zeros(3),
    )
    assert result.success


@pytest.mark.parametrize(
    ("oracle", "error", "text"),
    [
        (lambda x: 1.0, TypeError, r"must return \(value, subgradient\)"),
        (lambda x: (1.0, np.ones(2)), ValueError, "subgradient of length 3"),
        (lambda x: (x, x), ValueError, "value of length 1"),
        (lambda x: (None, x), TypeError, "real numbers"),
        (lambda x: (1.0, x * 1j), TypeError, "real numbers"),
        (lambda x: (-np.inf, x), ValueError, "infinitely good"),
        (lambda x: (np.inf, x), ValueError, "infinite at the starting point"),
        (lambda x: (*distance(x), np.ones(1 + (x[0] != 0))), ValueError, "third item of one shape"),
    ],
)
def test_wrong_answers_are_named(oracle, error, text):
    with pytest.raises(error, match=text):
        sg.minimize(oracle, np.zeros(3))


@pytest.mark.parametrize("method", [*METHODS[:3], sg.Polyak(-1.0)])
@pytest.mark.parametrize("call", [1, 50])
@pytest.mark.parametrize("where", ["its value", r"subgradient\[2\]"])
def test_nan_is_reported_with_its_call(method, call, where):
    calls, root = [], np.random.default_rng(0).standard_normal((60, 20))

    def oracle(x):
        calls.append(None)
        value, g = np.abs(root @ x - 1).sum(), np.sign(root @ x - 1) @ root
        if len(calls) == call:
            value, g[2] = (np.nan, 0) if where == "its value" else (value, np.nan)
        return value, g

    with pytest.raises(ValueError, match=f"objective returned NaN (as|in) {where} on call {call}"):
        sg.minimize(oracle, np.zeros(20), method=method)


@pytest.mark.parametrize("method", ["auto", "fixed-step-switching"])
@pytest.mark.parametrize(
    ("block", "error", "text"),
    [
        (
            sg.IndexedConstraints(2, lambda x: [0, np.nan], lambda x, i: x),
            ValueError,
            r"constraints\[0\] returned NaN in values\[1\]",
        ),
        (
            sg.IndexedConstraints(2, lambda x: [0, 1], lambda x, i: [np.nan]),
            ValueError,
            "member 1 of",
        ),
        (sg.Separation(lambda x: [("a", np.nan, x)]), ValueError, r"constraints\[0\] returned NaN"),
        (sg.Separation(lambda x: [([1], 1, x)]), TypeError, "hashable"),
        (sg.Separation(lambda x: None), TypeError, "a list of"),
    ],
)
def test_wrong_answers_of_constraints(method, block, error, text):
    with pytest.raises(error, match=text):
        sg.minimize(sg.Linear([1]), domain=sg.Box(-1, 1), constraints=block, method=method)


@pytest.mark.parametrize("method", METHODS)
def test_an_exception_passes_through_unchanged(method):
    error = ZeroDivisionError("mine")

    def oracle(x):
        raise error

    with pytest.raises(ZeroDivisionError) as caught:
        sg.minimize(oracle, [0.0], method=method)
    assert caught.value is error


WRONG = {
    "wavy": lambda x: (x @ x / 10 + np.cos(3 * x).sum(), x / 5 - 3 * np.sin(3 * x)),
    "concave": lambda x: (-x @ x, -2 * x),
    "flipped": lambda x: (x @ x, -2 * x),
    "too steep": lambda x: (x @ x, 6 * x),
}


@pytest.mark.parametrize(
    ("name", "method"),
    # Short steps never leave the first of the wavy function's convex valleys.
    [
        (name, method)
        for name in WRONG
        for method in ("auto", "subgradient", "fixed-step-switching")
        if name != "wavy" or method == "auto"
    ],
)
def test_a_contradicted_cut_withdraws_the_bound(name, method):
    result = verifier.minimize(WRONG[name], [0.3, 1.4], domain=sg.Box(-4, 4), method=method)
    assert (result.status, result.bound) == ("stalled", -np.inf)
    assert "not convex" in result.message


@pytest.mark.parametrize("method", ["auto", "fixed-step-switching", "projection-switching"])
def test_a_nonconvex_constraint_is_named(method):
    outside = sg.Constraint(lambda x: (1 - x @ x, -2 * x))
    result = sg.minimize(
        sg.Linear([1, 2]),
        [0.1, 0.3],
        domain=sg.Box(0, 2),
        constraints=[sg.LinearConstraints([1, 1]), outside],
        method=method,
    )
    assert (result.status, result.bound) == ("stalled", -np.inf)
    assert "constraints[1] is not convex" in result.message


@pytest.mark.parametrize("domain", [sg.Box([-4, -4], 4), sg.Euclidean(2), sg.Simplex(3)])
def test_check_oracle(domain):
    slightly_off = {"off by 1%": lambda x: (x @ x, 2.02 * x)}
    for oracle in (WRONG | slightly_off).values():
        with pytest.raises(ValueError, match="fn is not convex, or its subgradient is wrong"):
            sg.check_oracle(oracle, domain)
    assert (
        sg.check_oracle(lambda x: (np.abs(x - 0.3).sum() + x @ x, np.sign(x - 0.3) + 2 * x), domain)
        is None
    )
    assert sg.check_oracle(WRONG["concave"], domain, concave=True) is None
    assert (
        sg.check_oracle(
            sg.Oracle(lambda x: (np.sqrt(np.linalg.norm(x)), x), quasiconvex=True), domain
        )
        is None
    )
