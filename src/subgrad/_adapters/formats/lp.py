"""Reads an LP file by one grammar. A heading, a row and a bound each begin a line.

file      = {heading section} "End"
objective = [label ":"] sum, where a term may also be a number or "[" products "]" ["/ 2"]
row       = [label ":"] sum relation limit
bound     = [limit relation] name [relation limit] | name "free"
list      = {name}, of integers, binaries or semi-continuous variables
sum       = [term] {sign term}
term      = [number ["*"]] name
"""

from __future__ import annotations

import math
import re
from array import array
from typing import Any

import numpy as np

from ..._input import clock
from ..program import Program
from . import lp_tokens as tokens
from .mps_fields import coefficient, filled

_COMMENT = re.compile(r"\\.*")
_GLPK_CONSTANT = re.compile(r"(?m)^[ \t]*\\\* constant term = (\S+) \*\\")
"""GLPK writes the objective's constant in a comment."""
_WORDS_BETWEEN_POLLS = 4096
_LISTS = ("binaries", "integers", "semicontinuous")


def read(text: str) -> Program:
    constant = sum(map(coefficient, _GLPK_CONSTANT.findall(text)))
    text = _COMMENT.sub("", text)
    if not re.search(r"(?im)^[ \t]*end[ \t]*$", text):
        raise ValueError("it has no End line, so it is cut off or is not a model file")
    cursor = tokens.Cursor(text + "\n")
    reader = _Reader(cursor, constant)
    try:
        reader.read_sections()
    except ValueError as error:
        raise ValueError(f"{cursor.place()}: {error}") from None
    return reader.program()


class _Reader:
    def __init__(self, cursor: tokens.Cursor, constant: float) -> None:
        self._cursor, self._constant = cursor, constant
        self._maximize: bool | None = None
        self._columns: dict[str, int] = {}
        self._first_uses = array("q")
        self._costs = array("d"), array("q")  # values, columns
        self._products = array("d"), array("q"), array("q")  # values, columns, columns
        self._entries = array("d"), array("q")
        self._starts = array("q", [0])
        self._rows: list[str] = []
        self._row_limits: tuple[dict[int, float], dict[int, float]] = {}, {}
        self._bounds: tuple[dict[int, float], dict[int, float]] = {}, {}
        self._lists: dict[str, set[int]] = {name: set() for name in _LISTS}
        self._words = 0

    def read_sections(self) -> None:
        cursor = self._cursor
        heading = cursor.expect(tokens.KEYWORD, "a heading such as Minimize")
        while (section := heading.lastgroup) != "end":
            if section == "unsupported":
                raise ValueError(f"{heading[0].strip()} is not a supported section")
            if section in ("minimize", "maximize"):
                self._objective(section == "maximize")
                heading = cursor.expect(tokens.KEYWORD, "+, - or a heading on a new line")
                continue
            while not (following := cursor.take(tokens.HEADING)):
                if section in self._lists:
                    self._lists[section].add(self._variable())
                elif section == "rows":
                    self._row()
                else:
                    self._bound()
            heading, word = following, following[0].strip()
            if section in _LISTS and word in self._columns and not cursor.sees(tokens.FILE_END):
                raise ValueError(f"{word} may be a heading or the variable; rename the variable")
        cursor.expect(tokens.FILE_END, "nothing but comments after End")
        for name, first_use in zip(self._columns, self._first_uses, strict=True):
            if tokens.is_made_of_another(name, self._columns):
                cursor.at = first_use
                raise _not_a_name(name)

    def _objective(self, maximize: bool) -> None:
        if self._maximize is not None:
            raise ValueError("there is a second objective")
        self._maximize = maximize
        self._cursor.take(tokens.LABEL)
        if not (self._cursor.sees(tokens.LINE_END) and self._cursor.sees(tokens.HEADING)):
            self._constant += self._sum(*self._costs, is_objective=True)

    def _row(self) -> None:
        cursor, i = self._cursor, len(self._rows)
        label = cursor.take(tokens.LABEL)
        self._rows.append(label[1] if label else f"R{i + 1}")
        if self._sum(*self._entries, is_objective=False):
            raise ValueError("a row has a constant on its left-hand side; move it to the right")
        self._starts.append(len(self._entries[0]))
        self._limit_after(self._row_limits, i)
        if not cursor.take(tokens.LINE_END):
            if cursor.sees(tokens.ARROW):
                raise ValueError("indicator constraints are not supported")
            raise cursor.expected("a new line after the right-hand side")
        self._count_word()

    def _bound(self) -> None:
        cursor = self._cursor
        before = cursor.take(tokens.LIMIT_BEFORE)
        j = self._variable()
        if before:
            signs, size, relation = before.groups()
            _set_limit(self._bounds[::-1], j, relation, signs, size)
            if after := cursor.sees(tokens.RELATION):
                if {"<", ">"} & set(relation) != {"<", ">"} & set(after[1]):
                    raise ValueError("the two relations of a bound must point the same way")
                self._limit_after(self._bounds, j)
        elif cursor.take(tokens.FREE):
            self._bounds[0][j] = -math.inf  # CBC writes x <= u and then x Free, and u stays
        else:
            self._limit_after(self._bounds, j)
        cursor.expect(tokens.LINE_END, "a new line after the bound")

    def _limit_after(self, limits: tuple[dict[int, float], ...], index: int) -> None:
        if not (match := self._cursor.take(tokens.LIMIT_AFTER)):
            has_relation = self._cursor.take(tokens.RELATION)
            raise self._cursor.expected("a number" if has_relation else "a sign or a relation")
        _set_limit(limits, index, *match.groups())

    def _sum(self, values: array[float], columns: array[int], is_objective: bool) -> float:
        """Add its linear terms to these, and return its constant."""
        cursor, constant, is_first = self._cursor, 0.0, True
        while term := self._term(is_first):
            is_first = False
            value, name, has_number = term
            if name:
                values.append(value)
                columns.append(self._column(name))
            elif has_number:
                constant += value
            elif not cursor.take(tokens.OPENING):
                raise cursor.expected("a term after the sign")
            elif is_objective:
                self._quadratic(value)
            else:
                raise ValueError("quadratic constraints are not supported in files")
        return constant

    def _term(self, is_first: bool) -> tuple[float, str | None, bool] | None:
        """Its coefficient, its name, and whether it has a number. None where the sum ends."""
        cursor = self._cursor
        match = tokens.TERM.match(cursor.text, cursor.at)
        assert match is not None  # all of it is optional
        signs, number, space, name = match.groups()
        end = match.end()
        if not (signs or (is_first and (number or name or cursor.text.startswith("[", end)))):
            return None
        if name and space and "\n" in space and tokens.HEADING.match(cursor.text, match.end(2)):
            name, end = None, match.end(2)
        cursor.at = end
        value = float(number) if number else 1.0
        if value == math.inf:
            raise ValueError(f"the coefficient {number} is infinite")
        return tokens.signed(signs, value), name, bool(number)

    def _quadratic(self, sign: float) -> None:
        cursor, (values, rows, columns) = self._cursor, self._products
        first = len(values)
        while term := self._term(len(values) == first):
            value, name, _ = term
            if not name:
                raise cursor.expected("a variable")
            rows.append(self._column(name))
            columns.append(self._column(cursor.expect(tokens.FACTOR, "^ 2 or * name")[1] or name))
            values.append(value)
        factor = sign / 2 if cursor.expect(tokens.CLOSING, "+, - or ]")[1] else sign
        values[first:] = array("d", (factor * value for value in values[first:]))

    def _variable(self) -> int:
        return self._column(self._cursor.expect(tokens.NAME, "a variable")[1])

    def _column(self, name: str) -> int:
        self._count_word()
        if (j := self._columns.get(name)) is None:
            if tokens.is_arithmetic(name):
                raise _not_a_name(name)
            j = self._columns[name] = len(self._columns)
            self._first_uses.append(self._cursor.at)
        return j

    def _count_word(self) -> None:
        self._words += 1
        if self._words % _WORDS_BETWEEN_POLLS == 0:
            clock.poll()

    def program(self) -> Program:
        import scipy.sparse

        m, n = len(self._rows), len(self._columns)
        matrix = scipy.sparse.csr_array((*map(np.array, self._entries), self._starts), (m, n))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        values, *places = map(np.array, self._products)
        products = scipy.sparse.csr_array((values, tuple(places)), (n, n))
        lower, upper = filled(self._bounds[0], n, 0.0), filled(self._bounds[1], n, math.inf)
        binary = list(self._lists["binaries"])
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        return Program(
            maximize=bool(self._maximize),
            costs=np.bincount(np.array(self._costs[1]), self._costs[0], n).astype(float),
            constant=self._constant,
            hessian=products + products.T if values.any() else None,
            matrix=matrix,
            row_lower=filled(self._row_limits[0], m, -math.inf),
            row_upper=filled(self._row_limits[1], m, math.inf),
            lower=lower,
            upper=upper,
            integers=self._lists["integers"] | self._lists["binaries"],
            semicontinuous=self._lists["semicontinuous"],
            columns=list(self._columns),
            rows=self._rows,
            notes=self._note_unused(lower != upper),
        )

    def _note_unused(self, can_move: Any) -> list[str]:
        """A misspelt name under Bounds declares a variable, and leaves the meant one unbounded."""
        for used in (self._costs[1], self._entries[1], *self._products[1:]):
            can_move[np.array(used)] = False
        if not can_move.any():
            return []
        return [
            f"{can_move.sum()} variables, such as {list(self._columns)[can_move.argmax()]}, "
            "are neither in the objective nor in a constraint"
        ]


def _set_limit(
    limits: tuple[dict[int, float], ...], index: int, relation: str, signs: str, size: str
) -> None:
    lower, upper = limits
    if "<" not in relation:
        lower[index] = tokens.signed(signs, float(size))
    if ">" not in relation:
        upper[index] = tokens.signed(signs, float(size))


def _not_a_name(name: str) -> ValueError:
    return ValueError(
        f"{name!r} would be read as a variable's name; write each term as a plain sign, number "
        "and name, such as - 2.5 x, with no parentheses"
    )
