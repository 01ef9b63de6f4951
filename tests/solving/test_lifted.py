"""Losses that a modelling tool has written with a variable for each row."""

import cvxpy as cp
import highspy
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
import verifier

import subgrad as sg
from benchmarks.problems import loss_families
from benchmarks.scripts.hosts import standard_form

M, N = 210, 5
ATOMS = {
    "abs": lambda r: cp.sum(cp.multiply(np.linspace(0.5, 2, M), cp.abs(r))),
    "norm1": cp.norm1,
    "pos": lambda r: cp.sum(cp.pos(r)),
    "neg": lambda r: cp.sum(cp.neg(r)),
    "maximum": lambda r: cp.sum(cp.maximum(0.9 * r, -0.1 * r)),
    "huber": lambda r: cp.sum(cp.huber(r, 0.7)),
    "sum_squares": cp.sum_squares,
    "square": lambda r: cp.sum(cp.square(r)),
    "sum_largest": lambda r: cp.sum_largest(r, 20),
    "cvar": lambda r: cp.cvar(r, 0.95),
    "dead zone": lambda r: cp.sum(cp.pos(cp.abs(r) - 0.5)),
    "squared hinge": lambda r: cp.sum_squares(cp.pos(r)),
    "one-sided huber": lambda r: cp.sum(cp.huber(cp.neg(r), 0.7)),
    "largest abs": lambda r: cp.sum_largest(cp.abs(r), 20),
}
WITH_THRESHOLD = ("sum_largest", "cvar", "largest abs")
atoms = pytest.mark.parametrize("atom", ATOMS)


def residuals(x):
    r = np.random.default_rng(0)
    A = r.standard_normal((M, N))
    return A @ x - (A @ np.linspace(-1, 1, N) + r.standard_t(4, M))


def in_the_objective(atom):
    x = cp.Variable(N)
    rules = [x >= -0.6, cp.sum(x) == 0.5, x[4] + 0.5 * x[3] <= 0.9]
    return cp.Problem(cp.Minimize(ATOMS[atom](residuals(x))), rules)


def under_a_constraint(atom):
    x = cp.Variable(N)
    cap = 1.2 * ATOMS[atom](residuals(np.linspace(-1, 1, N))).value
    rules = [ATOMS[atom](residuals(x)) <= cap, cp.sum(x) == 0.1, x >= -1.05]
    return cp.Problem(cp.Maximize(np.array([-1, 0.5, 2, -0.3, 1]) @ x), rules)


def by_hand():
    """Rockafellar and Uryasev's program, in which the added variables are the user's own."""
    x, level, excess = cp.Variable(N), cp.Variable(), cp.Variable(M)
    rules = [excess >= 0, excess >= residuals(x) - level, x >= 0, cp.sum(x) == 1]
    return cp.Problem(cp.Minimize(level + cp.sum(excess) / (0.05 * M)), rules)


def through_an_equation(cost, cap):
    x, excess, loss = cp.Variable(N), cp.Variable(M), cp.Variable()
    rules = [excess >= 0, excess >= residuals(x), loss == cp.sum(excess), x >= -1.05]
    rules += [loss <= cap] if cap else []
    return cp.Problem(cp.Minimize(cost * loss - 9 * x[2]), rules)


def beside_a_cone(atom, capped):
    x = cp.Variable(N)
    loss, ball = ATOMS[atom](residuals(x)), cp.norm(x) <= 1.5
    if not capped:
        return cp.Problem(cp.Minimize(loss + 5 * cp.norm(x[:3] - 1)), [ball])
    cap = 1.2 * ATOMS[atom](residuals(np.linspace(-0.9, 0.9, N))).value
    return cp.Problem(cp.Maximize(x[4] - cp.sum_squares(x[:2] + x[1:3]) / 9), [ball, loss <= cap])


def assert_as_clarabel(build):
    ours, theirs = build(), build()
    ours.solve(solver=sg.cvxpy.Subgrad())
    theirs.solve(solver="CLARABEL")
    assert (ours.status, theirs.status) == (cp.OPTIMAL, cp.OPTIMAL)
    assert ours.value == pytest.approx(theirs.value, rel=2e-6)
    for found, expected in zip(ours.variables(), theirs.variables(), strict=True):
        assert found.value == pytest.approx(expected.value, abs=1e-3)
    for found, expected in zip(ours.constraints, theirs.constraints, strict=True):
        accuracy = 2e-3 * np.abs(expected.dual_value).max() + 1e-5
        assert found.dual_value == pytest.approx(expected.dual_value, abs=accuracy)


@atoms
@pytest.mark.parametrize("place", [in_the_objective, under_a_constraint])
def test_an_atom_gives_clarabels_values_and_duals(place, atom):
    assert_as_clarabel(lambda: place(atom))


def test_the_users_own_added_variables_and_their_duals_are_restored():
    assert_as_clarabel(by_hand)


@pytest.mark.parametrize(("cost", "cap"), [(1, None), (0, 140)])
def test_a_variable_that_stands_for_the_loss(cost, cap):
    assert_as_clarabel(lambda: through_an_equation(cost, cap))


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("atom", ["norm1", "huber", "cvar"])
def test_an_atom_beside_a_cone(atom, capped):
    assert_as_clarabel(lambda: beside_a_cone(atom, capped))


def test_a_threshold_below_the_inner_loss():
    """Fewer than k residuals are positive, so the outer loss charges for the inner one's zeros."""

    def build():
        x = cp.Variable(N)
        loss = cp.sum_largest(cp.pos(residuals(x) - 2), M // 2)
        return cp.Problem(cp.Minimize(loss + cp.sum_squares(x)))

    assert_as_clarabel(build)


def steps_of(problem):
    """Each step's state, with the places of the model's one variable in it."""
    states = []
    problem.solve(solver=sg.cvxpy.Subgrad(), callback=states.append)
    (x,), result = problem.variables(), problem.solver_stats.extra_stats
    windows = np.lib.stride_tricks.sliding_window_view(result.x, N)
    (first,) = np.flatnonzero((windows == x.value).all(axis=1))
    assert [state.nit for state in states] == list(range(1, result.nit + 1))
    assert states
    return [(state, np.arange(first, first + N)) for state in states]


@atoms
def test_a_capped_atom_is_undone(atom):
    x = cp.Variable(N)
    cap = 1.2 * ATOMS[atom](residuals(np.linspace(-1, 1, N))).value
    problem = cp.Problem(cp.Minimize(x[2]), [ATOMS[atom](residuals(x)) <= cap])
    for state, own in steps_of(problem):
        assert state.fun == state.x[own][2]
        assert state.bound <= problem.value + 1e-9
    assert problem.status == cp.OPTIMAL
    assert problem.solver_stats.extra_stats.stats["columns_kept"] <= N + 1


@pytest.mark.parametrize("atom", ["norm1", "sum_squares", "cvar"])
def test_a_cap_with_room_to_spare_has_no_price(atom):
    x = cp.Variable(N, bounds=[-1, 1])
    cap = ATOMS[atom](residuals(x)) <= 1.01 * ATOMS[atom](residuals(np.ones(N))).value
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [cap])
    assert problem.solve(solver=sg.cvxpy.Subgrad()) == pytest.approx(N, rel=1e-6)
    assert cap.dual_value == 0


@pytest.mark.parametrize("atom", [atom for atom in ATOMS if atom != "largest abs"])
def test_an_atom_is_undone(atom):
    """At every step the added variables are at their best, which an interior method's are not."""
    for state, own in steps_of(in_the_objective(atom)):
        r = residuals(state.x[own])
        if atom in WITH_THRESHOLD:  # one variable is a threshold, and the rest excesses
            added = np.delete(state.x, own)
            excesses = (np.maximum(r - added[k], 0) - np.delete(added, k) for k in (0, -1))
            assert min(np.abs(error).max() for error in excesses) <= 1e-10
        else:
            assert state.fun == pytest.approx(ATOMS[atom](r).value, rel=1e-10)


@atoms
def test_contradictory_rows_beside_an_atom_are_infeasible(atom):
    x = cp.Variable(N)
    problem = cp.Problem(cp.Minimize(ATOMS[atom](residuals(x))), [x >= 1, cp.sum(x) <= N - 1])
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert problem.status == cp.INFEASIBLE
    floors, total = (rule.dual_value for rule in problem.constraints)
    assert total > 0
    assert floors == pytest.approx(np.full(N, total), rel=1e-6)


@pytest.mark.parametrize("atom", ["norm1", "huber", "cvar", "sum_squares"])
def test_a_cap_below_the_least_loss_is_infeasible(atom):
    free, capped = (ATOMS[atom](residuals(cp.Variable(N))) for _ in range(2))
    least = cp.Problem(cp.Minimize(free)).solve(solver="CLARABEL")
    problem = cp.Problem(cp.Minimize(0), [capped <= 0.9 * least])
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert problem.status == cp.INFEASIBLE


@pytest.mark.parametrize("atom", ["norm1", "pos", "maximum", "huber", "cvar"])
def test_a_slope_steeper_than_the_loss_is_unbounded(atom):
    x = cp.Variable(N)
    problem = cp.Problem(cp.Minimize(ATOMS[atom](residuals(x)) - 10 * M * x[0]))
    problem.solve(solver=sg.cvxpy.Subgrad())
    assert problem.status == cp.UNBOUNDED


def quantile_program(m=301, q=0.8):
    return standard_form(loss_families.quantile(m, N, q))


def arguments_of(program):
    return {
        "objective": sg.Linear(program["c"]),
        "domain": sg.Box(np.zeros(program["c"].size), np.inf),
        "constraints": [sg.LinearConstraints(program["A_eq"], program["b_eq"], program["b_eq"])],
    }


def difference(z):
    return np.append(z[:N] - z[N : 2 * N], z[2 * N :])


@pytest.mark.parametrize(("m", "q"), [(301, 0.5), (2501, 0.9)])
def test_linprog_on_the_standard_form_gives_highs_solution_and_marginals(m, q):
    program = quantile_program(m, q)
    ours, theirs = sg.linprog(**program), scipy.optimize.linprog(**program)
    assert (ours.status, theirs.status) == (0, 0)
    assert ours.fun == pytest.approx(theirs.fun, rel=1e-6)
    assert difference(ours.x) == pytest.approx(difference(theirs.x), abs=1e-4)
    assert ours.con == pytest.approx(0, abs=1e-9)
    for name in ("eqlin", "lower", "upper"):
        assert ours[name].marginals == pytest.approx(theirs[name].marginals, abs=1e-4)


def test_the_standard_form_in_an_mps_file(tmp_path):
    program, highs = quantile_program(), highspy.Highs()
    A, b, c = sp.csr_array(program["A_eq"]), program["b_eq"], program["c"]
    highs.silent()
    highs.addVars(c.size, np.zeros(c.size), np.full(c.size, np.inf))
    highs.changeColsCost(c.size, np.arange(c.size), c)
    highs.addRows(b.size, b, b, A.nnz, A.indptr, A.indices, A.data)
    highs.writeModel(str(tmp_path / "fit.mps"))
    highs.run()
    model = sg.read_mps(tmp_path / "fit.mps")
    result = verifier.minimize(**model, optimum=highs.getObjectiveValue())
    assert result.success
    assert -result.multipliers[0] == pytest.approx(highs.getSolution().row_dual, abs=1e-4)


def test_an_infeasible_standard_form_has_a_certificate_on_the_rows_as_given():
    program = quantile_program()
    arguments, row = arguments_of(program), np.zeros((1, program["c"].size))
    row[0, [0, N]] = 1, -1
    arguments["constraints"] += [sg.LinearConstraints(row, lb=2), sg.LinearConstraints(row, ub=1)]
    assert verifier.minimize(**arguments).status == "infeasible"


def test_an_unbounded_standard_form_has_a_ray_in_the_variables_as_given():
    program = quantile_program()
    program["c"][[0, N]] = -1000, 1000
    assert scipy.optimize.linprog(**program).status == 3
    assert verifier.minimize(**arguments_of(program)).status == "unbounded"


def test_a_callback_sees_whole_points_with_each_pair_at_its_best():
    program, states = quantile_program(2501), []
    assert verifier.minimize(**arguments_of(program), callback=states.append).success
    assert len(states) > 1
    for state in states:
        assert state.x.shape == program["c"].shape
        r = program["b_eq"] - program["A_eq"][:, : 2 * N] @ state.x[: 2 * N]
        assert np.allclose(state.x[2 * N :], np.maximum(np.append(r, -r), 0), 1e-10, 1e-10)
        assert not np.minimum(state.x[:N], state.x[N : 2 * N]).any()
        assert state.fun == pytest.approx(program["c"] @ state.x, rel=1e-10)


def test_a_callback_stops_the_run():
    program, states = quantile_program(2501), []

    def stop(state):
        states.append(state)
        return True

    result = verifier.minimize(**arguments_of(program), callback=stop)
    assert (result.status, len(states)) == ("stopped", 1)
    assert result.fun <= states[0].fun * (1 + 1e-12)
