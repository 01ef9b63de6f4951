"""Timing for figures that compare two things in one run."""

from __future__ import annotations

import os
import statistics
import time
from collections.abc import Callable
from typing import Any, TypeVar

_Answer = TypeVar("_Answer")

SMALL = bool(os.environ.get("SUBGRAD_BENCH_SMALL"))
"""Shrinks the benchmarks, to check only that they run."""

BUDGET = 1.0
"""Seconds for which a timing is repeated. What takes longer is timed once."""


def scaled(count: int) -> int:
    return count // 20 if SMALL else count


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def median_seconds(action: Callable[[], object], budget: float = BUDGET) -> float:
    """The median of as many runs as fit in the budget, and of one at least."""
    time.sleep(0 if SMALL else 0.2)  # lets the BLAS threads of an earlier product stop spinning
    times: list[float] = []
    while not times or (sum(times) < budget and not SMALL):
        times.append(seconds(action))
    return statistics.median(times)


def timed(solve: Callable[[], _Answer]) -> tuple[_Answer, float]:
    """The last answer, and the median seconds."""
    answers = []
    seconds = median_seconds(lambda: answers.append(solve()))
    return answers[-1], seconds


class Timed:
    """An oracle that counts its calls, and adds up their time."""

    def __init__(self, oracle: Callable[[Any], Any]) -> None:
        self.oracle, self.calls, self.seconds = oracle, 0, 0.0

    def __call__(self, x: Any) -> Any:
        start = time.perf_counter()
        answer = self.oracle(x)
        self.seconds += time.perf_counter() - start
        self.calls += 1
        return answer
