"""Rows from a `LinearOperator`, and `update(limits=...)`. HiGHS gives the expected values."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from verifier import verify

import subgrad as sg


class WithRows(LinearOperator):
    def __init__(self, A, spoil=lambda rows: rows):
        super().__init__(float, A.shape)
        self.A, self.spoil, self.fetched = A, spoil, 0

    def _matvec(self, x):
        return self.A @ x

    def rows(self, indices):
        self.fetched += len(indices)
        return self.spoil(self.A[indices])


KINDS = {
    "dense rows": WithRows,
    "sparse rows": lambda A: WithRows(sp.csr_array(A)),
    "rmatmat": aslinearoperator,
    "rmatvec": lambda A: LinearOperator(A.shape, A.__matmul__, A.T.__matmul__, dtype=float),
}


def polytope(seed, m=3000, n=8):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(m, n)), rng.uniform(1, 2, m), rng.normal(size=n)


def least(c, A, b):
    return linprog(c, A, b, bounds=(None, None)).fun


def solve(c, A, **limits):
    return sg.minimize(sg.Linear(c), constraints=sg.LinearConstraints(A, **limits))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spread", [0, 4])
def test_an_answer_is_proved_for_the_stored_matrix(kind, seed, spread):
    A, b, c = polytope(seed)
    units = 10 ** np.random.default_rng(seed).uniform(-spread, spread, b.size)
    optimum, A, b = least(c, A, b), A * units[:, None], b * units
    result = solve(c, KINDS[kind](A), ub=b)
    assert result.status == "optimal"
    assert result.fun == pytest.approx(optimum, rel=1e-5)
    verify(result, sg.Linear(c), constraints=sg.LinearConstraints(A, ub=b))


def test_rows_that_conflict():
    A, b, c = polytope(0)
    A, b = np.vstack([A, -A[7]]), np.append(b, -b[7] - 1)
    result = solve(c, WithRows(A), ub=b)
    assert result.status == "infeasible"
    verify(result, sg.Linear(c), constraints=sg.LinearConstraints(A, ub=b))


def test_a_ray_must_pass_the_shortest_row():
    A, b, _ = polytope(0)
    A[:, 0], c = -abs(A[:, 0]), -np.eye(8)[0]
    assert solve(c, WithRows(A), ub=b).status == "unbounded"
    result = solve(c, WithRows(np.vstack([A, -1e-9 * c])), ub=np.append(b, 5e-9))
    assert (result.status, result.fun) == ("optimal", pytest.approx(-5))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows[:, 1:], r"constraints\[0\]: A.rows\(indices\) has shape"),
        (lambda rows: rows * np.nan, "has an entry that is not finite"),
        (lambda rows: rows * 1.01, "disagrees with that entry of the product"),
        (lambda rows: rows[::-1], "disagrees with that entry of the product"),
    ],
)
def test_wrong_rows_are_refused(spoil, words):
    A, b, c = polytope(0)
    with pytest.raises(ValueError, match=words):
        solve(c, WithRows(A, spoil), ub=b)


@pytest.mark.parametrize(
    ("product", "words"),
    [
        ([1, np.nan, 1], "A @ x is NaN in row 1"),
        ([1, 1], "needs 3 entries"),
        ([1j, 1, 1], "A @ x must"),
        ([1, 1, 1], r"needs a method `rows\(indices\)`"),
    ],
)
def test_wrong_products_are_refused(product, words):
    A = LinearOperator((3, 2), lambda x: np.array(product), dtype=float)
    with pytest.raises((TypeError, ValueError), match=words):
        solve([1, 1], A, ub=0)


def test_the_papers_methods_refuse_an_operator():
    A, b, c = polytope(0)
    rows = sg.LinearConstraints(WithRows(A), ub=b)
    with pytest.raises(ValueError, match="FixedStepSwitching cannot take a LinearOperator"):
        sg.minimize(sg.Linear(c), constraints=rows, method=sg.FixedStepSwitching())


def test_an_operator_that_changes_loses_its_rows():
    A, b, c = polytope(0)
    solver = sg.Solver(sg.Linear(c), constraints=sg.LinearConstraints(WithRows(A), ub=b))
    assert solver.solve().fun == pytest.approx(least(c, A, b))
    A *= 0.5
    assert solver.solve().fun == pytest.approx(least(c, A, b))
    A *= 0.5
    solver.update(limits={0: (None, 2 * b)})
    assert solver.solve().fun == pytest.approx(least(c, A, 2 * b))


def on_dask(A):
    return pytest.importorskip("dask.array").from_array(A, chunks=(1000, -1))


@pytest.mark.parametrize("kind", [np.array, sp.csr_array, WithRows, on_dask])
def test_new_limits(kind):
    A, b, c = polytope(1)
    solver = sg.Solver(sg.Linear(c), constraints=sg.LinearConstraints(kind(A), ub=b))
    solver.solve()
    lower, upper = -1e9 * b, b
    for lb, ub in [(None, 2 * b), (-b, None), (None, b[::-1]), (-5, 3)]:
        lower = lower if lb is None else lb * np.ones(b.size)
        upper = upper if ub is None else ub * np.ones(b.size)
        given = None if ub is None else np.array(ub)
        solver.update(limits={0: (lb, given)})
        if given is not None:
            given[...] = 0  # the solver has its own copy
        result = solver.solve()
        assert result.success
        assert result.fun == pytest.approx(least(c, np.vstack([A, -A]), np.append(upper, -lower)))


def test_new_limits_keep_the_rows_found():
    A, b, c = polytope(1)
    operator = WithRows(A)
    solver = sg.Solver(sg.Linear(c), constraints=sg.LinearConstraints(operator, ub=b))
    first, cold = solver.solve(), operator.fetched
    solver.update(limits={0: (None, 1.01 * b)})
    again = solver.solve()
    assert again.fun == pytest.approx(1.01 * first.fun)
    assert again.passes == 1 < first.passes
    assert operator.fetched - cold < cold


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ([(0, 1)], "must be a dict"),
        ({2: (0, 1)}, "an index in limits"),
        ({1: (0, 1)}, "is not a LinearConstraints"),
        ({0: 1}, "must be a pair"),
        ({0: (None, [1, 2])}, "ub"),
        ({0: (9, None)}, "no number lies between"),
        ({0: (None, np.nan)}, "NaN"),
    ],
)
def test_wrong_limits_change_nothing(limits, words):
    A, b, c = polytope(1)
    blocks = [sg.LinearConstraints(A, ub=b), sg.Constraint(sg.Linear(c), 1)]
    solver = sg.Solver(sg.Linear(c), constraints=blocks)
    with pytest.raises((TypeError, ValueError), match=words):
        solver.update(objective=sg.Linear(-c), limits=limits)
    assert solver.solve().fun == pytest.approx(least(c, A, b))
