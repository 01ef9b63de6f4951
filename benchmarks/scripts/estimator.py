"""The scikit-learn estimator beside scikit-learn's, statsmodels' and R's quantreg.

usage: python -m benchmarks.scripts.estimator

For a fit the figure in brackets is the peer's loss over ours, less 1. For a bootstrap it is the
median ratio of its standard errors to ours.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator

import numpy as np
import sklearn.linear_model
import statsmodels.api as sm
from sklearn.datasets import load_diabetes

from subgrad.sklearn import QuantileRegressor

from ..peers.loss_peers import Absent, Answer, run_quantreg
from ..problems.loss_families import QuantileFit, quantile
from ..table import output_parser, write_table
from ..timing import scaled, timed

LEVEL = 0.75
RESAMPLES = scaled(1000)
MOST_LINPROG_ROWS = 25_000
"""scikit-learn's time grows as the square of the rows."""
COLUMNS = ["work", "seconds", "scikit-learn", "statsmodels", "quantreg"]

_DATA = (
    "y <- read_array(); X <- matrix(read_array(), length(y), byrow = TRUE); tau <- read_array()\n"
)
_FIT = _DATA + 'fit <- function() rq.fit(X, y, tau, method = if (length(y) > 5e4) "pfn" else "fn")'
_BOOTSTRAP = (
    _DATA + "R <- read_array()\n"
    'fit <- function() list(coefficients = apply(boot.rq(X, y, tau, R, bsmethod = "xy")$B, 2, sd))'
)


def with_intercept(X: np.ndarray, y: np.ndarray) -> QuantileFit:
    return QuantileFit(sm.add_constant(np.asarray(X, float)), np.asarray(y, float), LEVEL)


def diabetes() -> QuantileFit:
    return with_intercept(*load_diabetes(return_X_y=True, scaled=False))


def doctor_visits() -> QuantileFit:
    data = sm.datasets.randhie.load_pandas()
    return with_intercept(data.exog, data.endog)


def by_estimator(kind: type, fit: QuantileFit) -> Answer:
    model = kind(quantile=fit.q, alpha=0, fit_intercept=False)
    return timed(lambda: model.fit(fit.A, fit.b).coef_)


def cell(peer: Callable[[], Answer], figure: Callable[[np.ndarray], str]) -> str:
    try:
        answer, seconds = peer()
    except Absent as absent:
        return f"skipped: {absent}"
    return f"{seconds:.3g} ({figure(answer)})"


def fit_row(name: str, fit: QuantileFit) -> list[str]:
    x, seconds = by_estimator(QuantileRegressor, fit)

    def excess(theirs: np.ndarray) -> str:
        return f"{fit.check(theirs)[0] / fit.check(x)[0] - 1:.0e}"

    peers = [
        lambda: by_estimator(sklearn.linear_model.QuantileRegressor, fit),
        lambda: timed(lambda: sm.QuantReg(fit.b, fit.A).fit(fit.q).params),
        lambda: run_quantreg(_FIT, [fit.b, fit.A, fit.q]),
    ]
    left_out = int(len(fit.b) > MOST_LINPROG_ROWS)
    return [name, f"{seconds:.3g}", *[""] * left_out, *(cell(p, excess) for p in peers[left_out:])]


def bootstrap_row(name: str, fit: QuantileFit, count: int) -> list[str]:
    model = QuantileRegressor(fit.q, alpha=0, fit_intercept=False)
    draws, seconds = timed(lambda: model.bootstrap(fit.A, fit.b, count, None, 0, progress=False))
    theirs = cell(
        lambda: run_quantreg(_BOOTSTRAP, [fit.b, fit.A, fit.q, count]),
        lambda errors: f"{np.median(errors / draws.std(axis=0, ddof=1)):.2f}",
    )
    return [f"{name}, {count} resamples", f"{seconds:.3g}", "", "", theirs]


def rows() -> Iterator[list[str]]:
    yield fit_row("diabetes, 442 × 11", diabetes())
    yield fit_row("doctor visits, 20,190 × 10", doctor_visits())
    yield fit_row("quantile(1e4, 20)", quantile(scaled(10**4), 20, LEVEL))
    yield fit_row("quantile(3e5, 20)", quantile(scaled(300_000), 20, LEVEL))
    yield bootstrap_row("diabetes", diabetes(), RESAMPLES)
    yield bootstrap_row("quantile(1e4, 20)", quantile(scaled(10**4), 20, LEVEL), RESAMPLES // 10)


def main() -> None:
    options = output_parser(__doc__).parse_args()
    warnings.filterwarnings("ignore", "Maximum number of iterations")  # the table has the excess
    write_table(COLUMNS, rows(), options.output / "estimator.md")


if __name__ == "__main__":
    main()
