"""Enters a solver in CVXPY's tables of names, for which there is no public way."""

from __future__ import annotations

import sys
from typing import Any

import cvxpy

_registered: dict[str, Any] = {}


def _defines() -> Any:
    return sys.modules.get("cvxpy.reductions.solvers.defines")


def _lists_of_names() -> list[list[str]]:
    """Before 1.9 CVXPY reads its own two. skfolio copies one when it is imported.

    `settings.SOLVERS` is not among them: CVXPY refuses an instance whose name is there.
    """
    lists = [getattr(_defines(), name, None) for name in ("CONIC_SOLVERS", "INSTALLED_SOLVERS")]
    skfolio = sys.modules.get("skfolio.optimization.convex._base")
    lists.append(getattr(skfolio, "INSTALLED_SOLVERS", None))
    return [names for names in lists if isinstance(names, list)]


def enter(solver: Any) -> None:
    """It goes last, so that CVXPY's default choice stays."""
    name = solver.name()
    table = getattr(_defines(), "SOLVER_MAP_CONIC", {})
    extended = [names for names in _lists_of_names() if name not in names]
    table[name] = solver
    for names in extended:
        names.append(name)
    if not _is_found(solver):
        del table[name]
        for names in extended:
            names.remove(name)
        raise RuntimeError(
            f"CVXPY {cvxpy.__version__} does not keep its solvers as versions 1.6 to 1.9 do, so "
            f"the name {name!r} cannot be registered; pass solver=subgrad.cvxpy.Subgrad() instead"
        )
    _registered[name] = solver


def _is_found(solver: Any) -> bool:
    x = cvxpy.Variable()
    try:
        chain = cvxpy.Problem(cvxpy.Minimize(x), [x >= 0]).get_problem_data(solver.name())[1]
    except (cvxpy.SolverError, LookupError, ValueError):
        return False
    return chain.solver is solver and solver.name() in cvxpy.installed_solvers()


def restore() -> None:
    """Before 1.9 an instance that is passed takes over its name, with its options."""
    if _registered:
        _defines().SOLVER_MAP_CONIC.update(_registered)
