"""Reads an LP file through HiGHS, and refuses it if HiGHS would give another model."""

from __future__ import annotations

import math
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..._extras import require
from .apart import call_apart
from .lp_dialects import Plain, section
from .program import Program

_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,  # the least that HiGHS allows
    "large_matrix_value": math.inf,
    "infinite_cost": math.inf,
}
_HARMLESS = re.compile(r"appears more than once|summ(ed|ing)|explicit zero|inconsistent bounds")
"""The warnings that leave the model as written. Any other, known to us or not, refuses it."""

_NOT_A_NAME = re.compile(r"^[,.'(\[]|^(?i:nan|inf|infinity)$|[\u200b-\u2015\u2212×·÷²³≤≥]")
"""The format lets names hold nearly anything, so 2,5x would be 2 times a variable ",5x"."""

_LONG_TEXT = 2**22
"""HiGHS cannot be interrupted, and takes a quarter of a second for so many characters."""


def read(text: str) -> Program:
    require("highspy", "mps", "reading LP files")
    return _read(text) if len(text) < _LONG_TEXT else call_apart(_read, text)


def _read(text: str) -> Program:
    import highspy
    import scipy.sparse

    if not re.search(r"(?im)(^|\s)end\s*(\\.*)?$", text):
        raise ValueError("it has no end line, so it is cut off or is not a model file")
    plain = Plain(text)
    try:
        model = _parse(highspy, plain.text)
    except ValueError as error:
        raise ValueError(plain.as_written(str(error))) from None
    lp, kinds = model.lp_, highspy.HighsVarType
    columns = list(map(plain.as_written, lp.col_names_))
    _check_names(columns)

    def matrix(stored: Any, rows: int) -> Any:
        return scipy.sparse.csc_array(
            (np.array(stored.value_, float), np.array(stored.index_, int), stored.start_),
            shape=(rows, lp.num_col_),
        )

    def of_kind(*wanted: Any) -> set[int]:
        return {j for j, kind in enumerate(lp.integrality_) if kind in wanted}

    hessian = None
    if model.hessian_.dim_:
        triangle = matrix(model.hessian_, lp.num_col_)
        hessian = triangle + scipy.sparse.tril(triangle, -1).T
    # HiGHS lets a wider bound make one a general integer.
    binary = _is_binary(lp.col_names_, plain.text)
    program = Program(
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        costs=np.array(lp.col_cost_),
        constant=lp.offset_ + plain.constant,
        hessian=hessian,
        matrix=matrix(lp.a_matrix_, lp.num_row_),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        lower=np.maximum(lp.col_lower_, np.where(binary, 0, -np.inf)),
        upper=np.minimum(lp.col_upper_, np.where(binary, 1, np.inf)),
        integers=of_kind(kinds.kInteger, kinds.kSemiInteger),
        semicontinuous=of_kind(kinds.kSemiContinuous, kinds.kSemiInteger),
        columns=columns,
        rows=list(map(plain.as_written, lp.row_names_)),
        notes=[],
    )
    _note_unused(program)
    return program


def _parse(highspy: Any, text: str) -> Any:
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        clean, log = Path(folder, "model.lp"), Path(folder, "log")
        clean.write_bytes(text.encode())
        for name, value in (_OPTIONS | {"log_file": str(log)}).items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(clean))
        highs.setOptionValue("log_file", "")
        said = log.read_text("utf-8", "replace").replace(str(clean), "the file")
    reports = re.findall(r"(?m)^(ERROR|WARNING):\s*(.*)(?:\n\s*--> .*:(\d+):\d+)?", said)
    for level, report, line in sorted(reports, key=lambda found: found[0] != "ERROR"):
        where = f"line {line}: " if line else ""
        if level == "ERROR":
            raise ValueError(where + report)
        if "not shown" in report:
            raise ValueError(
                "HiGHS has too many warnings to show whether it is read as written; "
                f"the first is on line {reports[0][2]}: {reports[0][1]}"
            )
        if not _HARMLESS.search(report):
            raise ValueError(f"{where}it cannot be read as written, as HiGHS reports: {report}")
    if status == highspy.HighsStatus.kError:
        raise ValueError("it is not a valid model file")
    return highs.getModel()


def _check_names(columns: list[str]) -> None:
    for name in columns:
        if _NOT_A_NAME.search(name) or name.count("(") != name.count(")"):
            raise ValueError(
                f"{name!r} would be read as a variable's name; write each term as a plain "
                "number and a name, such as - 2.5 x, with no parentheses"
            )


def _is_binary(columns: list[str], text: str) -> list[bool]:
    names = set(" ".join(section("bin(?:ary|aries)?").findall(text)).split())
    return [name in names for name in columns]


def _note_unused(program: Program) -> None:
    """A misspelt name under Bounds declares a new variable, and leaves the meant one unbounded."""
    used = (program.costs != 0) | (np.diff(program.matrix.indptr) > 0)
    if program.hessian is not None:
        used |= program.hessian.diagonal() != 0
    unused = np.flatnonzero(~used & (program.lower != program.upper))
    if unused.size:
        program.notes.append(
            f"{unused.size} variables, such as {program.columns[unused[0]]}, "
            "are neither in the objective nor in a constraint"
        )
