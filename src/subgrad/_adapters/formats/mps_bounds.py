"""The BOUNDS section of an MPS file."""

from __future__ import annotations

import math

from ..._input.checks import Vector
from .mps_fields import filled, find, limit, set_once

_WITH_VALUE = {
    **dict.fromkeys(("LO", "LI"), ("lower",)),
    **dict.fromkeys(("UP", "UI", "SC", "SI"), ("upper",)),
    "FX": ("lower", "upper"),
}
_WITHOUT_VALUE: dict[str, dict[str, float]] = {
    "FR": {"lower": -math.inf, "upper": math.inf},
    "MI": {"lower": -math.inf},
    "PL": {"upper": math.inf},
    "BV": {},
}
BOUND_KINDS = {*_WITH_VALUE, *_WITHOUT_VALUE}


class Bounds:
    def __init__(self, columns: dict[str, int]) -> None:
        self.integers: set[int] = set()
        self.semicontinuous: set[int] = set()
        self.may_define_columns = False
        """Otherwise a name that COLUMNS lacks is taken to be misspelt."""
        self._columns = columns
        self._binaries: set[int] = set()
        self._given: dict[str, dict[int, float]] = {"lower": {}, "upper": {}}

    def read(self, fields: list[str]) -> str | None:
        """Take one line, and return the name of its set, if it has one."""
        kind, *names = fields
        kind = kind.upper()
        if kind in _WITH_VALUE and names:
            sides = dict.fromkeys(_WITH_VALUE[kind], limit(names.pop()))
        elif kind in _WITHOUT_VALUE:
            sides = _WITHOUT_VALUE[kind]
            if len(names) == 3 or (
                len(names) == 2 and names[0] in self._columns and names[1] not in self._columns
            ):
                limit(names.pop())  # some writers fill the unused field
        else:
            raise ValueError(f"{kind} is not a type of bound")
        if len(names) not in (1, 2):
            raise ValueError("a bound needs a type, a set's name, a column and a number")
        if self.may_define_columns:
            self._columns.setdefault(names[-1], len(self._columns))
        j = find(self._columns, names[-1], "COLUMNS")
        for side, value in sides.items():
            set_once(self._given[side], j, value, f"a bound of {names[-1]}")
        if kind in ("LI", "UI", "BV", "SI"):
            self.integers.add(j)
        if kind == "BV":
            self._binaries.add(j)
        if kind in ("SC", "SI"):
            if sides["upper"] == 0:
                raise ValueError("solvers differ on a semi-continuous bound of 0; 1e30 means none")
            self.semicontinuous.add(j)
        return names[0] if len(names) == 2 else None

    def limits(self) -> tuple[Vector, Vector, list[str]]:
        """The lower and upper limits of all columns, and notes for the user."""
        lower, upper, names = self._given["lower"], self._given["upper"], list(self._columns)
        for j in self._binaries:  # Gurobi writes FX and then BV for one that is fixed
            if lower.setdefault(j, 0.0) < 0 or upper.setdefault(j, 1.0) > 1:
                raise ValueError(f"{names[j]} is binary, but has a bound outside [0, 1]")
        for j, value in upper.items():
            if value < 0 and j not in lower:
                raise ValueError(
                    f"{names[j]} has a negative upper bound and no lower one, which solvers take "
                    "as 0 or as none; add an LO or an MI bound"
                )
        binary = dict.fromkeys(self.integers - lower.keys() - upper.keys(), 1.0)
        notes = [f"{len(binary)} integer variables with no bounds are taken to lie in [0, 1]"]
        return (
            filled(lower, len(names), 0.0),
            filled(upper | binary, len(names), math.inf),
            notes if binary else [],
        )
