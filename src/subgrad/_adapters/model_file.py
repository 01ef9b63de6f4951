"""Turns an MPS or LP file into the arguments of `minimize`."""

from __future__ import annotations

import os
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


@dataclass
class Model:
    """A file's problem. Its objective's value is sign * (that of `arguments`) + constant."""

    arguments: dict[str, Any]
    sign: float
    constant: float
    integers: int
    notes: list[str]
    columns: list[str]
    rows: list[str]


def read_mps(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the arguments of `minimize` for an MPS or LP file, which may be gzipped.

    If the file maximises, the objective is negated. It warns if it leaves anything out, such as
    that variables are integers. See [model files](integrations.md#model-files).
    """
    model = read_model(path)
    if model.constant:
        model.notes.append(
            f"the constant {model.constant:g} of the quadratic objective is left out"
        )
    for note in model.notes:
        warnings.warn(f"{os.fspath(path)}: {note}", stacklevel=2)
    return model.arguments


def read_model(path: str | os.PathLike[str], tol: float = DEFAULT_TOL) -> Model:
    file = Path(path)
    is_lp = file.name.lower().removesuffix(".gz").endswith(".lp")
    try:
        text = read_text(file)
        return _convert((lp if is_lp else mps).read(text), tol)
    except ValueError as error:
        raise ValueError(f"{file}: {shortened(error)}") from None


def _convert(program: Program, tol: float) -> Model:
    if not program.columns:
        raise ValueError("it has no variables")
    relaxed = _relax(program)
    _uncross(program, tol)
    sign = -1.0 if program.maximize else 1.0
    objective: Function = Linear(sign * program.costs, sign * program.constant)
    constant = 0.0
    if program.hessian is not None:
        objective = Quadratic(sign * program.hessian, sign * program.costs)
        constant = program.constant
    arguments = {
        "objective": objective,
        "domain": Box(program.lower, program.upper),
        "constraints": LinearConstraints(program.matrix, program.row_lower, program.row_upper),
    }
    notes = list(map(shortened, program.notes))
    return Model(arguments, sign, constant, relaxed, notes, program.columns, program.rows)


def _relax(program: Program) -> int:
    """Make every variable continuous, and return how many were not."""
    for j in program.semicontinuous:
        program.lower[j], program.upper[j] = min(program.lower[j], 0), max(program.upper[j], 0)
    count = len(program.integers | program.semicontinuous)
    if count:
        program.notes.append(
            f"{count} integer variables are treated as continuous: this is the relaxation"
        )
    return count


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
