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


def scenario_generation(problem: Portfolio) -> Answer:
    """HiGHS on the dual of the CVaR program, which gains the worst scenarios of each solution.

    The dual maximises t subject to A.T @ p >= t, sum(p) = 1 and 0 <= p <= 1 / tail.
    """
    import highspy

    def solve() -> np.ndarray:
        (m, n), tail = problem.A.shape, 0.05 * len(problem.A)
        model = highspy.Highs()
        model.silent()
        model.setOptionValue("presolve", "off")
        model.addRows(n + 1, np.eye(n + 1)[n], np.append(np.full(n, np.inf), 1), 0, [], [], [])
        model.addCol(-1, -np.inf, np.inf, n, np.arange(n), -np.ones(n))
        x, held = np.full(n, 1 / n), np.zeros(m, bool)
        while True:
            worst = np.argsort(-(problem.A @ x))[: int(1.5 * tail) + 1]
            if held[worst[: int(tail) + 1]].all():
                return x
            new = worst[~held[worst]]
            held[new] = True
            columns = sp.csr_array(np.column_stack([problem.A[new], np.ones(new.size)]))
            entries = columns.nnz, columns.indptr, columns.indices, columns.data
            zeros = np.zeros(new.size)
            model.addCols(new.size, zeros, zeros, zeros + 1 / tail, *entries)
            model.run()
            x = np.array(model.getSolution().row_dual[:n])

    return timed(solve)


def liblinear(problem: Classifier) -> Answer:
    """Dual coordinate descent, which stops on the size of a gradient and proves no bound."""
    from sklearn.svm import LinearSVC

    model = LinearSVC(loss="hinge", fit_intercept=False, tol=1e-3, max_iter=10**5, random_state=0)
    return timed(lambda: model.fit(problem.A, problem.labels).coef_[0])


NAMES = {
    quantreg: "R's quantreg",
    scenario_generation: "HiGHS with scenario generation",
    liblinear: "liblinear",
}
