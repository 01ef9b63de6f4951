"""Other solvers for the losses, each as ``solve(problem) -> (x, median seconds)``."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..problems.loss_families import Classifier, Portfolio, QuantileFit
from ..timing import BUDGET, timed

Answer = tuple[np.ndarray, float]

_BEFORE_FIT = """
if (!suppressMessages(require("quantreg", quietly = TRUE))) quit(status = 77)
given <- commandArgs(TRUE)
input <- file(given[1], "rb")
read_array <- function() readBin(input, "double", readBin(input, "double"))
set.seed(0)
"""
_AFTER_FIT = """
seconds <- c()
while (sum(seconds) < as.numeric(given[2])) {
  seconds[length(seconds) + 1] <- system.time(found <- suppressWarnings(fit()))[["elapsed"]]
}
cat(sprintf("%.17g", c(median(seconds), found$coefficients)))
"""
_PREPROCESSED_FIT = """
y <- read_array(); X <- matrix(read_array(), length(y), byrow = TRUE); tau <- read_array()
method <- if (length(tau) > 1) rq.fit.pfnb else rq.fit.pfn
fit <- function() method(X, y, tau = tau)
"""
"""Portnoy and Koenker's method."""


class Absent(Exception):
    """The peer is not installed."""


def quantreg(problem: QuantileFit) -> Answer:
    return run_quantreg(_PREPROCESSED_FIT, [problem.b, problem.A, problem.q])


def quantreg_path(A: np.ndarray, b: np.ndarray, levels: np.ndarray) -> Answer:
    """The optimal values take the place of x."""
    x, seconds = run_quantreg(_PREPROCESSED_FIT, [b, A, levels])
    fits = zip(levels, x.reshape(len(levels), -1), strict=True)
    return np.array([QuantileFit(A, b, q).check(beta)[0] for q, beta in fits]), seconds


def run_quantreg(program: str, arrays: list[ArrayLike]) -> Answer:
    """The program reads the arrays and defines `fit`. R times that, so its start does not count."""
    if shutil.which("Rscript") is None:
        raise Absent("Rscript is not installed")
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "fit.R"), Path(folder, "data")
        script.write_text(_BEFORE_FIT + program + _AFTER_FIT)
        with data.open("wb") as file:
            for array in arrays:
                np.array(np.size(array), float).tofile(file)
                np.asarray(array, float).tofile(file)
        command = ["Rscript", script, data, str(BUDGET)]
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
