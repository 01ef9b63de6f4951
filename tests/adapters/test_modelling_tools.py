"""Pyomo, PuLP and linopy. One program is written in each, and solved by the host's HiGHS too."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
import xarray as xr

import subgrad as sg
import subgrad.pyomo

linopy = pytest.importorskip("linopy")
INF = np.inf


@dataclass
class Plan:
    cost: np.ndarray
    A: np.ndarray
    signs: list
    b: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    maximize: bool = False
    constant: float = 0.0
    squares: float = 0.0
    integer: bool = False


def plan(seed=0, **changes):
    r = np.random.default_rng(seed)
    A, x = r.standard_normal((14, 6)), r.uniform(0, 0.3, 6)
    signs = ["<="] * 7 + [">="] * 6 + ["=="]
    b = A @ x + np.r_[r.uniform(0.5, 2, 7), -r.uniform(0.5, 2, 6), 0]
    lower, upper = np.array([0, 0, -INF, -INF, -0.1, 0]), np.array([0.3, INF, 0.4, INF, 0.5, 9])
    return replace(Plan(r.standard_normal(6), A, signs, b, lower, upper), **changes)


def related(left, sign, right):
    return left <= right if sign == "<=" else left >= right if sign == ">=" else left == right


def limit(value):
    return float(value) if np.isfinite(value) else None


def pyomo_model(p):
    m, n = pyo.ConcreteModel(), len(p.cost)
    domain = pyo.Integers if p.integer else pyo.Reals
    m.x = pyo.Var(
        range(n), within=domain, bounds=lambda _, j: (limit(p.lower[j]), limit(p.upper[j]))
    )

    def product(a):
        return sum(float(a[j]) * m.x[j] for j in range(n))

    m.row = pyo.Constraint(
        range(len(p.b)), rule=lambda _, i: related(product(p.A[i]) + 2, p.signs[i], p.b[i] + 2)
    )
    square = p.squares * ((m.x[0] + m.x[1]) ** 2 + sum(x**2 for x in m.x.values()))
    goal = product(p.cost) + p.constant + (square if p.squares else 0)
    m.goal = pyo.Objective(expr=goal, sense=pyo.maximize if p.maximize else pyo.minimize)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def by_pyomo(p, ours):
    m = pyomo_model(p)
    results = pyo.SolverFactory("subgrad" if ours else "highs").solve(m, load_solutions=ours)
    status = str(results.solver.termination_condition)
    if status != "optimal":
        assert all(x.value is None for x in m.x.values())
        return status, None
    if not ours:
        m.solutions.load_from(results)
    assert results.problem.upper_bound == pytest.approx(pyo.value(m.goal), rel=1e-6)
    values = [x.value for x in m.x.values()], [m.rc[x] for x in m.x.values()]
    return status, np.hstack([pyo.value(m.goal), *values, [m.dual[row] for row in m.row.values()]])


def pulp_model(p):
    lp = pulp.LpProblem("plan", pulp.LpMaximize if p.maximize else pulp.LpMinimize)
    kind = pulp.LpInteger if p.integer else pulp.LpContinuous
    bounds = enumerate(zip(p.lower, p.upper, strict=True))
    x = [lp.add_variable(f"x{j}", limit(low), limit(high), kind) for j, (low, high) in bounds]
    lp += pulp.lpDot(p.cost.tolist(), x) + p.constant
    for i, (a, sign, b) in enumerate(zip(p.A, p.signs, p.b, strict=True)):
        lp += related(pulp.lpDot(a.tolist(), x), sign, float(b)), f"row({i})"
    return lp


def pulp_values(lp, sign=1):
    x, rows = lp.variables(), lp.constraints()
    duals = sign * np.array([v.dj for v in x] + [row.pi for row in rows])
    return np.hstack([lp.objective.value(), [v.varValue for v in x], duals])


def by_pulp(p, ours):
    lp = pulp_model(p)
    status = pulp.LpStatus[lp.solve(sg.pulp.Subgrad() if ours else pulp.HiGHS(msg=False))].lower()
    # PuLP negates a maximum for HiGHS, and leaves the duals negated. Its default solver does not.
    return status, pulp_values(lp, -1 if p.maximize and not ours else 1) if lp.status == 1 else None


def linopy_model(p):
    m, columns = linopy.Model(), pd.RangeIndex(len(p.cost), name="j")
    x = m.add_variables(
        *(pd.Series(v, columns) for v in (p.lower, p.upper)), name="x", integer=p.integer
    )
    rows = {"i": range(len(p.b))}
    signs, b = (xr.DataArray(v, rows) for v in ([s.replace("==", "=") for s in p.signs], p.b))
    m.add_constraints((xr.DataArray(p.A, rows | {"j": columns}) * x).sum("j"), signs, b, name="row")
    # linopy's objective has no constant, so its users fix a variable, as PyPSA does.
    goal = (pd.Series(p.cost, columns) * x).sum() + p.constant * m.add_variables(1, 1, name="one")
    if p.squares:
        first, second = x.isel(j=0, drop=True), x.isel(j=1, drop=True)
        pair = first * first + 2 * first * second + second * second
        goal = p.squares * (pair + (x * x).sum()) + goal
    m.add_objective(goal, sense="max" if p.maximize else "min")
    return m


def by_linopy(p, ours):
    m = linopy_model(p)
    status, condition = sg.linopy.solve(m) if ours else m.solve("highs", output_flag=False)
    assert (m.status, m.termination_condition) == (status, condition)
    if status != "ok":
        return condition, None
    return condition, np.hstack([m.objective.value, m.solution["x"], m.dual["row"]])


HOSTS = pytest.mark.parametrize("host", [by_pyomo, by_pulp, by_linopy])


def assert_agrees(host, p, expected, tolerance=1e-7):
    (status, ours), (their_status, theirs) = host(p, True), host(p, False)
    assert status == their_status == expected
    assert ours is None if theirs is None else ours == pytest.approx(theirs, abs=tolerance)


@HOSTS
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("maximize", [False, True])
def test_values_and_duals(host, seed, maximize):
    assert_agrees(host, plan(seed, maximize=maximize, constant=7.5), "optimal")


@pytest.mark.parametrize("host", [by_pyomo, by_linopy])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadratic_objective(host, sign):
    assert_agrees(host, plan(squares=0.2 * sign, maximize=sign < 0, constant=3), "optimal", 1e-5)


@HOSTS
def test_an_infeasible_model_names_the_rows_that_conflict(host, caplog):
    p = plan()
    p.A[8], p.b[8] = 2 * p.A[3], 2 * p.b[3] + 0.01
    assert_agrees(host, p, "infeasible")
    listed = caplog.text.split("conflict: ")[1].translate(str.maketrans("()", "[]")).splitlines()
    assert listed[0].startswith("row[3] [weight +")
    assert listed[1].lstrip().startswith("row[8] [weight -")


@HOSTS
def test_crossed_bounds_are_infeasible(host):
    p = plan()
    p.lower[0] = 1
    assert host(p, True) == ("infeasible", None)


@HOSTS
@pytest.mark.parametrize("maximize", [False, True])
def test_an_unbounded_model(host, maximize):
    p = plan(maximize=maximize)
    p.A[:, 3] = np.r_[-np.ones(7), np.ones(6), 0]
    p.cost[3] = 1 if maximize else -1
    assert_agrees(host, p, "unbounded")


@HOSTS
def test_integers_are_refused_by_name(host):
    with pytest.raises(ValueError, match=r"6 integer .* such as x\[?0.* the relaxation"):
        host(plan(integer=True), True)


def test_each_remedy_for_integers_works():
    optimum, p = by_pulp(plan(), False)[1][0], plan(integer=True)
    lp, concrete, labelled = pulp_model(p), pyomo_model(p), linopy_model(p)
    lp.solve(sg.pulp.Subgrad(mip=False))
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(concrete)
    pyo.SolverFactory("subgrad").solve(concrete)
    labelled.variables.relax()
    sg.linopy.solve(labelled)
    assert lp.objective.value() == pytest.approx(optimum)
    assert labelled.objective.value == pytest.approx(optimum)
    assert pyo.value(concrete.goal) >= optimum - 1e-9  # Pyomo has rounded the bounds


def test_a_run_that_is_cut_short_puts_no_infeasible_point_on_the_model():
    lp, concrete, labelled = pulp_model(plan()), pyomo_model(plan()), linopy_model(plan())
    lp.solve(sg.pulp.Subgrad())
    assert lp.solve(sg.pulp.Subgrad(max_iter=0)) == pulp.LpStatusNotSolved
    assert lp.variables()[0].varValue is None
    results = pyo.SolverFactory("subgrad").solve(concrete, options={"max_iter": 0})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert concrete.x[0].value is None
    sg.linopy.solve(labelled)
    assert sg.linopy.solve(labelled, max_iter=0) == ("warning", "iteration_limit")
    assert "solution" not in labelled.variables["x"].data


@pytest.mark.filterwarnings("ignore:PULP_CBC_CMD")
@pytest.mark.parametrize("maximize", [False, True])
def test_pulp_has_the_signs_and_slacks_of_its_default_solver(maximize):
    if not pulp.PULP_CBC_CMD().available():
        pytest.skip("PuLP ships no CBC for this platform")
    ours, theirs = pulp_model(plan(maximize=maximize)), pulp_model(plan(maximize=maximize))
    ours.solve(sg.pulp.Subgrad())
    theirs.solve(pulp.PULP_CBC_CMD(msg=False))
    assert pulp_values(ours) == pytest.approx(pulp_values(theirs), abs=1e-6)
    slacks = [[row.slack for row in lp.constraints()] for lp in (ours, theirs)]
    assert slacks[0] == pytest.approx(slacks[1], abs=1e-6)


def test_pulp_without_an_objective():
    lp = pulp.LpProblem()
    x = lp.add_variable("x")
    lp += 2 * x == 3
    assert lp.solve(sg.pulp.Subgrad()) == pulp.LpStatusOptimal
    assert x.value() == pytest.approx(1.5)


def test_pyomo_with_ranges_fixed_variables_parameters_and_blocks():
    m = pyo.ConcreteModel()
    m.x, m.y, m.on = pyo.Var(), pyo.Var(within=pyo.NonNegativeReals), pyo.Var(within=pyo.Binary)
    m.cap, m.part = pyo.Param(initialize=4, mutable=True), pyo.Block()
    m.on.fix(1)
    m.part.band = pyo.Constraint(expr=(1, m.x + m.y * m.on, m.cap))
    m.rounded = pyo.Constraint(expr=0.1 * m.on + 0.2 == 0.3)
    m.off = pyo.Constraint(expr=m.x <= 0)
    m.off.deactivate()
    m.goal = pyo.Objective(expr=2 * m.x + m.y + m.on, sense=pyo.maximize)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with pyo.SolverFactory("subgrad") as solver:
        solver.options["tol"] = 1e-9
        pyo.assert_optimal_termination(solver.solve(m))
        assert (pyo.value(m.goal), m.dual[m.part.band]) == pytest.approx((9, 2))
        m.cap = 5
        m.solutions.load_from(solver.solve(m, load_solutions=False))
        assert m.x.value == pytest.approx(5)


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (lambda m: pyo.Constraint(expr=m.x[0] ** 2 <= 1), "more must be linear"),
        (lambda m: pyo.Objective(expr=m.x[0]), "2 active objectives"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint"),
    ],
)
def test_what_pyomo_cannot_pass_is_refused(component, words):
    m = pyomo_model(plan())
    m.more = component(m)
    with pytest.raises(ValueError, match=words):
        subgrad.pyomo.Subgrad().solve(m)


def test_an_unknown_option_is_refused():
    with pytest.raises(ValueError, match="no option 'mipgap'"):
        pyo.SolverFactory("subgrad").solve(pyomo_model(plan()), options={"mipgap": 0.1})


def test_linopy_with_masks_and_without_constraints():
    m, hours = linopy.Model(), pd.date_range("2025-01-01", periods=3, freq="h", name="hour")
    is_on = pd.Series([True, False, True], hours)
    x = m.add_variables(0, 5, coords=[hours], name="x", mask=is_on)
    m.add_objective(x.sum(), sense="max")
    assert sg.linopy.solve(m) == ("ok", "optimal")
    assert x.solution.values == pytest.approx([5, np.nan, 5], nan_ok=True)
    cap = m.add_constraints(x <= pd.Series([1, 1, INF], hours), mask=is_on)
    sg.linopy.solve(m)
    assert m.objective.value == pytest.approx(6)
    assert cap.dual.values == pytest.approx([1, np.nan, 0], nan_ok=True)


def network(pypsa):
    r, n = np.random.default_rng(0), pypsa.Network()
    n.set_snapshots(pd.date_range("2025-01-01", periods=4, freq="h"))
    buses = [f"bus {k}" for k in range(12)]
    n.add("Bus", buses, v_nom=380)
    for k, step in np.ndindex(12, 2):
        ends = {"bus0": buses[k], "bus1": buses[(k + 1 + 2 * step) % 12]}
        n.add("Line", f"line {k} {step}", **ends, x=r.uniform(5, 20), s_nom=70)
    n.add("Generator", buses, bus=buses, p_nom=400, marginal_cost=r.uniform(10, 80, 12))
    n.add(
        "Load",
        buses,
        bus=buses,
        p_set=pd.DataFrame(r.uniform(50, 150, (4, 12)), n.snapshots, buses),
    )
    return n


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_security_constrained_network_in_pypsa(monkeypatch):
    pypsa = pytest.importorskip("pypsa")
    plain, theirs, ours = network(pypsa), network(pypsa), network(pypsa)
    plain.optimize(output_flag=False)
    theirs.optimize.optimize_security_constrained(output_flag=False)
    monkeypatch.setattr(linopy.Model, "solve", lambda model, **_: sg.linopy.solve(model))
    assert ours.optimize.optimize_security_constrained() == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert ours.objective > 1.01 * plain.objective
    for table in (lambda n: n.generators_t.p, lambda n: n.buses_t.marginal_price):
        assert table(ours).to_numpy() == pytest.approx(table(theirs).to_numpy(), abs=1e-4)
