"""Shows how a run is going: on a tqdm bar if asked, and on the "subgrad" logger at DEBUG level."""

from __future__ import annotations

import logging
import math

from ._extras import require

Figures = tuple[int, int, int, float, float, float, float]
"""nit, nfev, passes, time, fun, max_violation and bound, as the core minimises."""

_log = logging.getLogger("subgrad")


class Watcher:
    def __init__(self, show_bar: bool, sign: float) -> None:
        self._sign = sign
        self._bar = None
        if show_bar:
            tqdm = require("tqdm.auto", "progress", "progress=True").tqdm
            self._bar = tqdm(desc="subgrad", bar_format="{desc}: step {n_fmt} [{elapsed}]{postfix}")

    def __call__(self, figures: Figures) -> None:
        nit, nfev, passes, _, fun, violation, bound = figures
        gap = abs(fun - bound) / max(1.0, abs(fun)) if math.isfinite(fun) else math.inf
        text = f"fun={self._sign * fun:.8g}, gap={gap:.1e}, violation={violation:.1e}"
        _log.debug("nit=%d, nfev=%d, passes=%d, %s", nit, nfev, passes, text)
        if self._bar is not None:
            self._bar.n = nit
            self._bar.set_postfix_str(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def watcher(show_bar: bool, sign: float) -> Watcher | None:
    return Watcher(show_bar, sign) if show_bar or _log.isEnabledFor(logging.DEBUG) else None
