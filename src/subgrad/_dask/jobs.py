"""Runs a Dask graph on the user's current scheduler, in a way that can be watched and cancelled."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any

import dask.base
import dask.callbacks

_POLL_SECONDS = 0.02
"""Short enough for the caller to keep its time limit and to answer Ctrl-C."""


class Job:
    """What the core waits on. `future` is from `distributed` or from `concurrent.futures`."""

    def __init__(
        self, future: Any, cancel: Callable[[], object], resume: Callable[[], object] = lambda: None
    ) -> None:
        self._done = threading.Event()
        done = self._done
        future.add_done_callback(lambda _: done.set())
        self._future, self._cancel, self._resume = future, cancel, resume

    def wait(self) -> bool:
        """Wait a moment, and return whether it is done."""
        return self._done.wait(_POLL_SECONDS)

    def result(self) -> Any:
        try:
            return self._future.result()
        finally:
            self._resume()

    def cancel(self) -> None:
        try:
            self._cancel()
        finally:
            self._resume()


def start(delayed: Any) -> Job:
    client: Any = getattr(dask.base.get_scheduler(), "__self__", None)
    if hasattr(client, "submit"):
        future = client.compute(delayed)
        return Job(future, future.cancel, _leave_worker_pool())

    # Local schedulers block, so they get a thread, and a hook that refuses to start more tasks.
    cancelled = threading.Event()

    def before_task(*_: object) -> None:
        if cancelled.is_set():
            raise CancelledError

    hooks = [*dask.callbacks.Callback.active, (None, None, before_task, None, None)]
    executor = ThreadPoolExecutor(1)
    future = executor.submit(delayed.compute, callbacks=hooks)
    executor.shutdown(wait=False)
    return Job(future, cancelled.set)


def _leave_worker_pool() -> Callable[[], object]:
    """Inside a task, free its thread's place for the scans, and return what takes it back."""
    import distributed

    try:
        distributed.secede()
    except (ValueError, KeyError, AttributeError):  # not in a task, or it has left the pool itself
        return lambda: None
    rejoin: Callable[[], object] = distributed.rejoin
    return rejoin
