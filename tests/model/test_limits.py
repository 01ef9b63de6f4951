"""The time limit covers the whole call, and no input takes time or room out of proportion."""

import bz2
import gzip
import json
import lzma
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import subgrad as sg
from subgrad._adapters import command
from subgrad._adapters.formats import lp, text
from subgrad._input import clock

LP = "Maximize\n 5 u[0] - v\nSubject To\n room: u[0] + 2 v <= 6\nEnd\n"


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr(clock, "_GRACE", 0)


def indefinite(stored):
    """Stationary at 0, and not diagonally dominant."""
    block = sp.block_diag([np.array([[1.0, 2.0], [2.0, 1.0]])] * 300, format="csr")
    return sg.Quadratic(block if stored == "sparse" else block.toarray())


@pytest.mark.parametrize("stored", ["dense", "sparse"])
def test_a_test_of_p_that_is_cut_short_leaves_no_claim(no_grace, stored):
    function = indefinite(stored)
    solver = sg.Solver(sg.Linear(np.ones(600)), domain=sg.Box(-1, 1))
    cut_short = [
        sg.minimize(function, domain=sg.Box(-1, 1), time_limit=0),
        sg.minimize(function + sg.SquaredL2(0.1), domain=sg.Box(-1, 1), time_limit=0),
        sg.minimize(sg.L1(), constraints=sg.Constraint(function, -1), time_limit=0),
        *solver.solve_many([function, function], time_limit=0),
    ]
    for result in cut_short:
        assert (result.status, result.bound, result.local_bound) == ("time_limit", -np.inf, -np.inf)
        assert "semidefinite" in result.message
    for again in (lambda: sg.minimize(function), lambda: solver.solve_many([function])):
        with pytest.raises(ValueError, match="semidefinite"):
            again()
    assert solver.solve().fun == pytest.approx(-600)


def test_a_test_of_p_that_is_cut_short_is_not_remembered(no_grace):
    function = indefinite("dense")
    function._p = function._p.frozen()  # as a Solver's copy is, which may outlive the call
    assert sg.minimize(function, domain=sg.Box(-1, 1), time_limit=0).status == "time_limit"
    with pytest.raises(ValueError, match="semidefinite"):
        sg.minimize(function, domain=sg.Box(-1, 1))


def test_the_time_includes_what_comes_before_the_first_step(monkeypatch):
    monkeypatch.setattr(clock.Clock, "elapsed", lambda self: 100.0)
    result = sg.minimize(lambda x: (x @ x, 2 * x), np.ones(3), time_limit=99)
    assert (result.status, result.nit) == ("time_limit", 0)
    assert result.time >= result.history["time"].min() >= 100


def test_the_commands_time_limit_covers_the_file(no_grace, tmp_path, capsys):
    (path := tmp_path / "model.lp").write_text(LP)
    reports = []
    for limit, code in (("0", 5), ("60", 0)):
        assert command.main(["solve", str(path), "--json", "--time-limit", limit]) == code
        reports.append(json.loads(capsys.readouterr().out))
    assert (reports[0]["status"], reports[0]["fun"]) == ("time_limit", None)
    assert reports[0].keys() == reports[1].keys()


@pytest.mark.parametrize(
    "body", [" x" + " + x" * 10**4, "\nSubject To" + "\n <= 1" * 10**4], ids=["one line", "rows"]
)
def test_a_long_lp_file_can_be_stopped(no_grace, body):
    with clock.Clock(0).polled(), pytest.raises(clock.OutOfTime):
        lp.read(f"Minimize{body}\nEnd\n")


@pytest.mark.parametrize("packed", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"NAME\n" + b"c" * 5001 + b"\n", "a line of more than 5,000"),
        (b"*\r" * 10**5, "holds more"),
    ],
    ids=["line", "size"],
)
def test_a_file_beyond_a_limit_is_refused(monkeypatch, tmp_path, packed, content, cause):
    for name, value in (("_PIECE", 1000), ("MOST_LINE_BYTES", 5000), ("MOST_BYTES", 10**5)):
        monkeypatch.setattr(text, name, value)
    (path := tmp_path / "model.mps").write_bytes(packed(content))
    with pytest.raises(ValueError, match=cause):
        sg.read_mps(path)


LONG = "q" * 10**5


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.mps", f"ROWS\n N c\nCOLUMNS\n x {LONG} 1\nENDATA\n"),
        ("a.mps", f"OBJNAME {'q ' * 10**4}\nROWS\n N c\nCOLUMNS\n x c 1\nENDATA\n"),
        ("a.lp", LP.replace("- v", f"- 2,5{LONG}")),
    ],
    ids=["name", "words", "lp"],
)
def test_a_message_quotes_little_of_a_file(tmp_path, name, content):
    (path := tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match="q") as caught:
        sg.read_mps(path)
    assert len(str(caught.value)) < 520 + len(str(path))


@pytest.mark.parametrize("argument", ["method", "max_iter", "x0", "tol", "time_limit"])
def test_a_message_quotes_little_of_an_argument(argument):
    value = np.array([LONG], object) if argument == "x0" else LONG
    with pytest.raises((TypeError, ValueError), match=argument) as caught:
        sg.minimize(sg.Linear([1]), **{argument: value})
    assert len(str(caught.value)) < 500


@pytest.mark.parametrize(
    "term", [sg.Norm(np.eye(2), 1, 1), lambda x: (abs(x - 1).sum(), np.sign(x - 1))]
)
def test_a_sum_that_holds_itself_a_thousand_times(term):
    f = sg.Linear([0, 0], 1) + term
    for _ in range(1000):
        f = f + 0.001 * f
    assert f([0, 3]) == pytest.approx(4 * 1.001**1000)
    assert sg.minimize(f).fun == pytest.approx(1.001**1000, rel=2e-6)
    assert len(repr(f)) < 400


def affine(count):
    r = np.random.default_rng(0)
    return r.standard_normal((count, 5)), r.random(count)


def least_maximum(A, b):
    return linprog(np.eye(6)[5], np.c_[A, -np.ones(len(b))], -b, bounds=(None, None)).fun


def test_maxima_of_maxima_are_one_maximum():
    A, b = affine(3000)
    f = sg.Linear(A[0], b[0])
    for row, offset in zip(A, b, strict=True):
        f = sg.MaxOf([f, sg.Linear(row, offset), f])
    result = sg.minimize(pickle.loads(pickle.dumps(f)))
    assert result.success
    assert result.fun == pytest.approx(least_maximum(A, b), rel=1e-6)


@pytest.mark.parametrize(("factor", "step"), [(0.99, 0), (1, 0.001)])
def test_maxima_within_sums_down_to_the_limit(factor, step):
    A, b = affine(201)
    f = sg.Linear(A[0], b[0])
    for row, offset in zip(A[1:], b[1:], strict=True):
        f = sg.MaxOf([factor * f + step, sg.Linear(row, offset)])
    depths = np.arange(200, -1, -1)
    result = sg.minimize(f)
    assert result.success
    optimum = least_maximum((factor**depths * A.T).T, factor**depths * b + step * depths)
    assert [result.fun, f(result.x)] == pytest.approx([optimum] * 2, rel=2e-6)
    with pytest.raises(ValueError, match="functions nest sums and maxima more than 200 deep"):
        sg.MaxOf([f + 1])


def test_maxima_whose_copies_double_are_refused():
    def doubled(f, times):
        return doubled(sg.MaxOf([f + 1, f + sg.Linear([1])]), times - 1) if times else f

    assert doubled(sg.Linear([1]), 5)([2]) == 12
    with pytest.raises(ValueError, match="functions hold more than 100,000 maxima"):
        doubled(sg.Linear([1]), 50)


@pytest.mark.parametrize(
    "make", [sg.Quantile, sg.Norm, sg.MaxAffine, sg.LinearConstraints, sg.ConeConstraints]
)
def test_a_column_that_is_given_as_a_vector(make):
    with pytest.raises(ValueError, match=r"A is one-dimensional.* A\.reshape\(-1, 1\)"):
        make(np.ones(7), np.ones(7))


def test_the_advice_for_a_custom_domain_leads_to_a_solve():
    class Space(sg.Domain):
        def step(self, x, g, lam):
            return x - lam * g

        def distance(self, x, y):
            return (x - y) @ (x - y) / 2

    def solve(method):
        rows = sg.LinearConstraints([[1]], lb=1)
        return sg.minimize(
            sg.Linear([1]), [3], domain=Space(), constraints=rows, method=method, max_iter=5000
        )

    for method in ("auto", sg.FixedStepSwitching()):
        with pytest.raises(
            ValueError, match=r"FixedStepSwitching\(DiminishingSteps\(D\)\)"
        ) as caught:
            solve(method)
        assert "auto" not in str(caught.value)
    assert solve(sg.FixedStepSwitching(sg.DiminishingSteps(2))).fun == pytest.approx(1, abs=0.1)
