"""Turns an MPS or LP file into the arguments of `Solver`."""

from __future__ import annotations

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._input.checks import shortened
from .bounds import DEFAULT_TOL
from .formats import lp, mps
from .formats.text import read_text
from .program import Program

_LP_FILE = re.compile(r"\.lp(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)


@dataclass
class Model:
    arguments: dict[str, Any]
    integers: int
    notes: list[str]
    columns: list[str]
    rows: list[str]


def read_mps(path: str | os.PathLike[str], *, relax: bool = False) -> dict[str, Any]:
    """Return the arguments of `Solver` for an MPS or LP file, which may be compressed.

    `maximize=True` is among them only if the file maximises, so the others also suit `minimize`.
    Integer and semi-continuous variables are refused, unless `relax` makes them continuous. See
    [model files](model-files.md).
    """
    model = read_model(path, relax)
    for note in model.notes:
        warnings.warn(f"{os.fspath(path)}: {note}", stacklevel=2)
    return model.arguments


def read_model(path: str | os.PathLike[str], relax: bool, tol: float = DEFAULT_TOL) -> Model:
    file = Path(path)
    try:
        text = read_text(file)
        return _convert((lp if _LP_FILE.search(file.name) else mps).read(text), relax, tol)
    except ValueError as error:
        raise ValueError(f"{file}: {shortened(error)}") from None


def _convert(program: Program, relax: bool, tol: float) -> Model:
    if not program.columns:
        raise ValueError("it has no variables")
    discrete = program.integers | program.semicontinuous
    if not relax:
        program.refuse_integers("pass relax=True, or --relax to the command")
    for j in program.semicontinuous:
        program.lower[j], program.upper[j] = min(program.lower[j], 0), max(program.upper[j], 0)
    arguments = program.arguments(tol)
    notes = list(map(shortened, program.notes))
    return Model(arguments, len(discrete), notes, list(program.columns), list(program.rows))
