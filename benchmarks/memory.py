"""Memory figures of this process, on Linux."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path


def status(field: str) -> int:
    """A field of the process's status. Sizes are in kilobytes."""
    return int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def extra_megabytes(action: Callable[[], object]) -> float:
    """How far the resident memory peaks, during the action, above where it was."""
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = status("VmRSS")
    action()
    return (status("VmHWM") - before) / 1000
