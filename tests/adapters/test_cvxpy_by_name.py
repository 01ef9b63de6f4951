"""`register`, and default options. `.ci/package` runs this on the oldest CVXPY too."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.solvers import defines

import subgrad as sg


@pytest.fixture(autouse=True)
def _registered():
    sg.cvxpy.register()


def median():
    r = np.random.default_rng(0)
    return cp.Problem(cp.Minimize(cp.norm1(r.normal(size=(99, 4)) @ cp.Variable(4) - r.random(99))))


def test_the_name_solves_and_has_the_duals():
    x = cp.Variable(2)
    disc = cp.norm(x) <= 1
    problem = cp.Problem(cp.Maximize(3 * x[0] + 4 * x[1]), [disc])
    assert problem.solve(solver="SUBGRAD", tol=1e-8) == pytest.approx(5)
    assert disc.dual_value == pytest.approx(5, rel=1e-4)
    assert isinstance(problem.solver_stats.extra_stats, sg.Result)


def test_registering_twice_changes_nothing_else():
    sg.cvxpy.register()
    assert cp.installed_solvers().count("SUBGRAD") == defines.CONIC_SOLVERS.count("SUBGRAD") == 1
    assert "SUBGRAD" not in cp.settings.SOLVERS
    x = cp.Variable(2)
    for goal in (cp.norm1(x - 1), cp.sum_squares(x - 1), cp.norm(x - 1)):
        problem = cp.Problem(cp.Minimize(goal))
        problem.solve()
        assert problem.solver_stats.solver_name != "SUBGRAD"


def test_a_perspective():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), s) + s), [x >= 3])
    assert problem.solve(solver="SUBGRAD") == pytest.approx(6, rel=1e-5)


def test_a_solver_path_goes_on_past_a_cone_that_we_lack():
    x = cp.Variable((2, 2))
    for goal, name in ((cp.sum(cp.exp(x) - x), "SUBGRAD"), (cp.sigma_max(x - 1), "CLARABEL")):
        problem = cp.Problem(cp.Minimize(goal))
        problem.solve(solver_path=[("SUBGRAD", {"tol": 1e-7}), "CLARABEL"])
        assert problem.solver_stats.solver_name == name


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_default_options_yield_to_the_calls_and_stay_with_their_instance():
    hasty = sg.cvxpy.Subgrad(max_iter=0)
    for options, status in (
        ({"solver": hasty}, "user_limit"),
        ({"solver": hasty, "max_iter": 1000}, "optimal"),
        ({"solver": "SUBGRAD"}, "optimal"),
    ):
        problem = median()
        problem.solve(**options)
        assert problem.status == status


def test_a_stall_gives_its_own_message(monkeypatch):
    with pytest.warns(UserWarning, match="SUBGRAD: Stalled: the duality gap"):
        median().solve(solver="SUBGRAD", tol=0)
    monkeypatch.setattr(sg.cvxpy, "_INACCURATE", -1)
    with pytest.raises(cp.SolverError, match="Stalled: the duality gap"):
        median().solve(solver="SUBGRAD", tol=0)


def test_a_version_that_ignores_the_tables_is_refused_and_left_alone(monkeypatch):
    def unknown(*_):
        raise cp.SolverError("The solver SUBGRAD is not installed.")

    for name, empty in (("SOLVER_MAP_CONIC", {}), ("CONIC_SOLVERS", [])):
        monkeypatch.setattr(defines, name, empty)
    monkeypatch.setattr(cp.Problem, "get_problem_data", unknown)
    with pytest.raises(RuntimeError, match=r"pass solver=subgrad\.cvxpy\.Subgrad\(\)"):
        sg.cvxpy.register()
    assert not defines.SOLVER_MAP_CONIC
    assert not defines.CONIC_SOLVERS


def test_a_refusal_lets_the_next_solver_try():
    w = cp.Variable(4, nonneg=True)
    risk = cp.quad_form(w, cp.psd_wrap(np.ones((4, 4)) - 1e-5 * np.eye(4)))
    problem = cp.Problem(cp.Minimize(risk + np.arange(4) @ w), [cp.sum(w) == 1])
    with pytest.raises(cp.SolverError, match="semidefinite"):
        problem.solve(solver="SUBGRAD")
    assert problem.solve(solver_path=["SUBGRAD", "CLARABEL"]) == pytest.approx(1, abs=1e-3)
