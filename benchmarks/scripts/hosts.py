"""Whole calls of CVXPY's `problem.solve` and of `linprog`, beside Clarabel and HiGHS.

usage: python -m benchmarks.scripts.hosts [--only TEXT] [--limit SECONDS] [--no-peers]

Each run builds its model afresh, so it includes CVXPY's compilation, which is also shown alone.
The excess is the peer's objective over ours, relative to ours. Both are recomputed in NumPy.
"""

from __future__ import annotations

import contextlib
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse as sp

from ..problems import loss_families as made
from ..problems.applied_families import tail_mean
from ..problems.families import DATA
from ..table import read_options, write_table
from ..timing import SMALL, scaled

PRICES = DATA / "stocks" / "prices.csv"
COLUMNS = ["problem", "seconds", "compiling", "peer", "its seconds", "ratio", "its excess"]


class Answer(NamedTuple):
    x: np.ndarray | None
    """None unless the status is optimal."""
    status: str
    seconds: float
    compiling: float | None = None


def _cvxpy_solver(name: str, limit: float) -> tuple[Any, dict[str, float]]:
    import subgrad as sg

    return sg.cvxpy.Subgrad() if name == "subgrad" else name.upper(), {"time_limit": limit}


def _timed(call: Callable[[], Any], failures: Any) -> float:
    start = time.perf_counter()
    with warnings.catch_warnings(), contextlib.suppress(failures):
        warnings.simplefilter("ignore")  # the table gives the status
        call()
    return time.perf_counter() - start


def _cvxpy_answer(problem: Any, x: Any, seconds: float) -> Answer:
    status = problem.status or "failed"
    solution = x.value if status == "optimal" else None
    return Answer(solution, status, seconds, problem.compilation_time)


@dataclass
class Modelled:
    """A problem of `loss_families`, and what makes its objective and constraints in CVXPY."""

    data: Any
    model: Callable[[Any, Any, Any], tuple[Any, list[Any]]]

    def solve(self, name: str, limit: float) -> Answer:
        import cvxpy as cp

        x = cp.Variable(self.data.A.shape[1])
        goal, rules = self.model(cp, self.data, x)
        problem = cp.Problem(cp.Minimize(goal), rules)
        solver, options = _cvxpy_solver(name, limit)
        seconds = _timed(lambda: problem.solve(solver=solver, **options), cp.SolverError)
        return _cvxpy_answer(problem, x, seconds)

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return self.data.check(x)


def _cvar(cp: Any, data: Any, x: Any) -> tuple[Any, list[Any]]:
    return cp.cvar(data.A @ x, 0.95), [x >= 0, cp.sum(x) == 1]


class CappedReturn:
    """The best mean of a portfolio whose CVaR is at most that of equal weights. The violation of
    that cap is relative to it."""

    def __init__(self, portfolio: made.Portfolio) -> None:
        self.A = portfolio.A
        self.cap = tail_mean(self.A.mean(axis=1))

    def check(self, x: np.ndarray) -> tuple[float, float]:
        losses = self.A @ x
        excess = tail_mean(losses) / self.cap - 1
        return float(losses.mean()), float(max(excess, -x.min(), abs(x.sum() - 1)))


def _capped_cvar(cp: Any, data: Any, x: Any) -> tuple[Any, list[Any]]:
    risk, rules = _cvar(cp, data, x)
    return data.A.mean(axis=0) @ x, [*rules, risk <= data.cap]


def _pinball(cp: Any, data: Any, x: Any) -> tuple[Any, list[Any]]:
    r = data.A @ x - data.b
    return cp.sum(cp.maximum(-data.q * r, (1 - data.q) * r)), []


def _hinge(cp: Any, data: Any, x: Any) -> tuple[Any, list[Any]]:
    return cp.sum(cp.pos(1 - data.signed() @ x)) + cp.sum_squares(x) / 2, []


def _huber(cp: Any, data: Any, x: Any) -> tuple[Any, list[Any]]:
    return cp.sum(cp.huber(data.A @ x - data.b, data.delta)) / 2, []


def _free_huber_fit(m: int, n: int) -> made.FitUnderRows:
    fit = made.fit_under_rows(m, n, 1, 1.0)
    return made.FitUnderRows(fit.A, fit.b, np.zeros((1, n)), fit.delta)


def standard_form(fit: made.QuantileFit) -> dict[str, Any]:
    """The arguments of `linprog`: A (x+ - x-) + u - v = b, with all four not negative."""
    m, n = fit.A.shape
    A, identity = sp.csc_array(fit.A), sp.eye_array(m)
    return {
        "c": np.repeat([0, fit.q, 1 - fit.q], [2 * n, m, m]),
        "A_eq": sp.hstack([A, -A, identity, -identity], format="csc"),
        "b_eq": fit.b,
    }


@dataclass
class StandardForm:
    fit: made.QuantileFit

    def solve(self, name: str, limit: float) -> Answer:
        import subgrad as sg

        linprog = sg.linprog if name == "subgrad" else scipy.optimize.linprog
        arguments, n = standard_form(self.fit), self.fit.A.shape[1]
        start = time.perf_counter()
        result = linprog(**arguments, options={"time_limit": limit})
        seconds = time.perf_counter() - start
        if not result.success:
            return Answer(None, "user_limit" if result.status == 1 else "failed", seconds)
        return Answer(result.x[:n] - result.x[n : 2 * n], "optimal", seconds)

    def check(self, x: np.ndarray) -> tuple[float, float]:
        return self.fit.check(x)


def stock_returns() -> Any:
    """A frame of 895 days by 20 stocks."""
    import pandas as pd

    prices = pd.read_csv(PRICES, index_col="date")
    return (prices / prices.shift() - 1).dropna()


def _drawdowns(returns: np.ndarray) -> np.ndarray:
    wealth = np.cumsum(returns)
    return np.maximum.accumulate(np.maximum(wealth, 0)) - wealth


RISKS = {
    "CVaR": lambda returns: tail_mean(-returns),
    "CDaR": lambda returns: tail_mean(_drawdowns(returns)),
    "Semivariance": lambda returns: float(np.sqrt(252 * np.mean(np.minimum(returns, 0) ** 2))),
}
"""Of a portfolio's daily returns, in the units of PyPortfolioOpt's caps."""
GOALS = ("minimum", "efficient_risk", "efficient_return")


class Frontier:
    """A model of PyPortfolioOpt's. The cap is the risk of equal weights, and the floor on the
    return is the upper quartile of the stocks' own."""

    def __init__(self, risk: str, goal: str) -> None:
        self.risk, self.goal, self.returns = risk, goal, stock_returns()
        self.means = 252 * self.returns.mean()
        self.cap = RISKS[risk](self.returns.to_numpy().mean(axis=1))
        self.floor = float(self.means.quantile(0.75))

    def solve(self, name: str, limit: float) -> Answer:
        import cvxpy as cp
        import pypfopt

        solver, options = _cvxpy_solver(name, limit)
        model = getattr(pypfopt, f"Efficient{self.risk}")(
            self.means, self.returns, solver=solver, solver_options=options
        )
        call = {
            "minimum": getattr(model, f"min_{self.risk.lower()}"),
            "efficient_risk": partial(model.efficient_risk, self.cap),
            "efficient_return": partial(model.efficient_return, self.floor),
        }[self.goal]
        seconds = _timed(call, (cp.SolverError, pypfopt.exceptions.OptimizationError))
        return _cvxpy_answer(model._opt, model._w, seconds)

    def check(self, x: np.ndarray) -> tuple[float, float]:
        """The violations of the cap and the floor are relative to them."""
        risk, mean = RISKS[self.risk](self.returns.to_numpy() @ x), float(self.means @ x)
        value, excess = {
            "minimum": (risk, 0),
            "efficient_risk": (-mean, risk / self.cap - 1),
            "efficient_return": (risk, 1 - mean / self.floor),
        }[self.goal]
        return value, float(max(excess, -x.min(), abs(x.sum() - 1)))


class CvarFrontier:
    """Twenty points of skfolio's, on the 8,312 days of 20 stocks that it ships."""

    def __init__(self) -> None:
        from skfolio.datasets import load_sp500_dataset
        from skfolio.preprocessing import prices_to_returns

        self.returns = prices_to_returns(load_sp500_dataset())[-scaled(8312) :]

    def solve(self, name: str, limit: float) -> Answer:
        from skfolio import RiskMeasure
        from skfolio.optimization import MeanRisk

        import subgrad as sg

        sg.cvxpy.register()
        model = MeanRisk(
            risk_measure=RiskMeasure.CVAR, efficient_frontier_size=20, solver=name.upper()
        )
        seconds = _timed(lambda: model.fit(self.returns), ())
        return Answer(model.weights_, "optimal", seconds)

    def check(self, x: np.ndarray) -> tuple[float, float]:
        """The objective is the sum over the points."""
        risks = [tail_mean(-self.returns.to_numpy() @ weights) for weights in x]
        return sum(risks), float(max(-x.min(), abs(x.sum(axis=1) - 1).max()))


class Case(NamedTuple):
    make: Callable[[], Any]
    peers: tuple[str, ...] = ("Clarabel",)


_ROWS = scaled(20_000)
CASES = {
    "CVXPY cvar(1e4, 50)": Case(
        lambda: Modelled(made.cvar(scaled(10**4), 50), _cvar), ("Clarabel", "HiGHS")
    ),
    "CVXPY capped cvar(1e4, 50)": Case(
        lambda: Modelled(CappedReturn(made.cvar(scaled(10**4), 50)), _capped_cvar)
    ),
    "CVXPY pinball(2e4, 30)": Case(lambda: Modelled(made.quantile(_ROWS, 30, 0.9), _pinball)),
    "CVXPY hinge(2e4, 30)": Case(lambda: Modelled(made.svm(_ROWS, 30), _hinge)),
    "CVXPY huber(2e4, 30)": Case(lambda: Modelled(_free_huber_fit(_ROWS, 30), _huber)),
    "linprog quantile(2e4, 20)": Case(lambda: StandardForm(made.quantile(_ROWS, 20)), ("HiGHS",)),
    **{
        f"Efficient{risk}, {goal}": Case(partial(Frontier, risk, goal))
        for risk in RISKS
        for goal in GOALS
    },
    "skfolio's CVaR frontier": Case(CvarFrontier),
}


def _median(problem: Any, solver: str, limit: float, budget: float = 2.0) -> Answer:
    """The middle one of as many runs as fit in the budget, and of one at least."""
    answers = [problem.solve(solver, limit)]
    while not SMALL and sum(answer.seconds for answer in answers) < budget:
        answers.append(problem.solve(solver, limit))
    middle = statistics.median_low(answer.seconds for answer in answers)
    return next(answer for answer in answers if answer.seconds == middle)


def _judge(problem: Any, answer: Answer) -> tuple[float | None, str]:
    """The objective if there is an answer, and the cell for its time."""
    if answer.x is None:
        return None, f"{answer.seconds:.3g} ({answer.status})"
    fun, violation = problem.check(answer.x)
    note = f" (off by {violation:.0e})" if violation > 1e-5 else ""
    return fun, f"{answer.seconds:.3g}{note}"


def measure(case: Case, limit: float, with_peers: bool) -> Iterator[list[str]]:
    """The cells after the name, for each peer."""
    try:
        problem = case.make()
        ours = _median(problem, "subgrad", 20)
    except (ImportError, FileNotFoundError) as absent:
        yield [f"skipped: {absent}"]
        return
    fun, cell = _judge(problem, ours)
    cells = [cell, "" if ours.compiling is None else f"{ours.compiling:.3g}"]
    if not with_peers:
        yield cells
        return
    for peer in case.peers:
        theirs = _median(problem, peer, limit)
        its_fun, its_cell = _judge(problem, theirs)
        ratio, figures = f"{theirs.seconds / ours.seconds:.3g}", []
        if fun is not None and its_fun is not None:
            figures = [ratio, f"{(its_fun - fun) / abs(fun):.0e}"]
        elif fun is not None and theirs.status == "user_limit":
            figures = [f"over {ratio}"]
        yield [*cells, peer, its_cell, *figures]


def main() -> None:
    options = read_options(__doc__, 60, "seconds for a peer's solve")
    rows = (
        [name, *cells]
        for name, case in CASES.items()
        if options.only in name
        for cells in measure(case, options.limit, not options.no_peers)
    )
    write_table(COLUMNS, rows, options.output / "hosts.md")


if __name__ == "__main__":
    main()
