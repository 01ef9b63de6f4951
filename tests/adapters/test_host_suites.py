"""SciPy's and CVXPY's own tests for a solver, from the installed packages."""

import inspect
from functools import partial
from typing import ClassVar

import cvxpy as cp
import pytest
from cvxpy.tests import solver_test_helpers as cvxpy_tests
from cvxpy.tests import test_constant_atoms as atom_tests
from cvxpy.tests import test_dgp2dcp as geometric_tests
from numpy.testing import assert_allclose
from scipy.optimize.tests import test_linprog as scipy_tests

import subgrad as sg

NO_INTEGERS = "subgrad has no integer variables"
SEMIDEFINITE = "subgrad has no semidefinite cone"
BOUNDS_AS_ROWS = "it asserts that bounds arrive as bounds; we take them as rows, on purpose"

NOT_FOR_LINPROG = {
    "test_integrality_without_highs": "we refuse integers, where SciPy's old methods relax them",
    "test_maxiter": "it needs a method that takes more than three steps on its problem",
}
NOT_FOR_CVXPY = {
    **{f"test_mi_lp_{i}": NO_INTEGERS for i in range(7)},
    "test_mi_socp_1": NO_INTEGERS,
    "test_mi_socp_2": NO_INTEGERS,
    "test_lp_7": "it is for the multiple-precision solver SDPA, which it imports",
    "test_lp_bound_attr": BOUNDS_AS_ROWS,
    "test_qp_bound_attr": BOUNDS_AS_ROWS,
    "test_mi_pcp_0": NO_INTEGERS,
    "test_psd_cone": SEMIDEFINITE,
    "test_sdp_pcp_1": SEMIDEFINITE,
}


def linprog(*arguments, options=None, **others):
    """SciPy's tests compare to 1e-8, which our default tolerance does not promise."""
    options = {"tol": 1e-9} | (options or {})
    options.pop("presolve", None)
    return sg.linprog(*arguments, options=options, **others)


class TestLinprog(scipy_tests.LinprogCommonTests):
    method = "highs"  # which we ignore; the tests then expect what SciPy's default method does
    options: ClassVar = {"presolve": False}  # or some tests expect an answer in no steps

    test_dual_feasibility = scipy_tests.LinprogHiGHSTests.test_dual_feasibility
    test_complementary_slackness = scipy_tests.LinprogHiGHSTests.test_complementary_slackness

    @pytest.fixture(autouse=True)
    def _our_linprog(self, request, monkeypatch):
        if reason := NOT_FOR_LINPROG.get(request.node.originalname):
            pytest.skip(reason)
        monkeypatch.setattr(scipy_tests, "linprog", linprog)

    def test_marginals(self, monkeypatch):
        # Its finite differences turn one rounding of `fun` into 4e-11, and compare that with 0.
        monkeypatch.setattr(scipy_tests, "assert_allclose", partial(assert_allclose, atol=1e-9))
        scipy_tests.LinprogHiGHSTests.test_marginals(self)


def cvxpy_cases():
    for kind in ("LPs", "QPs", "SOCPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems"):
        suite = getattr(cvxpy_tests, f"StandardTest{kind}", None)  # older versions lack some
        for name, test in inspect.getmembers(suite):
            if name.startswith("test_"):
                reason = NOT_FOR_CVXPY.get(name)
                marks = [pytest.mark.skip(reason=reason)] if reason else []
                yield pytest.param(test, id=f"{kind}.{name}", marks=marks)


@pytest.mark.parametrize("test", list(cvxpy_cases()))
def test_cvxpy(test):
    test(solver=sg.cvxpy.Subgrad())


@pytest.mark.parametrize(("atom", "sense"), atom_tests.atoms_minimize + atom_tests.atoms_maximize)
def test_an_atom_of_cvxpy(atom, sense, monkeypatch):
    """It passes over what the solver refuses, which is the semidefinite atoms."""
    sg.cvxpy.register()
    monkeypatch.setattr(atom_tests, "SOLVERS_TO_TRY", ["SUBGRAD"])
    monkeypatch.setitem(atom_tests.SOLVER_TO_TOL, "SUBGRAD", atom_tests.SOLVER_TO_TOL[cp.CLARABEL])
    atom_tests.test_constant_atoms(atom, sense)


class TestGeometricPrograms(geometric_tests.TestDgp2Dcp):
    @pytest.fixture(autouse=True)
    def _our_solver(self, monkeypatch):
        monkeypatch.setattr(geometric_tests, "SOLVER", sg.cvxpy.Subgrad())
