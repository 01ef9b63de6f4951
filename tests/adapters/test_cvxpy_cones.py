"""Exponential and power cones, which come in through CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
import random_models
import scipy.special
import sklearn.datasets
import statsmodels.api as sm

import subgrad as sg
from benchmarks.problems import conic_families


def solve(objective, *rules):
    """The problem, and our result, which has been through the verifier."""
    problem = cp.Problem(objective, list(rules))
    return problem, random_models.solve(random_models.Model("", problem))[0]


def _data(m=300, n=4):
    r = np.random.default_rng(3)
    return r, r.standard_normal((m, n)), cp.Variable(n)


SUMS = {
    "logistic": lambda r, X, x: r.uniform(1, 2, len(X)) @ cp.logistic(X @ x - 0.3),
    "exp": lambda r, X, x: cp.sum(cp.exp(X @ x + 0.2)),
    "log": lambda r, X, x: -cp.sum(cp.log(5 + X @ x)),
    "entr": lambda r, X, x: -cp.sum(cp.entr(5 + X @ x)),
    "rel_entr": lambda r, X, x: cp.sum(cp.rel_entr(5 + X @ x, r.uniform(1, 3, len(X)))),
    "kl_div": lambda r, X, x: cp.sum(cp.kl_div(r.poisson(2, len(X)), 5 + X @ x)),
    "log_sum_exp": lambda r, X, x: cp.log_sum_exp(X @ x + r.standard_normal(len(X))),
}


@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("name", SUMS)
def test_a_sum_becomes_a_smooth_loss_and_gives_clarabels_duals(name, capped):
    r, X, x = _data()
    loss, rule = SUMS[name](r, X, x), x[0] + x[1] >= 0.3
    objective, rules = cp.Minimize(loss + 0.5 * cp.norm1(x)), [rule]
    if capped:
        x.value = np.full(4, 0.2)
        objective, rules = cp.Maximize(x[2] - x[0]), [rule, loss <= loss.value]
    problem, result = solve(objective, *rules)
    assert result.success
    assert result.stats["drivers"].get("newton"), "it was not reduced"
    assert result.stats["columns_kept"] < 20, "the barrier had to finish it"
    value, duals = problem.value, [rule.dual_value for rule in rules]
    assert value == pytest.approx(problem.solve("CLARABEL"), rel=2e-6)
    assert duals == pytest.approx([rule.dual_value for rule in rules], rel=2e-3, abs=1e-5)


def test_a_logit_on_raw_columns_is_that_of_statsmodels():
    X, y = sklearn.datasets.load_breast_cancer(return_X_y=True)
    X, beta = np.c_[np.ones(len(y)), X[:, :10]], cp.Variable(11)
    problem, _ = solve(cp.Maximize(y @ X @ beta - cp.sum(cp.logistic(X @ beta))))
    assert problem.value == pytest.approx(sm.Logit(y, X).fit(disp=False).llf, rel=1e-6)


def test_the_largest_entropy_is_a_softmax():
    cost, x = np.linspace(0, 30, 200), cp.Variable(200)
    problem, _ = solve(cp.Maximize(cp.sum(cp.entr(x)) - cost @ x), cp.sum(x) == 1)
    assert problem.value == pytest.approx(scipy.special.logsumexp(-cost), rel=1e-6)


def test_logarithms_whose_domain_leaves_out_the_start():
    _, X, x = _data()
    problem, result = solve(cp.Maximize(cp.sum(cp.log(1 + X @ (x - 40)))))
    assert result.success
    assert problem.value == pytest.approx(problem.solve("CLARABEL"), abs=1e-5)


@pytest.mark.parametrize("power", [-14, -3, 0, 5, 21, 40])
def test_an_exponential_far_from_1(power):
    x = cp.Variable()
    floor = x >= power
    problem, _ = solve(cp.Minimize(cp.exp(x)), floor)
    assert problem.value / np.exp(power) == pytest.approx(1, rel=1e-5)
    assert floor.dual_value / np.exp(power) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("budget", [1e-9, 1, 1e12])
def test_a_logarithm_far_from_1(budget):
    x, shares = cp.Variable(3), np.array([0.2, 0.3, 0.5])
    problem, _ = solve(cp.Maximize(shares @ cp.log(x)), cp.sum(x) <= budget)
    assert problem.value == pytest.approx(shares @ np.log(shares * budget), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_box_of_the_largest_volume_is_a_cube(unit):
    sides = cp.Variable(3, pos=True)
    area = 2 * (sides[0] * sides[1] + sides[1] * sides[2] + sides[0] * sides[2])
    problem = cp.Problem(cp.Maximize(cp.prod(sides)), [area <= 6 * unit**2])
    problem.solve(solver=sg.cvxpy.Subgrad(), gp=True)
    assert problem.value / unit**3 == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    "family", ["entropic_value_at_risk", "geometric", "multinomial", "power_norm"]
)
def test_a_model_that_stays_conic(family):
    model = getattr(conic_families, family)(120, 10)
    problem, result = solve(model.objective, *model.constraints)
    assert result.success
    assert problem.value == pytest.approx(problem.solve("CLARABEL"), rel=1e-5)


def test_cones_that_presolve_keeps_beside_a_loss():
    r, X, x = _data(400)
    rules = [cp.log_sum_exp(x) <= 1.3, cp.power(x[0] + 1, 0.3, approx=False) >= 1.05]
    rules.append(cp.norm(x) <= 3)
    problem, result = solve(cp.Minimize(cp.norm1(X @ x - r.standard_normal(400))), *rules)
    assert result.stats["columns_kept"] < 20
    value = problem.value  # on which Clarabel fails
    assert value == pytest.approx(problem.solve("SCS", eps=1e-8), rel=1e-6)


def test_linear_rows_beside_the_cones_are_generated():
    _, X, x = _data(50_000)
    problem, result = solve(cp.Maximize(cp.sum(cp.log(x + 1))), X @ x <= 1)
    assert result.success
    assert result.stats["rows_kept"] < 5000
    near = np.argsort(-X @ x.value)[:200]
    assert problem.value == pytest.approx(
        cp.Problem(problem.objective, [X[near] @ x <= 1]).solve("CLARABEL"), rel=1e-6
    )


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_conflict_and_a_ray(unit):
    x = cp.Variable(2)
    cones = [cp.exp(x[0] / unit) <= x[1] / unit], [cp.PowCone3D(x[1], unit, x[0], 0.3)]
    for rules in cones:
        problem, _ = solve(cp.Minimize(x[0]), *rules, x[0] >= 2 * unit, x[1] <= 7 * unit)
        assert problem.status == "infeasible"
        assert solve(cp.Minimize(x[0] - x[1]), *rules)[0].status == "unbounded"


def test_a_logarithm_that_grows_without_end_gets_no_claim():
    x = cp.Variable()
    _, result = solve(cp.Maximize(cp.log(x)))
    assert (result.status, result.bound) == ("stalled", -np.inf)


def test_an_optimum_on_the_edge_of_a_domain_has_a_value():
    """A count of 0 pushes its mean to 0, and below that the divergence is infinite."""
    for seed in range(10):
        r, x = np.random.default_rng(seed), cp.Variable(3)
        X = r.standard_normal((3, 3))
        problem, _ = solve(cp.Minimize(cp.sum(cp.kl_div(np.array([0, 0, 2.0]), X @ x + 0.7)) + 1))
        assert problem.value == pytest.approx(1, rel=1e-5)


def test_a_parameter_changes_between_solves():
    r, X, x = _data()
    weight = cp.Parameter(nonneg=True)
    loss = cp.sum(cp.logistic(X @ x + r.standard_normal(300) + X[:, 0]))
    ours, theirs = (cp.Problem(cp.Minimize(loss + weight * cp.norm1(x))) for _ in range(2))
    for weight.value in (30, 3, 0):
        value = ours.solve(solver=sg.cvxpy.Subgrad())
        assert value == pytest.approx(theirs.solve("CLARABEL"), rel=1e-6)
