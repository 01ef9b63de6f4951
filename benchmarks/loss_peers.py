"""Other solvers for the losses, each as ``solve(problem) -> (x, median seconds)``."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .loss_families import Classifier, Portfolio, QuantileFit
from .timing import BUDGET, timed

Answer = tuple[np.ndarray, float]

_QUANTREG = """
if (!requireNamespace("quantreg", quietly = TRUE)) quit(status = 77)
given <- commandArgs(TRUE)
m <- as.numeric(given[2]); n <- as.numeric(given[3])
input <- file(given[1], "rb")
X <- matrix(readBin(input, "double", m * n), m, n, byrow = TRUE)
y <- readBin(input, "double", m)
set.seed(0)
tau <- as.numeric(given[-(1:4)])
method <- if (length(tau) > 1) quantreg::rq.fit.pfnb else quantreg::rq.fit.pfn
seconds <- c()
while (sum(seconds) < as.numeric(given[4])) {
  seconds[length(seconds) + 1] <- system.time(
    fit <- suppressWarnings(method(X, y, tau = tau))
  )[["elapsed"]]
}
cat(sprintf("%.17g", c(median(seconds), fit$coefficients)))
"""


class Absent(Exception):
    """The peer is not installed."""


def quantreg(problem: QuantileFit) -> Answer:
    return _quantreg(problem.A, problem.b, [problem.q])


def quantreg_path(A: np.ndarray, b: np.ndarray, levels: np.ndarray) -> Answer:
    """The optimal values take the place of x."""
    x, seconds = _quantreg(A, b, list(levels))
    fits = zip(levels, x.reshape(len(levels), -1), strict=True)
    return np.array([QuantileFit(A, b, q).check(beta)[0] for q, beta in fits]), seconds


def _quantreg(A: np.ndarray, b: np.ndarray, levels: list[float]) -> Answer:
    """Portnoy and Koenker's method. R times it, so its start and the file do not count."""
    if shutil.which("Rscript") is None:
        raise Absent("Rscript is not installed")
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "data")
        script.write_text(_QUANTREG)
        with data.open("wb") as file:
            A.tofile(file)
            b.tofile(file)
        command = ["Rscript", script, data, *map(str, (*A.shape, BUDGET, *levels))]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode == 77:
        raise Absent("R has no package quantreg")
    done.check_returncode()
    seconds, *x = map(float, done.stdout.split())
    return np.array(x), seconds


def clarabel(problem: Portfolio) -> Answer:
    """Rockafellar and Uryasev's linear program in x, the level, and each scenario's excess."""
    import clarabel

    def solve() -> np.ndarray:
        m, n = problem.A.shape
        blocks = [
            [sp.csr_array(np.ones((1, n))), None, None],
            [sp.csr_array(problem.A), sp.csr_array(-np.ones((m, 1))), -sp.identity(m)],
            [None, None, -sp.identity(m)],
            [-sp.identity(n), None, None],
        ]
        A = sp.csc_matrix(sp.bmat(blocks))
        c = np.concatenate([np.zeros(n), [1], np.full(m, 20 / m)])
        b = np.append(1, np.zeros(2 * m + n))
        cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(2 * m + n)]
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-6
        solver = clarabel.DefaultSolver(sp.csc_matrix((c.size, c.size)), c, A, b, cones, settings)
        return np.array(solver.solve().x[:n])

    return timed(solve)


def liblinear(problem: Classifier) -> Answer:
    """Dual coordinate descent, which stops on the size of a gradient and proves no bound."""
    from sklearn.svm import LinearSVC

    model = LinearSVC(loss="hinge", fit_intercept=False, tol=1e-3, max_iter=10**5, random_state=0)
    return timed(lambda: model.fit(problem.A, problem.labels).coef_[0])


NAMES = {quantreg: "R's quantreg", clarabel: "Clarabel", liblinear: "liblinear"}
