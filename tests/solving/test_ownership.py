"""A `Solver` answers for the data as they were when they were last passed to it."""

import gc
import os
import tracemalloc
import weakref

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import subgrad as sg

EXAMPLES = int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "150")) // 3
BOX = sg.Box(-5, 5)


class Fit:
    """The least sum of abs(X @ x - y) under A @ x <= b, on arrays that are edited in place."""

    OBJECTIVES = ("loss", "maximum", "oracle", "oracle sum")
    BLOCKS = ("rows", "cones", "function", "indexed", "separation")

    def __init__(self, r):
        self.r, self.n = r, r.integers(2, 6)
        self.kinds = {"objective": r.choice(self.OBJECTIVES), "constraints": r.choice(self.BLOCKS)}
        form = (np.array, np.asfortranarray, sp.csr_array)[r.integers(3)]
        self.X, self.y = form(r.standard_normal((20, self.n))), 3 * r.standard_normal(20)
        self.A, self.b = form(r.standard_normal((30, self.n))), r.uniform(0.1, 1, 30)
        self.passed = {}

    def objective(self):
        X, y = self.X, self.y

        def terms(x):
            return abs(X @ x - y), sp.diags_array(np.sign(X @ x - y)) @ X

        return {
            "loss": lambda: sg.Norm(X, y, 1),
            "maximum": lambda: sg.MaxOf([2 * sg.Quantile(X, y), sg.Linear(np.zeros(self.n))]),
            "oracle": lambda: lambda x: (abs(X @ x - y).sum(), np.sign(X @ x - y) @ X),
            "oracle sum": lambda: sg.OracleSum(terms, len(y)),
        }[self.kinds["objective"]]()

    def constraints(self):
        A, b = self.A, self.b

        def row(i):
            return np.eye(len(b))[i] @ A

        def worst(x):
            i = np.argmax(A @ x - b)
            return i, (A @ x - b)[i], row(i)

        return {
            "rows": lambda: sg.LinearConstraints(A, ub=b),
            "cones": lambda: sg.ConeConstraints(np.zeros(self.n), 0, -A, b),
            "function": lambda: sg.Constraint(lambda x: worst(x)[1:]),
            "indexed": lambda: sg.IndexedConstraints(
                len(b), lambda x: A @ x - b, lambda x, i: row(i)
            ),
            "separation": lambda: sg.Separation(lambda x: [worst(x)] * int(worst(x)[1] > 1e-9)),
        }[self.kinds["constraints"]]()

    def arrays(self, part):
        matrix, vector = (self.X, self.y) if part == "objective" else (self.A, self.b)
        return sp.csr_array(matrix).toarray(), vector.copy()

    def give(self, part):
        self.passed[part] = self.arrays(part)
        return {part: getattr(self, part)()}

    def edit(self, part):
        matrix, vector = (self.X, self.y) if part == "objective" else (self.A, self.b)
        entries = (vector, matrix.data if sp.issparse(matrix) else matrix)[self.r.integers(2)]
        entries *= self.r.uniform(0.5, 2, entries.shape)
        if part == "constraints" and self.r.random() < 0.2:
            vector *= -1  # which as a rule makes them infeasible, or feasible again

    def expected(self):
        """An oracle reads the arrays as they are now."""
        stored = ("loss", "maximum", "rows", "cones")
        (X, y), (A, b) = (
            self.passed[part] if kind in stored else self.arrays(part)
            for part, kind in self.kinds.items()
        )
        eye = np.eye(len(y))
        rows = np.block([[X, -eye], [-X, -eye], [A, np.zeros((len(b), len(y)))]])
        bounds = [(-5, 5)] * self.n + [(0, None)] * len(y)
        return linprog(
            np.r_[np.zeros(self.n), np.ones(len(y))], rows, np.r_[y, -y, b], bounds=bounds
        )


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_fuzz_edits_in_place(seed):
    r = np.random.default_rng([seed, 32])
    fit = Fit(r)
    given = fit.give("objective") | fit.give("constraints")
    solver = sg.Solver(x0=np.zeros(fit.n), domain=BOX, **given)
    for _ in range(8):
        result, expected = solver.solve(), fit.expected()
        assert result.status == {0: "optimal", 2: "infeasible"}[expected.status], fit.kinds
        assert not result.success or result.fun == pytest.approx(expected.fun, rel=1e-5), fit.kinds
        part = r.choice(list(fit.kinds))
        fit.edit(part)
        solver.update(**(fit.give(part) if r.random() < 0.5 else {"regularizer": None}))


def test_the_same_block_counts_anew_once_it_is_passed():
    A = np.ones((1, 1))
    block = sg.LinearConstraints(A, ub=6)
    solver = sg.Solver(sg.Linear([1]), constraints=block, maximize=True)
    A *= 2
    assert solver.solve().fun == 6
    solver.update(constraints=block)
    assert solver.solve().fun == 3


def test_a_covariance_that_is_updated_in_place():
    P = np.diag([1.0, 1.0])
    solver = sg.Solver(sg.Quadratic(P), domain=sg.Simplex())
    solver.solve()
    P[1, 1] = 3
    solver.update(objective=sg.Quadratic(P))
    assert solver.solve().x == pytest.approx([0.75, 0.25])


def test_a_read_only_view_of_a_frame_is_not_trusted():
    frame = pd.DataFrame(np.ones((1, 1)))
    A = frame.to_numpy()
    solver = sg.Solver(sg.Linear([1]), constraints=sg.LinearConstraints(A, ub=6), maximize=True)
    solver.solve()
    frame.iloc[0, 0] = 2
    solver.update(constraints=sg.LinearConstraints(A, ub=6))
    assert solver.solve().fun == 6 / A[0, 0]


def test_a_map_that_can_be_written_is_read_again(tmp_path):
    A = np.memmap(tmp_path / "rows", float, "w+", shape=(1, 1))
    solver = sg.Solver(sg.Linear([1]), maximize=True)
    for A[0, 0] in (1, 2, 3):
        solver.update(constraints=sg.LinearConstraints(A, ub=6))
        assert solver.solve().fun == 6 / A[0, 0]


@pytest.fixture
def rows():
    return np.random.default_rng(0).standard_normal((60_000, 10))


def test_an_equal_matrix_keeps_what_is_known_of_it(rows):
    solver = sg.Solver(sg.Linear(np.ones(10)), constraints=sg.LinearConstraints(rows, ub=1))
    assert solver.solve().passes >= 1
    solver.update(constraints=sg.LinearConstraints(rows.copy(), ub=1))
    assert solver.solve().passes == 0


@pytest.mark.parametrize(
    ("kind", "copies"), [("plain", 1), ("read-only", 0), ("sparse read-only", 0), ("mapped", 0)]
)
def test_what_is_copied(rows, tmp_path, kind, copies):
    A = sp.csr_array(rows) if "sparse" in kind else rows
    for array in (A.data, A.indices, A.indptr) if "sparse" in kind else [A]:
        array.flags.writeable = "read-only" not in kind
    if kind == "mapped":
        np.save(tmp_path / "rows.npy", rows)
        A = np.load(tmp_path / "rows.npy", mmap_mode="r")
    tracemalloc.start()
    solver = sg.Solver(sg.Hinge(A, -1), constraints=sg.LinearConstraints(A, ub=1))
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert round(held / rows.nbytes) == copies
    assert solver.solve().success


def test_an_oracle_keeps_its_cuts_until_it_changes_or_is_passed():
    target, calls = np.arange(12.0), []

    def distance(x):
        calls.append(x)
        return abs(x - target).sum() + 1, np.sign(x - target)

    def calls_of_a_solve():
        calls.clear()
        assert solver.solve().x == pytest.approx(target, abs=1e-5)
        return len(calls)

    solver = sg.Solver(distance, np.zeros(12))
    calls_of_a_solve()
    assert calls_of_a_solve() <= 2  # at the last point, and in the last test of the proof
    solver.update(objective=distance)
    assert calls_of_a_solve() > 2
    target += 0.25
    assert calls_of_a_solve() > 2


def test_a_state_that_is_kept_does_not_keep_its_oracle_for_ever():
    class Model:
        def oracle(self, x):
            return abs(x - 1).sum(), np.sign(x - 1)

    model = Model()
    model.states = []
    sg.minimize(model.oracle, np.zeros(3), callback=model.states.append)
    watch = weakref.ref(model)
    del model
    gc.collect()
    assert watch() is None
