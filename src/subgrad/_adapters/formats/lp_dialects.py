"""Rewrites what real tools put in LP files, and HiGHS would refuse or misread."""

from __future__ import annotations

import re

from .mps_fields import coefficient

_HEADINGS = r"end|bounds?|bin(?:ary|aries)?|gen(?:erals?)?|integers?|semis?|semi-continuous|sos"
_INSIDE = r"[^\s\[\]^*]"
_ALIAS = r"\{#(\d+)\}"
_SUBSCRIPT = re.compile(rf"\[(?<=[^\s+*^:<>=\[/-]\[)(?:{_INSIDE}|\[{_INSIDE}*\])*\]|{_ALIAS}")
"""Brackets that follow a name and hold no product, as in Gurobi's x[0,1], and our stand-ins."""
_FREE = re.compile(r"(?i)(?<=[^\s<>=])[ \t]+free(?=\s)")
_GLPK_CONSTANT = re.compile(r"(?m)^[ \t]*\\\* constant term = (\S+) \*\\")


def section(headings: str) -> re.Pattern[str]:
    """Its one group is the section's body."""
    return re.compile(rf"(?ims)^[ \t]*(?:{headings})\s(.*?)(?=^[ \t]*(?:{_HEADINGS})\s|\Z)")


class Plain:
    """The file in the form that HiGHS reads as it is meant."""

    def __init__(self, text: str) -> None:
        self.constant = sum(map(coefficient, _GLPK_CONSTANT.findall(text)))
        """GLPK writes the objective's constant in a comment."""
        numbers: dict[str, int] = {}
        text = re.sub(r"\\.*", "", text)
        text = _SUBSCRIPT.sub(lambda s: f"{{#{numbers.setdefault(s[0], len(numbers))}}}", text)
        self._subscripts = list(numbers)
        # CBC writes x <= u and then x Free, by which it lifts the lower bound alone.
        self.text = section("bounds?").sub(lambda bounds: _FREE.sub(" >= -inf", bounds[0]), text)

    def as_written(self, words: str) -> str:
        if not self._subscripts:
            return words
        return re.sub(_ALIAS, lambda alias: self._subscripts[int(alias[1])], words)
