"""Varies one thing at a time in each family, and lists the cliffs.

usage: python -m benchmarks.scripts.cliffs [--only TEXT] [--limit SECONDS] [--every-step]

A cliff is a step whose time grows over 3 times more than its size explains, or a case that another
driver or solver takes over 3 times faster. Time may grow as m n^2. CVXPY's own time is left out.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

import subgrad as sg
from subgrad._solving.internals import SOLVERS, forced

from ..table import case_parser, write_table
from ..timing import scaled

CLIFF = 3
LEAST_SECONDS = 0.02
"""A shorter time counts as this long."""
COLUMNS = ["family", "step", "seconds", "growth beyond size", "over 3 times faster"]


@dataclasses.dataclass(frozen=True)
class Data:
    """A regression of y on A, whose columns have a common factor."""

    m: int = scaled(20_000)
    n: int = 30
    density: float = 1
    is_uneven: bool = False
    has_ties: bool = False
    is_sorted: bool = False
    is_stored_sparse: bool = False
    is_modelled: bool = False

    def arrays(self) -> tuple[Any, np.ndarray]:
        r = np.random.default_rng(0)
        A = r.standard_t(5, (self.m, self.n)) + r.standard_normal((self.m, 1))
        A *= r.random(A.shape) < self.density
        y = A @ r.standard_normal(self.n) + r.standard_t(3, self.m)
        rows = np.argsort(y) if self.is_sorted else np.arange(self.m)
        if self.has_ties:
            A, y, rows = np.round(A), np.round(y), r.integers(10 * self.n, size=self.m)
        weights = r.lognormal(0, 1.5 * self.is_uneven, self.m)
        A, y = weights[:, np.newaxis] * A[rows], weights * y[rows]
        return sp.csr_array(A) if self.is_stored_sparse else A, y


STEPS = {
    "4 times the rows": {"m": 4 * Data.m},
    "an eighth of the rows": {"m": Data.m // 8},
    "4 times the columns": {"n": 4 * Data.n},
    "a tenth of the entries": {"density": 0.1},
    "the same, stored sparse": {"density": 0.1, "is_stored_sparse": True},
    "stored sparse": {"is_stored_sparse": True},
    "uneven weights": {"is_uneven": True},
    "ties": {"has_ties": True},
    "sorted rows": {"is_sorted": True},
    "through CVXPY": {"is_modelled": True},
}


class Family(NamedTuple):
    arguments: Callable[[Any, np.ndarray], dict[str, Any]]
    model: Callable[[Any, np.ndarray, Any], tuple[Any, list[Any]]]


def _costs(A: Any) -> np.ndarray:
    return np.cos(np.arange(A.shape[1]))


def _fit(native: Callable[..., Any], atom: Callable[[Any], Any]) -> Family:
    return Family(lambda A, y: {"objective": native(A, y)}, lambda A, y, x: (atom(A @ x - y), []))


def _cap(native: Callable[..., Any], atom: Callable[[Any], Any]) -> Family:
    """A linear cost, with the loss at most a fifth above that of the least squares fit."""

    def level(A: Any, y: np.ndarray) -> float:
        gram = A.T @ A
        fit = np.linalg.solve(gram.toarray() if sp.issparse(A) else gram, A.T @ y)
        return 1.2 * native(A, y)(fit)

    return Family(
        lambda A, y: {
            "objective": sg.Linear(_costs(A)),
            "constraints": sg.Constraint(native(A, y), level(A, y)),
        },
        lambda A, y, x: (_costs(A) @ x, [atom(A @ x - y) <= level(A, y)]),
    )


_LOSSES = {
    "quantile": (
        functools.partial(sg.Quantile, q=0.9),
        lambda r: cp.sum(cp.maximum(-0.9 * r, 0.1 * r)),
    ),
    "Huber": (sg.Huber, lambda r: cp.sum(cp.huber(r)) / 2),
    "squares": (sg.SumSquares, cp.sum_squares),
}
FAMILIES = {
    "linear program": Family(
        lambda A, y: {
            "objective": sg.Linear(_costs(A)),
            "constraints": sg.LinearConstraints(A, ub=1 + abs(y)),
        },
        lambda A, y, x: (_costs(A) @ x, [A @ x <= 1 + abs(y)]),
    ),
    "minimax": _fit(functools.partial(sg.Norm, ord=np.inf), cp.norm_inf),
    **{name: _fit(*forms) for name, forms in _LOSSES.items()},
    **{f"capped {name}": _cap(*forms) for name, forms in _LOSSES.items()},
    "hinge and ridge": Family(
        lambda A, y: {"objective": sg.Hinge(A, y) + sg.SquaredL2()},
        lambda A, y, x: (cp.sum(cp.pos(y - A @ x)) + cp.sum_squares(x) / 2, []),
    ),
    "least CVaR": Family(
        lambda A, y: {"objective": sg.CVaR(A), "domain": sg.Simplex()},
        lambda A, y, x: (cp.cvar(A @ x, 0.95), [x >= 0, cp.sum(x) == 1]),
    ),
    "capped CVaR": Family(
        lambda A, y: {
            "objective": sg.Linear(_costs(A)),
            "domain": sg.Simplex(),
            "constraints": sg.Constraint(sg.CVaR(A), _cvar_level(A)),
        },
        lambda A, y, x: (
            _costs(A) @ x,
            [x >= 0, cp.sum(x) == 1, cp.cvar(A @ x, 0.95) <= _cvar_level(A)],
        ),
    ),
}


def _cvar_level(A: Any) -> float:
    return 1.05 * sg.CVaR(A)(np.full(A.shape[1], 1 / A.shape[1]))


def solver_of(family: Family, data: Data) -> Callable[[float], float]:
    """From a time limit to the seconds, which are infinite unless the solve ends "optimal"."""
    A, y = data.arrays()
    if data.is_modelled:
        goal, rules = family.model(A, y, cp.Variable(data.n))
        problem = cp.Problem(cp.Minimize(goal), rules)
        matrices, chain, _ = problem.get_problem_data(sg.cvxpy.Subgrad())
    else:
        arguments = family.arguments(A, y)

    def seconds(limit: float) -> float:
        if data.is_modelled:
            result = chain.solver.solve_via_data(matrices, False, False, {"time_limit": limit})[0]
        else:
            result = sg.minimize(**arguments, time_limit=limit)
        return result.time if result.success else np.inf

    return seconds


def faster_choices(solve: Callable[[float], float], seconds: float) -> Iterator[str]:
    choices = [{"driver": "bundle"}, {"presolve": False}, *({"solver": s} for s in SOLVERS)]
    for choice in choices if seconds > CLIFF * LEAST_SECONDS else ():
        with forced(**choice):
            its_seconds = solve(seconds / CLIFF)
        if CLIFF * its_seconds < seconds:
            name = choice.get("driver") or choice.get("solver") or "no presolve"
            yield f"{name.replace('_', ' ')}, {its_seconds:.2g}"


def measure(name: str, limit: float, every_step: bool) -> Iterator[list[str]]:
    base, first = Data(), None
    for step, changes in {"as it is": {}, **STEPS}.items():
        data = dataclasses.replace(base, **changes)
        solve = solver_of(FAMILIES[name], data)
        seconds = solve(limit)
        if seconds < 1:
            seconds = min(seconds, solve(limit))
        first = first or max(seconds, LEAST_SECONDS)
        growth = seconds / first / max(1, data.m * data.n**2 / (base.m * base.n**2))
        faster = "; ".join(faster_choices(solve, min(seconds, limit)))
        if every_step or not growth <= CLIFF or faster:
            yield [name, step, f"{seconds:.2g}", f"{growth:.1f}", faster]


def main() -> None:
    parser = case_parser(__doc__, 10, "seconds for one solve")
    parser.add_argument("--every-step", action="store_true", help="and not only the cliffs")
    options = parser.parse_args()
    rows = (
        cells
        for name in FAMILIES
        if options.only in name
        for cells in measure(name, options.limit, options.every_step)
    )
    write_table(COLUMNS, rows, options.output / "cliffs.md")


if __name__ == "__main__":
    main()
