"""skfolio's risk measures, on the prices that it ships."""

import pytest
from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset
from skfolio.model_selection import cross_val_predict
from skfolio.optimization import MeanRisk, ObjectiveFunction, RiskBudgeting
from skfolio.preprocessing import prices_to_returns

import subgrad as sg

MEASURES = """VARIANCE SEMI_VARIANCE STANDARD_DEVIATION SEMI_DEVIATION MEAN_ABSOLUTE_DEVIATION CVAR
WORST_REALIZATION CDAR MAX_DRAWDOWN AVERAGE_DRAWDOWN FIRST_LOWER_PARTIAL_MOMENT ULCER_INDEX
GINI_MEAN_DIFFERENCE EVAR EDAR"""


@pytest.fixture(scope="module")
def returns():
    sg.cvxpy.register()  # after skfolio has copied the list of solvers
    return prices_to_returns(load_sp500_dataset()[-501:])


def both(returns, model=MeanRisk, **options):
    return (model(solver=name, **options).fit(returns) for name in ("SUBGRAD", "CLARABEL"))


@pytest.mark.parametrize("goal", ["MINIMIZE_RISK", "MAXIMIZE_RATIO"])
@pytest.mark.parametrize("measure", MEASURES.split())
def test_a_risk_measure_gives_clarabels_portfolio(returns, measure, goal):
    days = returns[-80:] if measure == "GINI_MEAN_DIFFERENCE" else returns  # it has every pair
    ours, theirs = both(
        days, risk_measure=RiskMeasure[measure], objective_function=ObjectiveFunction[goal]
    )
    value = theirs.problem_values_["objective"]
    assert ours.problem_values_["objective"] == pytest.approx(value, rel=1e-4)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=2e-3)


@pytest.mark.parametrize("measure", MEASURES.split())
def test_risk_budgeting_gives_clarabels_portfolio(returns, measure):
    days = returns[-80:] if measure == "GINI_MEAN_DIFFERENCE" else returns
    ours, theirs = both(days, RiskBudgeting, risk_measure=RiskMeasure[measure])
    value = theirs.problem_values_["objective"]
    assert ours.problem_values_["objective"] == pytest.approx(value, rel=1e-4)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=2e-3)


@pytest.mark.parametrize("measure", ["CDAR", "MAX_DRAWDOWN", "AVERAGE_DRAWDOWN", "ULCER_INDEX"])
def test_a_drawdown_ratio_with_trading_costs(returns, measure):
    ours, theirs = both(
        returns,
        risk_measure=RiskMeasure[measure],
        objective_function=ObjectiveFunction.MAXIMIZE_RATIO,
        transaction_costs=1e-4,
        previous_weights=1 / returns.shape[1],
    )
    value = theirs.problem_values_["objective"]
    assert ours.problem_values_["objective"] == pytest.approx(value, rel=1e-4)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=2e-3)


def test_a_frontier(returns):
    ours, theirs = both(returns, risk_measure=RiskMeasure.CVAR, efficient_frontier_size=6)
    assert ours.weights_ == pytest.approx(theirs.weights_, abs=1e-3)


def test_the_workers_of_a_parallel_search_find_the_solver(returns):
    ours, theirs = (
        cross_val_predict(MeanRisk(risk_measure=RiskMeasure.CVAR, solver=name), returns, n_jobs=2)
        for name in (sg.cvxpy.register(), "CLARABEL")
    )
    assert ours.returns == pytest.approx(theirs.returns, abs=1e-5)
