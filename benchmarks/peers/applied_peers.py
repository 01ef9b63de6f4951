"""Other ways to solve the applied problems, each as ``solve(problem) -> (x, median seconds)``."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..problems.applied_families import Allocation, Curves
from ..problems.families import MinimaxFit, TransportDual
from ..problems.loss_families import QuantileFit
from ..timing import timed
from . import program_peers as peers
from .loss_peers import Answer, run_quantreg

_SPARSE_FIT = """
read_matrix <- function() {
  values <- read_array(); columns <- read_array(); starts <- read_array(); shape <- read_array()
  new("matrix.csr", ra = values, ja = as.integer(columns + 1), ia = as.integer(starts + 1),
      dimension = as.integer(shape))
}
X <- read_matrix(); y <- read_array(); tau <- read_array(); R <- read_matrix()
rhs <- c(t(X) %*% (1 - tau))
room <- list(tmpmax = 1e6, nnzlmax = 1e7, nsubmax = 1e7)
fit <- function() {
  if (nrow(R) == 1) return(rq.fit.sfn(X, y, mean(tau), rhs, room))
  rq.fit.sfnc(X, y, R, rep(0, nrow(R)), tau, rhs, room)
}
"""


def subgrad(problem: Any) -> Answer:
    return timed(lambda: peers.subgrad(problem, 1e-6))


def through_cvxpy(
    problem: Allocation, solver: str | None = None
) -> tuple[np.ndarray, float, float]:
    """Also the seconds of CVXPY's compilation, which the others include."""
    import subgrad as sg

    def solve() -> tuple[np.ndarray, float]:
        model, x = problem.model()
        model.solve(solver=solver or sg.cvxpy.Subgrad())
        if model.status != "optimal":
            raise RuntimeError(model.status)
        return x.value, model.compilation_time

    (x, compiling), seconds = timed(solve)
    return x, seconds, compiling


def modelled(problem: Allocation) -> Answer:
    return through_cvxpy(problem)[:2]


def compilation_and_two_solves(problem: Allocation) -> Answer:
    x, seconds = subgrad(problem)
    return x, through_cvxpy(problem)[2] + 2 * seconds


def highs(problem: Allocation) -> Answer:
    """Without CVXPY's compilation."""
    x, seconds, compiling = through_cvxpy(problem, "HIGHS")
    return x, seconds - compiling


def as_oracle(problem: Allocation) -> Answer:
    import subgrad as sg

    count = len(problem.A) // 20

    def oracle(x: np.ndarray) -> tuple[float, np.ndarray]:
        tail = np.argpartition(problem.A @ x, -count)[-count:]
        gradient = problem.cost + problem.price * problem.A[tail].mean(axis=0)
        return gradient @ x, gradient

    return timed(lambda: sg.minimize(oracle, domain=sg.Simplex(problem.cost.size)).x)


def cvqp(problem: Allocation) -> Answer:
    """ADMM, to its default tolerances of 1e-3 and 1e-4."""
    import cvqp

    n = problem.cost.size
    B = sp.vstack([np.ones((1, n)), sp.eye(n)], format="csr")
    lower, upper = np.append(1, np.zeros(n)), np.append(1, np.full(n, np.inf))
    ((alpha, cap),) = problem.caps.items()
    return timed(
        lambda: cvqp.solve(problem.P, problem.cost, problem.A, B, lower, upper, alpha, cap).x
    )


def sparse_quantreg(problem: QuantileFit | Curves) -> Answer:
    """Koenker and Ng's sparse interior-point methods."""
    is_single = isinstance(problem, QuantileFit)
    fits = [problem] if is_single else problem.fits()
    X = sp.vstack([fit.A for fit in fits], format="csr")
    R = sp.csr_array(np.ones((1, X.shape[1]))) if is_single else problem.ordering()
    y = np.concatenate([fit.b for fit in fits])
    tau = np.concatenate([np.full(fit.b.size, fit.q) for fit in fits])
    parts = [(M.data, M.indices, M.indptr, M.shape) for M in (X, R)]
    return run_quantreg(_SPARSE_FIT, [*parts[0], y, tau, *parts[1]])


def as_sparse(problem: QuantileFit) -> Answer:
    return subgrad(dataclasses.replace(problem, A=sp.csr_array(problem.A)))


def equal_masses(problem: TransportDual) -> tuple[None, float]:
    """Another problem, so there is no answer to compare."""
    equal = dataclasses.replace(problem, c=np.full(problem.c.size, problem.c.mean()))
    return None, subgrad(equal)[1]


def piqp(problem: MinimaxFit) -> Answer:
    return timed(lambda: peers.piqp_row_generation(problem, 1e-6))


NAMES = {
    compilation_and_two_solves: "compilation, and twice without CVXPY",
    highs: "HiGHS",
    as_oracle: "subgrad on an oracle",
    cvqp: "CVQP",
    sparse_quantreg: "R's quantreg, sparse",
    as_sparse: "subgrad on the sparse matrix",
    equal_masses: "subgrad with equal masses",
    piqp: "PIQP row generation",
}
