"""Every solver in the comparison, as ``solve(problem, tol) -> x``, from the plain arrays on."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..problems.families import (
    BoxQuadratic,
    EnclosingBall,
    LeastDeviations,
    LinearProgram,
    MinimaxFit,
    TransportDual,
)


def subgrad(problem, tol):
    import subgrad as sg

    result = sg.minimize(**problem.arguments(), tol=tol)
    if not result.success:
        raise RuntimeError(result.message)
    return result.x


def highs(problem, tol, method):
    from scipy.optimize import linprog

    options = {
        "presolve": False,
        "primal_feasibility_tolerance": tol,
        "dual_feasibility_tolerance": min(tol, 1e-6),
    }
    if isinstance(problem, LeastDeviations):  # the dual form, which has only n rows
        zeros = np.zeros(problem.A.shape[1])
        dual = linprog(
            -problem.b, A_eq=problem.A.T, b_eq=zeros, bounds=(-1, 1), method=method, options=options
        )
        return -dual.eqlin.marginals
    bounds = problem.lower, problem.upper
    return linprog(problem.c, problem.A, problem.b, bounds=bounds, method=method, options=options).x


def row_generation(problem, tol):
    """One warm HiGHS model, to which each round adds the 2n most violated rows."""
    import highspy

    n = len(problem.c)
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("presolve", "off")
    model.addVars(n, np.full(n, float(problem.lower)), np.full(n, float(problem.upper)))
    model.changeColsCost(n, np.arange(n, dtype=np.int32), problem.c)
    while True:
        model.run()
        x = np.array(model.getSolution().col_value)
        excess = problem.A @ x - problem.b
        worst = np.flatnonzero(excess > tol)
        if worst.size == 0:
            return x
        if worst.size > 2 * n:
            worst = worst[np.argpartition(excess[worst], -2 * n)[-2 * n :]]
        rows = sp.csr_array(problem.A[worst])
        lower = np.full(worst.size, -np.inf)
        model.addRows(
            worst.size, lower, problem.b[worst], rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        )


def piqp_row_generation(problem: MinimaxFit, tol: float) -> np.ndarray:
    """Starts from every 25th row, and adds the violated local maxima of the error each round."""
    import piqp

    n = problem.A.shape[1]
    chosen = np.arange(len(problem.b)) % 25 == 0
    while True:
        A, b = problem.A[chosen], problem.b[chosen]
        G = np.asfortranarray(np.column_stack([np.vstack([A, -A]), np.full(2 * len(b), -1.0)]))
        solver = piqp.DenseSolver()
        solver.setup(
            np.zeros((n + 1, n + 1), order="F"), np.eye(n + 1)[n], G=G, h_u=np.append(b, -b)
        )
        solver.solve()
        x, level = solver.result.x[:n].copy(), solver.result.x[n]
        error = np.pad(np.abs(problem.A @ x - problem.b), 1)
        peaks = error[1:-1] >= np.maximum(error[:-2], error[2:])
        new = peaks & ~chosen & (error[1:-1] > level * (1 + tol))
        if not new.any():
            return x
        chosen |= new


def highs_quadratic(problem: BoxQuadratic, tol: float) -> np.ndarray:
    import highspy

    n, lower = len(problem.q), sp.tril(problem.P, format="csc")
    model = highspy.Highs()
    model.silent()
    model.addVars(n, -np.ones(n), np.ones(n))
    model.changeColsCost(n, np.arange(n, dtype=np.int32), problem.q)
    triangular = highspy.HessianFormat.kTriangular
    model.passHessian(n, lower.nnz, triangular, lower.indptr, lower.indices, lower.data)
    model.run()
    if model.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(model.modelStatusToString(model.getModelStatus()))
    return np.array(model.getSolution().col_value)


def pot(problem: TransportDual, tol: float) -> np.ndarray:
    """POT's network simplex, which solves the primal and gives the potentials with it."""
    import ot

    supply, demand = np.split(-problem.c, 2)
    costs = problem.b.reshape(len(supply), -1)
    potentials = ot.emd(supply, demand, costs, numItermax=10**9, log=True)[1]
    return np.append(potentials["u"], potentials["v"])


def daqp(problem, tol):
    import daqp

    n, m = len(problem.c), len(problem.b)
    A = problem.A.toarray() if sp.issparse(problem.A) else problem.A
    upper = np.concatenate([np.full(n, float(problem.upper)), problem.b])
    lower = np.concatenate([np.full(n, float(problem.lower)), np.full(m, -1e30)])
    sense = np.zeros(n + m, np.intc)
    return daqp.solve(
        None, problem.c, A, upper, lower, sense, eps_prox=1e-3, primal_tol=tol, iter_limit=10**6
    )[0]


def daqp_row_generation(problem: LinearProgram, tol: float) -> np.ndarray:
    """Each round adds the 4n most violated rows, and solves afresh."""
    count = 4 * len(problem.c)
    held = np.arange(min(count, len(problem.b)))
    while True:
        x = daqp(replace(problem, A=problem.A[held], b=problem.b[held]), tol)
        excess = problem.A @ x - problem.b
        excess[held] = 0
        worst = np.flatnonzero(excess > tol)
        if worst.size == 0:
            return x
        if worst.size > count:
            worst = worst[np.argpartition(excess[worst], -count)[-count:]]
        held = np.append(held, worst)


def core_set(problem: EnclosingBall, tol: float) -> np.ndarray:
    """The ball of a few points by DAQP, to which each round adds the farthest.

    With t = radius^2 - |c|^2, it minimises |c|^2 + t subject to |p|^2 - 2 p.c <= t.
    """
    import daqp

    points, n = problem.points, problem.points.shape[1]
    squares, center = np.einsum("ij,ij->i", points, points), np.zeros(n)
    H, cost = np.diag([2.0] * n + [0]), np.eye(n + 1)[n]
    held, t = np.empty(0, int), -np.inf
    while True:
        needed = squares - 2 * (points @ center)
        radius = np.sqrt(needed.max() + center @ center)
        if needed.max() - t <= tol * radius**2:
            return np.append(center, radius)
        held = np.union1d(held, np.argpartition(needed, -4 * n)[-4 * n :])
        A = np.column_stack([-2 * points[held], -np.ones(held.size)])
        x = daqp.solve(H, cost, A, -squares[held], eps_prox=1e-3, primal_tol=tol)[0]
        center, t = x[:n], x[n]


def _conic(problem):
    """c, A and b with b - A @ x in a cone, its linear rows, and its second-order sizes."""
    if isinstance(problem, EnclosingBall):
        m, n = problem.points.shape
        A = sp.kron(np.ones((m, 1)), -sp.csr_array(np.roll(np.eye(n + 1), 1, axis=0)), "csc")
        b = np.column_stack([np.zeros(m), -problem.points]).ravel()
        return np.eye(n + 1)[n], A, b, 0, [n + 1] * m
    if isinstance(problem, LeastDeviations):
        m, n = problem.A.shape
        A = sp.bmat(
            [
                [sp.csr_array(problem.A), -sp.identity(m)],
                [sp.csr_array(-problem.A), -sp.identity(m)],
            ],
            "csc",
        )
        return np.append(np.zeros(n), np.ones(m)), A, np.append(problem.b, -problem.b), 2 * m, []
    if isinstance(problem, BoxQuadratic):
        n = len(problem.q)
        return problem.q, sp.vstack([sp.identity(n), -sp.identity(n)]), np.ones(2 * n), 2 * n, []
    n = len(problem.c)
    A = sp.vstack([sp.csr_array(problem.A), sp.identity(n), -sp.identity(n)], "csc")
    b = np.concatenate([problem.b, np.full(n, problem.upper), np.full(n, -problem.lower)])
    return problem.c, A, b, len(b), []


def _own_variables(problem, x):
    return np.asarray(x)[: problem.A.shape[1] if isinstance(problem, LeastDeviations) else None]


def clarabel(problem, tol):
    import clarabel

    c, A, b, linear, second_order = _conic(problem)
    cones = [clarabel.NonnegativeConeT(linear), *map(clarabel.SecondOrderConeT, second_order)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tol
    P = sp.csc_matrix(sp.triu(problem.P) if isinstance(problem, BoxQuadratic) else (len(c), len(c)))
    return _own_variables(
        problem, clarabel.DefaultSolver(P, c, sp.csc_matrix(A), b, cones, settings).solve().x
    )


def scs(problem, tol):
    import scs

    c, A, b, linear, second_order = _conic(problem)
    data, cones = {"A": sp.csc_matrix(A), "b": b, "c": c}, {"l": linear, "q": second_order}
    return _own_variables(
        problem, scs.SCS(data, cones, eps_abs=tol, eps_rel=tol, verbose=False).solve()["x"]
    )


def pdlp(problem, tol):
    from ortools.pdlp import solvers_pb2
    from ortools.pdlp.python import pdlp

    program = pdlp.QuadraticProgram()
    program.objective_vector = problem.c
    program.constraint_matrix = sp.csc_matrix(problem.A)
    program.constraint_lower_bounds = np.full(len(problem.b), -np.inf)
    program.constraint_upper_bounds = problem.b
    program.variable_lower_bounds = np.full(len(problem.c), float(problem.lower))
    program.variable_upper_bounds = np.full(len(problem.c), float(problem.upper))
    parameters = solvers_pb2.PrimalDualHybridGradientParams(num_threads=2)
    criteria = parameters.termination_criteria
    criteria.optimality_norm = solvers_pb2.OPTIMALITY_NORM_L_INF  # the worst row, as for the others
    criteria.simple_optimality_criteria.eps_optimal_absolute = tol / 2
    criteria.simple_optimality_criteria.eps_optimal_relative = tol / 2
    return pdlp.primal_dual_hybrid_gradient(program, parameters).primal_solution


_EVERYTHING = (LinearProgram, EnclosingBall, LeastDeviations)

SOLVERS = {
    "subgrad": (subgrad, (*_EVERYTHING, MinimaxFit, BoxQuadratic)),
    "HiGHS simplex": (partial(highs, method="highs-ds"), (LinearProgram, LeastDeviations)),
    "HiGHS interior": (partial(highs, method="highs-ipm"), (LinearProgram, LeastDeviations)),
    "row generation": (row_generation, (LinearProgram,)),
    "DAQP": (daqp, (LinearProgram,)),
    "DAQP row generation": (daqp_row_generation, (LinearProgram,)),
    "core set": (core_set, (EnclosingBall,)),
    "Clarabel": (clarabel, (*_EVERYTHING, BoxQuadratic)),
    "SCS": (scs, _EVERYTHING),
    "PDLP": (pdlp, (LinearProgram,)),
    "PIQP row generation": (piqp_row_generation, (MinimaxFit,)),
    "HiGHS active set": (highs_quadratic, (BoxQuadratic,)),
    "POT": (pot, (TransportDual,)),
}
"""Each solver, and the kinds of problem that it takes."""
