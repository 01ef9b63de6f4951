"""Shows how a run is going: on a tqdm bar if asked, and on the "subgrad" logger at DEBUG level."""

from __future__ import annotations

import logging
import math

from .. import _core
from .._extras import require

_log = logging.getLogger("subgrad")

_FINEST = 1e-16
"""Doubles hold no more digits."""


class Watcher:
    """The bar fills with the digits of accuracy, of those that `tol` asks for."""

    def __init__(self, show_bar: bool, sign: float, tol: float) -> None:
        self._sign = sign
        self._wanted_digits = -math.log10(min(max(tol, _FINEST), 0.1))  # at least one
        self._bar = None
        if show_bar:
            tqdm = require("tqdm.auto", "progress", "progress=True").tqdm
            self._bar = tqdm(total=100, bar_format="{bar:10}| {elapsed}{postfix}")

    def __call__(self, now: _core.Progress) -> None:
        fun, violation = now.fun, now.max_violation
        gap = abs(fun - now.local_bound) / max(1.0, abs(fun)) if math.isfinite(fun) else math.inf
        gap_text = (
            f"gap={gap:.1e}"
            if math.isinf(now.bound_radius)
            else f"local gap={gap:.1e} within {now.bound_radius:.2g}"
        )
        text = f"nit={now.nit}, fun={self._sign * fun:.7g}, {gap_text}, violation={violation:.1e}"
        _log.debug("%s, nfev=%d, passes=%d", text, now.nfev, now.passes)
        if self._bar is not None:
            digits = -math.log10(min(max(gap, violation, _FINEST), 1.0))
            self._bar.n = int(100 * min(1.0, digits / self._wanted_digits))
            self._bar.set_postfix_str(text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def watcher_for(show_bar: bool, sign: float, tol: float) -> Watcher | None:
    return Watcher(show_bar, sign, tol) if show_bar or _log.isEnabledFor(logging.DEBUG) else None
