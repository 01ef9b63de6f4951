"""An infeasible result lists the rows that conflict, largest weight first."""

import pickle
import re

import cvxpy as cp
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

import subgrad as sg
from subgrad._adapters.command import main
from subgrad._solving.session import _without_claims

# Row 0 has no part in it. Rows 1 and 2 have the weights 1 and -10.
A, LB, UB = np.array([[1, 0], [10, 10], [1, 1.0]]), [-np.inf, -np.inf, 2], [9, 10, np.inf]


def listed(text):
    lines = str(text).split("conflict: ")[1].splitlines()
    return [re.sub(r"[\d.e-]+\)$", "", line.strip()) for line in lines]


def solved(*blocks):
    return sg.minimize(sg.Linear([1, 1]), constraints=blocks)


@pytest.mark.parametrize("form", [np.array, sp.csr_array, da.from_array])
def test_rows_by_their_indices(form):
    result = solved(sg.LinearConstraints([[0, 1]], ub=99), sg.LinearConstraints(form(A), LB, UB))
    assert listed(result) == ["constraints[1][2] (weight ", "constraints[1][1] (weight +"]
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_rows_by_their_labels():
    result = solved(sg.LinearConstraints(pd.DataFrame(A, ["wood", "labour", "orders"]), LB, UB))
    assert [line.split()[3] for line in listed(result)] == ["orders", "labour"]


def test_a_function_and_the_keys_of_a_separation():
    cuts = sg.Separation(lambda x: [("east", 5 - x[0], np.array([-1.0, 0]))])
    lines = sorted(listed(solved(sg.Constraint(sg.Norm(np.eye(2)), 1), cuts)))
    assert lines == ["constraints[0] (weight +", "constraints[1]['east'] (weight +"]


def test_a_long_conflict_is_cut_short():
    rises = sg.LinearConstraints(np.diff(np.eye(31), axis=0), lb=1)
    lines = listed(sg.minimize(sg.Linear(np.ones(31)), domain=sg.Box(0, 29.5), constraints=rises))
    assert lines[10:] == ["and 20 more in the certificate"]


def test_a_feasible_result_has_none():
    assert "conflict" not in str(solved(sg.LinearConstraints(A[2:], lb=2)))


def test_it_is_withdrawn_with_its_certificate():
    result = solved(sg.LinearConstraints(A, LB, UB))
    assert "conflict" in str(result)
    assert "conflict" not in str(_without_claims(result))


def test_a_file_has_its_own_names(tmp_path, capsys):
    path = tmp_path / "plan.lp"
    path.write_text(
        "Min\n x\nst\n wood: x <= 9\n labour: 10 x + 10 y <= 10\n orders: x + y >= 2\nEnd\n"
    )
    assert main(["solve", str(path)]) == 3
    expected = ["orders (weight ", "labour (weight +"]
    assert listed(capsys.readouterr().out) == expected
    assert listed(sg.Solver(**sg.read_mps(path)).solve()) == expected


def test_linprog_has_its_own_names(capsys):
    sg.linprog([1, 1], A[:2], UB[:2], A[2:], [2], options={"disp": True})
    assert listed(capsys.readouterr().out) == ["A_eq[0] (weight ", "A_ub[1] (weight +"]


def test_cvxpy_has_its_ids():
    x = cp.Variable(2)
    caps, orders = A[:2] @ x <= UB[:2], cp.sum(x) == 2
    problem = cp.Problem(cp.Minimize(x[0]), [caps, orders])
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert [line.split(" (")[0] for line in listed(problem.solver_stats.extra_stats)] == [
        f"the constraint with id {orders.id}, entry 0",
        f"the constraint with id {caps.id}, entry 1",
    ]
