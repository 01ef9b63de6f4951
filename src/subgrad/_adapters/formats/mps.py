"""Reads an MPS file, section by section.

HiGHS's reader is not used, as it passes over what it does not understand without a word: some
ways to say "maximise", OBJNAME, a missing number, or all that follows a column called NAME.
"""

from __future__ import annotations

import re
from collections.abc import Callable

from ..._input import clock
from ..program import Program
from .mps_fields import fixed_fields, free_fields
from .mps_sections import Sections

_LINES_BETWEEN_POLLS = 4096
_PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_WITH_ARGUMENT = ("QSECTION", "QCMATRIX", "CSECTION", "LAZYCONS")
_FIXED_NAME = slice(4, 12)
"""Left blank, it continues the column before."""
_PULP_SENSE = re.compile(r"\s*\*\s*SENSE\s*:\s*(M(?:AX|IN)\w*)\s*", re.IGNORECASE)


class _LineError(ValueError):
    def __init__(self, number: int, line: str, cause: ValueError) -> None:
        super().__init__(f"line {number} ({' '.join(line.split())[:80]}): {cause}")
        self.number = number


def read(text: str) -> Program:
    if not re.search(r"(?im)^[ \t]*ENDATA\b", text):
        raise ValueError("it has no ENDATA line, so it is cut off or is not a model file")
    lines, errors = text.split("\n"), []
    for split in (free_fields, fixed_fields):
        try:
            return _sections(lines, split).program()
        except _LineError as error:
            errors.append(error)
    # The format that got further is the one that the file means.
    raise max(errors, key=lambda error: error.number)


def _sections(lines: list[str], split: Callable[[str], list[str]]) -> Sections:
    sections = Sections()
    for number, line in enumerate(lines, 1):
        if number % _LINES_BETWEEN_POLLS == 0:
            clock.poll()
        try:
            _read_line(sections, line, split)
        except ValueError as error:
            raise _LineError(number, line, error) from None
    return sections


def _read_line(sections: Sections, line: str, split: Callable[[str], list[str]]) -> None:
    words = free_fields(line)
    if not words:
        return
    if line[0] == "*" or words[0] == "*" or (words[0][0] == "*" and not sections.rows):
        if sense := _PULP_SENSE.fullmatch(line):  # PuLP states the sense in a comment only
            sections.sense([sense[1]])
        if not sections.rows:
            sections.note_writer(" ".join(words))
    elif sections.current == "ENDATA":
        sections.pass_over(words)
    elif _is_heading(sections, line, words):
        sections.begin(words[0].upper(), " ".join(words[1:]))
    elif split is free_fields or sections.current in _PREAMBLE:
        sections.read(words)
    elif sections.current == "COLUMNS" and line[_FIXED_NAME].isspace():
        sections.read([sections.last_column, *split(line)])
    else:
        sections.read(split(line))


def _is_heading(sections: Sections, line: str, words: list[str]) -> bool:
    """Indentation alone cannot tell, as free format lets headings have it and data lack it."""
    first = words[0].upper()
    if len(words) == 1:
        return not sections.awaits_value
    if first in _PREAMBLE:
        return not sections.rows or (len(words) == 2 and not line[0].isspace())
    return first in _WITH_ARGUMENT and not line[0].isspace()
