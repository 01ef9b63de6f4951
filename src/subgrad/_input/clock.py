"""The clock of one call. It starts before the input is read, and so covers slow checks of that."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from . import checks


class OutOfTime(Exception):
    """The time limit has passed while the input was read."""


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf
        if time_limit is not None:
            self._limit = checks.number(time_limit, "time_limit", 0, finite=False)
        self.has_expired = False
        """Whether `poll` has cut a check short."""

    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def left(self) -> float:
        return max(0.0, self._limit - self.elapsed())

    @contextmanager
    def polled(self) -> Iterator[None]:
        token = _polled.set(self)
        try:
            yield
        finally:
            _polled.reset(token)


_polled: ContextVar[Clock | None] = ContextVar("clock", default=None)
_GRACE = 0.1
"""Seconds that any call has for its checks, so that a limit of 0 still refuses bad input."""


def poll() -> None:
    """Raise `OutOfTime` if the present call has none left."""
    clock = _polled.get()
    if clock is not None and clock.left() == 0 and clock.elapsed() > _GRACE:
        clock.has_expired = True
        raise OutOfTime
