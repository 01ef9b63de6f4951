"""Row generation around other solvers, as a user writes it. Each returns the optimal value."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problems.sparse_families import ConcaveFit, SecureDispatch


def _generate_pairs(problem: ConcaveFit, solve: Callable[[Any, np.ndarray, Any], Any]) -> float:
    """Each round adds the most violated row of each unit. `solve` takes P, q and A x <= 0."""
    units, n = problem.y.size, problem.A.shape[1]
    P = sp.diags_array(np.where(np.arange(n) < units, 2.0, 0), format="csc")
    q, signs = np.append(-2 * problem.y, np.zeros(n - units)), -sp.eye_array(n - units, n, k=units)
    held = np.zeros(0, int)
    while True:
        x = np.array(solve(P, q, sp.vstack([signs, problem.A[held]], format="csc")))
        values = problem.A @ x
        values[held] = 0
        worst = values.reshape(units, -1).argmax(axis=1) + (units - 1) * np.arange(units)
        if values.max() <= 1e-6:
            return float(np.sum((x[:units] - problem.y) ** 2))
        held = np.append(held, worst[values[worst] > 1e-6])


def clarabel_row_generation(problem: ConcaveFit) -> float:
    import clarabel

    settings = clarabel.DefaultSettings()
    settings.verbose = False

    def solve(P: Any, q: np.ndarray, A: Any) -> Any:
        cones = [clarabel.NonnegativeConeT(A.shape[0])]
        return clarabel.DefaultSolver(P, q, A, np.zeros(A.shape[0]), cones, settings).solve().x

    return _generate_pairs(problem, solve)


def piqp_row_generation(problem: ConcaveFit) -> float:
    import piqp

    def solve(P: Any, q: np.ndarray, A: Any) -> Any:
        solver = piqp.SparseSolver()
        solver.setup(sp.csc_matrix(P), q, G=sp.csc_matrix(A), h_u=np.zeros(A.shape[0]))
        solver.solve()
        return solver.result.x.copy()

    return _generate_pairs(problem, solve)


def highs_row_generation(problem: SecureDispatch) -> float:
    """Each round adds the worst outage of each line, and the simplex method goes on."""
    import highspy

    highs, n = highspy.Highs(), problem.cost.size
    highs.silent()
    highs.addVars(n, problem.lower, problem.upper)
    highs.changeColsCost(n, np.arange(n), problem.cost)
    outages = problem.after_outages
    lines = outages.factors.shape[1]
    rows, lower, upper = problem.equations, problem.loads, problem.loads
    while rows.shape[0]:
        highs.addRows(upper.size, lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)
        highs.run()
        excess = abs(outages @ np.array(highs.getSolution().col_value)) - problem.limits
        worst = lines * excess.reshape(-1, lines).argmax(axis=0) + np.arange(lines)
        worst = worst[excess[worst] > 1e-6]
        rows, lower, upper = outages.rows(worst), -problem.limits[worst], problem.limits[worst]
    return float(highs.getObjectiveValue())
