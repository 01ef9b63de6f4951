"""The few comparisons that the README shows, under names that need no explanation."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from .table import read_table, seconds

IN_README = {
    "tangent(1e6, 50)": "LP, 1,000,000 rows in 50 variables",
    "tangent(1e5, 300)": "LP, 100,000 rows in 300 variables",
    "quantile(1e6, 20), median": "median regression, 1,000,000 × 20",
    "cvar(1e4, 50)": "CVaR portfolio, 10,000 scenarios",
    "ball(2e4, 30)": "smallest ball around 20,000 points",
}
ONLY_IN_PICTURE = {
    "svm(1e5, 50)": "SVM, 100,000 × 50",
    "svm(2e4, 500)": "SVM, 20,000 × 500",
    "square(2000)": "square sparse LP, 2,000 variables",
    "transport(1000)": "optimal transport, 1,000 points",
}
PEER_NAMES = {
    "row generation": "HiGHS with row generation",
    "DAQP row generation": "DAQP with row generation",
    "core set": "DAQP on a core set",
}


class Headline(NamedTuple):
    """The times are cells of a table, so they may carry a note."""

    words: str
    ours: str
    peer: str
    theirs: str
    in_readme: bool

    def verdict(self) -> str:
        ratio = seconds(self.theirs) / seconds(self.ours)
        return f"{ratio:.1f}× faster" if ratio >= 1 else f"{1 / ratio:.1f}× slower"


def read_headlines(results: Path) -> list[Headline]:
    """Those whose peer was installed. Of several peers, the first is the chosen one."""
    rows = [*read_table(results, "compare"), *read_table(results, "losses")]
    headlines = []
    for problem, words in (IN_README | ONLY_IN_PICTURE).items():
        row = next((row for row in rows if row["problem"] == problem), None)
        if row is not None and row["peer"] and not row["its seconds"].startswith("skipped"):
            peer = PEER_NAMES.get(row["peer"], row["peer"])
            headlines.append(
                Headline(words, row["seconds"], peer, row["its seconds"], problem in IN_README)
            )
    return headlines
