"""Calls a function in another process, where a time limit or Ctrl-C can stop it."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..._input import clock

_T = TypeVar("_T")
_POLL_SECONDS = 0.05
_CHILD = """
import pathlib, pickle, sys
path = pathlib.Path(sys.argv[1])
function, argument = pickle.loads(path.read_bytes())
try:
    answer = function(argument)
except ValueError as error:
    answer = error
path.with_suffix(".out").write_bytes(pickle.dumps(answer))
"""


def call_apart(function: Callable[[str], _T], argument: str) -> _T:
    """Where no such process can run, as in an embedded Python, the call is made here."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "call")
        path.write_bytes(pickle.dumps((function, argument)))
        if not Path(sys.executable or "").name.lower().startswith("python") or _run(path) != 0:
            return function(argument)
        answer: _T | ValueError = pickle.loads(path.with_suffix(".out").read_bytes())
    if isinstance(answer, ValueError):
        raise answer
    return answer


def _run(path: Path) -> int:
    search = os.pathsep.join(map(os.path.abspath, sys.path))
    child = subprocess.Popen(
        [sys.executable, "-c", _CHILD, path],
        cwd=path.parent,
        env=os.environ | {"PYTHONPATH": search, "TMPDIR": str(path.parent)},
        stdin=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        while True:
            try:
                return child.wait(_POLL_SECONDS)
            except subprocess.TimeoutExpired:
                clock.poll()
    finally:
        child.kill()
        child.wait()
