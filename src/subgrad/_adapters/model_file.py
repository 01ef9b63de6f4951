"""Turns an MPS or LP file into the arguments of `Solver`."""

from __future__ import annotations

import os
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._input.checks import shortened
from .._model.algebra import Function
from .._model.constraints import LinearConstraints
from .._model.domains import Box
from .._model.functions import Linear, Quadratic
from .bounds import DEFAULT_TOL, uncrossed
from .formats import lp, mps
from .formats.program import Program
from .formats.text import read_text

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
    [model files](integrations.md#model-files).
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
    if discrete and not relax:
        raise ValueError(
            f"it has {len(discrete)} integer or semi-continuous variables, such as "
            f"{program.columns[min(discrete)]}, and subgrad has none; to solve the relaxation, "
            "pass relax=True, or --relax to the command"
        )
    for j in program.semicontinuous:
        program.lower[j], program.upper[j] = min(program.lower[j], 0), max(program.upper[j], 0)
    _uncross(program, tol)
    objective: Function = Linear(program.costs, program.constant)
    if program.hessian is not None:
        objective = Quadratic(program.hessian, program.costs) + program.constant
    arguments = {
        "objective": objective,
        "domain": Box(program.lower, program.upper),
        "constraints": LinearConstraints(program.matrix, program.row_lower, program.row_upper),
        **({"maximize": True} if program.maximize else {}),
    }
    notes = list(map(shortened, program.notes))
    return Model(arguments, len(discrete), notes, program.columns, program.rows)


def _uncross(program: Program, tol: float) -> None:
    """Turn an upper bound below its lower one into a row, so that a solve proves "infeasible"."""
    import scipy.sparse

    row_limits = program.row_lower, program.row_upper
    program.lower, program.upper = uncrossed(program.lower, program.upper, row_limits, tol)
    crossed = np.flatnonzero(program.lower > program.upper)
    if not crossed.size:
        return
    first = crossed[0]
    program.notes.append(
        f"the lower bound {program.lower[first]} of {program.columns[first]} "
        f"is above its upper bound {program.upper[first]}"
    )
    rows = scipy.sparse.eye_array(len(program.columns), format="csr")[crossed]
    program.matrix = scipy.sparse.vstack([program.matrix, rows], format="csr")
    program.row_lower = np.append(program.row_lower, np.full(crossed.size, -np.inf))
    program.row_upper = np.append(program.row_upper, program.upper[crossed])
    program.rows += [f"upper bound of {program.columns[j]}" for j in crossed]
    program.upper[crossed] = program.lower[crossed]
