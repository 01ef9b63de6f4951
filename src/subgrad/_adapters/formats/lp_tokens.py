"""The words of an LP file, and a cursor that reads them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container

_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_SIGNS = r"(?:[+-][\s+-]*)?"
_LETTER = r"[^\s+\-*^<>=:\[\]]"
_SUBSCRIPT = r"\[(?:[^\s\[\]^*]|\[[^\s\[\]^*]*\])*\]"
"""Brackets that hold no product, as in Gurobi's x[0,a-b]."""
_REST = rf"{_LETTER}*(?:{_SUBSCRIPT}{_LETTER}*)*"
_NAME = rf"(?![0-9]){_LETTER}{_REST}"
_LIMIT = rf"({_SIGNS})({_NUMBER}|(?i:inf(?:inity)?)(?!{_LETTER}|\[))"
_RELATION = r"(<=?|>=?|=[<>=]?)"

_HEADINGS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy +constraints(?: +[123](?= *\n))?",
    "bounds": r"bounds?",
    "unsupported": r"sos[12]?|user +cuts|gen(?:eral)? +constraints|pwlobj|scenario +\w+",
    "binaries": r"bin(?:ary|aries)?",
    "integers": r"gen(?:erals?)?|integers?",
    "semicontinuous": r"semi-continuous|semis?",
    "end": r"end",
}
_ANY_HEADING = "|".join(f"(?P<{name}>{words})" for name, words in _HEADINGS.items())
_AS_A_NAME = rf"[ \t]*(?:[:<>=*^]|free\b|[+-](?![ \t]*(?:{_NUMBER}|inf(?:inity)?)[ \t]*[<>=]))"

KEYWORD = re.compile(rf"\s*(?:{_ANY_HEADING})(?!{_LETTER})", re.IGNORECASE)
HEADING = re.compile(rf"\s*(?:{_ANY_HEADING})(?!{_LETTER}|\[|{_AS_A_NAME})", re.IGNORECASE)
"""A keyword that is not the name of a row, as in `bin : x <= 1`, or of a variable."""
LABEL = re.compile(rf"\s*({_LETTER}{_REST})\s*:")
TERM = re.compile(rf"\s*({_SIGNS})(?:({_NUMBER})(\s*)(?:\*\s*(?={_LETTER}))?)?({_NAME})?")
"""Its signs, its number, the space after that, and its name. Each may be missing."""
OPENING = re.compile(r"\[")
FACTOR = re.compile(rf"\s*(?:\^\s*2(?:\.0*)?(?![0-9.])|\*\s*({_NAME}))")
CLOSING = re.compile(r"\s*\](\s*/\s*2(?:\.0*)?(?![0-9.]))?")
NAME = re.compile(rf"\s*({_NAME})")
LIMIT_AFTER = re.compile(rf"\s*{_RELATION}\s*{_LIMIT}")
LIMIT_BEFORE = re.compile(rf"\s*{_LIMIT}\s*{_RELATION}")
RELATION = re.compile(rf"\s*{_RELATION}")
FREE = re.compile(r"\s+free\b", re.IGNORECASE)
ARROW = re.compile(r"[ \t]*<?->")
LINE_END = re.compile(r"[^\S\n]*\n")
FILE_END = re.compile(r"\s*\Z")

_NEXT_WORD = re.compile(r"\s*(\S*)")
_POWER_OR_QUOTIENT = re.compile(rf"(.+?)(?:[²³]|/{_NUMBER})")
_TYPESET = "\u00b7\u02c6\u200b\u00ad\u201c\u201d"
"""Pasted from a page, like dashes: a product's dot, a power's hat, unseen breaks, and quotes."""


class Cursor:
    def __init__(self, text: str) -> None:
        self.text, self.at = text, 0

    def sees(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.at)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self.text, self.at):
            self.at = match.end()
        return match

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        raise self.expected(what)

    def expected(self, what: str) -> ValueError:
        word = self.expect(_NEXT_WORD, "")[1]
        return ValueError(f"expected {what}, not {word!r}" if word else f"expected {what}")

    def place(self) -> str:
        """The line of the last word that was taken."""
        at = len(self.text[: self.at].rstrip())
        start = self.text.rfind("\n", 0, at) + 1
        number = self.text.count("\n", 0, start) + 1
        words = self.text[max(start, at - 60) : at + 20].partition("\n")[0].split()
        return f"line {number} ({' '.join(words)})"


def signed(signs: str, size: float) -> float:
    return -size if signs.count("-") % 2 else size


def is_arithmetic(name: str) -> bool:
    """The format lets names hold nearly anything, so 2,5x would be 2 times a variable ",5x"."""
    if name[0] in ",.'(/" or name[0].isnumeric() or name.lower() in ("nan", "inf", "infinity"):
        return True
    outside = re.sub(_SUBSCRIPT, "", name) if "[" in name else name
    if outside.count("(") != outside.count(")"):
        return True
    return not outside.isascii() and any(
        c in _TYPESET or unicodedata.category(c) in ("Pd", "Sm") for c in outside if c > "~"
    )


def is_made_of_another(name: str, names: Container[str]) -> bool:
    """Beside x, the words x² and x/2 are no names. Alone, area_m² is one."""
    match = _POWER_OR_QUOTIENT.fullmatch(name) if "/" in name or not name.isascii() else None
    return match is not None and match[1] in names
