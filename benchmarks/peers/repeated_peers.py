"""Other solvers on a series of near problems. Each returns the optimal values."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from ..problems.repeated_families import Control, Dispatch


def highs(grid: Dispatch) -> np.ndarray:
    """One warm model, to which each round adds the 2n most violated rows."""
    import highspy

    n = len(grid.cost)
    columns = np.arange(n, dtype=np.int32)
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("presolve", "off")
    model.addVars(n, np.zeros(n), grid.capacity)
    model.changeColsCost(n, columns, grid.cost)
    model.addRow(0, 0, n, columns, np.ones(n))
    pool, values = np.zeros(0, int), []
    for share in grid.shares:
        lower, upper = grid.sides(share)
        model.changeRowBounds(0, share * grid.demand, share * grid.demand)
        places = np.arange(1, 1 + pool.size, dtype=np.int32)
        model.changeRowsBounds(pool.size, places, lower[pool], upper[pool])
        while True:
            model.run()
            flow = grid.A @ np.array(model.getSolution().col_value)
            excess = np.maximum(lower - flow, flow - upper)
            worst = np.flatnonzero(excess > 1e-6 * grid.limits)
            if worst.size == 0:
                break
            worst = worst[np.argsort(excess[worst])[-2 * n :]]
            rows = sp.csr_array(grid.A[worst])
            entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
            model.addRows(worst.size, lower[worst], upper[worst], *entries)
            pool = np.append(pool, worst)
        values.append(model.getObjectiveValue())
    return np.array(values)


def lasso_path(X: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    from sklearn import linear_model

    coefficients = linear_model.lasso_path(X, y, alphas=weights / (2 * len(y)))[1]
    squares = ((X @ coefficients - y[:, np.newaxis]) ** 2).sum(axis=0)
    return squares + weights * np.abs(coefficients).sum(axis=0)


def daqp(qp: Control) -> np.ndarray:
    import daqp

    model, (c, b) = daqp.Model(), qp.steps[0]
    model.setup(qp.P, c, qp.A, b, np.full(len(b), -1e30), np.zeros(len(b), np.intc))
    values = []
    for c, b in qp.steps:
        model.update(f=c, bupper=b)
        values.append(model.solve()[1])
    return np.array(values)


def daqp_on_costs(A: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Subject to A @ x <= 1."""
    import daqp

    upper, lower = np.ones(len(A)), np.full(len(A), -1e30)
    return np.array([c @ daqp.solve(None, c, A, upper, lower)[0] for c in costs])


def piqp(P: np.ndarray, c: np.ndarray, A: np.ndarray, b: np.ndarray) -> np.ndarray:
    import piqp

    solver = piqp.DenseSolver()
    solver.setup(P, c, G=A, h_u=b)
    solver.solve()
    return solver.result.x.copy()


def highs_row_by_row(cost: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """In the box from -1 to 1, subject to the rows so far being at most 1."""
    import highspy

    n, model, values = len(cost), highspy.Highs(), []
    columns = np.arange(n, dtype=np.int32)
    model.silent()
    model.addVars(n, -np.ones(n), np.ones(n))
    model.changeColsCost(n, columns, cost)
    for row in rows:
        model.addRow(-highspy.kHighsInf, 1, n, columns, row)
        model.run()
        values.append(model.getObjectiveValue())
    return np.array(values)
