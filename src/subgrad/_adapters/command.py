"""The `subgrad` command."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .._input import checks
from .._input.clock import Clock, OutOfTime
from .._reporting.result import Interrupted, Result, Status
from .._solving.solve import maximize, minimize
from .._version import __version__
from .bounds import DEFAULT_TOL
from .model_file import Model, read_model

_VALUES = ("fun", "bound", "local_bound")
_UNREAD = "Time limit: it passed while the file was read."
_BAD_INPUT = 1
_WRONG_USAGE = 2
_EXIT_CODES = {
    Status.OPTIMAL: 0,
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.TIME_LIMIT: 5,
    Status.ITERATION_LIMIT: 6,
    Status.STALLED: 7,
    Status.STOPPED: 130,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_WRONG_USAGE, f"subgrad: {message} (see {self.prog} --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="subgrad", description="Solve convex problems with a proved bound.")
    parser.add_argument("--version", action="version", version=f"subgrad {__version__}")
    codes = ", ".join(f"{code} {status}" for status, code in _EXIT_CODES.items())
    solve = parser.add_subparsers(dest="command", required=True).add_parser(
        "solve",
        help="solve a linear or quadratic program from a file",
        epilog=f"exit codes: {codes}, {_BAD_INPUT} unusable input, {_WRONG_USAGE} wrong usage",
        allow_abbrev=False,
    )
    solve.add_argument("file", help="an .mps or .lp file, which may be compressed")
    solve.add_argument("--relax", action="store_true", help="treat integers as continuous")
    solve.add_argument(
        "--tol", type=float, default=DEFAULT_TOL, help="relative gap and violation (default: 1e-6)"
    )
    solve.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop after this long")
    solve.add_argument("--json", action="store_true", help="print the result as JSON")
    solve.add_argument(
        "--output", type=Path, metavar="FILE", help="write the result as JSON to this file"
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(argv)
    try:
        return _solve(options)
    except OSError as error:
        print(f"subgrad: {error.filename}: {error.strerror}", file=sys.stderr)
    except (ValueError, MemoryError) as error:
        print("subgrad:", " ".join(str(error).split()), file=sys.stderr)
    except KeyboardInterrupt:
        return _EXIT_CODES[Status.STOPPED]
    return _BAD_INPUT


def _solve(options: argparse.Namespace) -> int:
    clock = Clock(options.time_limit)
    model: Model | None = None
    with clock.polled(), contextlib.suppress(OutOfTime):
        model = read_model(options.file, options.relax, checks.number(options.tol, "tol", 0))
    output: Path | None = options.output
    if output is not None:
        if output.exists() and output.samefile(options.file):
            raise ValueError(f"--output would overwrite the model {output}")
        output.open("a").close()  # fail now rather than after a long solve
    if model is None:
        summary, report = _UNREAD, _report_unread(clock)
    else:
        result = _result(model, options.tol, clock)
        summary, report = str(result), _report(result, model)
    text = json.dumps(report, indent=1, allow_nan=False)
    print(text if options.json else summary)
    if output is not None:
        output.write_text(text + "\n", "utf-8")
    return _EXIT_CODES[Status(report["status"])]


def _result(model: Model, tol: float, clock: Clock) -> Result:
    for note in model.notes:
        print(f"subgrad: warning: {note}", file=sys.stderr)
    arguments = dict(model.arguments)
    solve = maximize if arguments.pop("maximize", False) else minimize
    began = clock.elapsed()
    try:
        result = solve(**arguments, tol=tol, time_limit=clock.left())
    except Interrupted as interrupt:
        result = interrupt.result
    return dataclasses.replace(result, time=began + result.time)


def _report_unread(clock: Clock) -> dict[str, Any]:
    unknown = (*_VALUES, "bound_radius", "gap", "max_violation", "relaxed_integers", "certificate")
    return {
        "status": str(Status.TIME_LIMIT),
        "message": _UNREAD,
        "nit": 0,
        "passes": 0,
        "time": clock.elapsed(),
        **dict.fromkeys(unknown),
        **{name: [] for name in ("columns", "x", "rows", "multipliers")},
    }


def _report(result: Result, model: Model) -> dict[str, Any]:
    figures = (*_VALUES, "bound_radius", "gap", "max_violation", "nit", "passes", "time")
    certificate = result.certificate
    if result.status is Status.INFEASIBLE:
        (certificate,) = certificate  # one entry for each block, where a ray is one vector
    return {
        "status": str(result.status),
        "message": result.message,
        **{
            name: value if math.isfinite(value := getattr(result, name)) else None
            for name in figures
        },
        "relaxed_integers": model.integers,
        "columns": model.columns,
        "x": result.x.tolist(),
        "rows": model.rows,
        "multipliers": result.multipliers[0].tolist(),
        "certificate": None if certificate is None else certificate.tolist(),
    }
