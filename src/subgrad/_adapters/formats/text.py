"""Reads a text file within limits, and undoes what editors and archives do to one."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..._input import clock

MOST_LINE_BYTES = 2**28
"""Some writers put a whole objective on one line."""
MOST_BYTES = 2**32
MOST_EXPANSION = 200
"""Of a compressed file whose text is larger than two of the longest lines."""

_PIECE = 2**22
_DOS_END_OF_FILE = "\x1a"
_ENCODINGS = ["utf_8", "cp1252", *(f"utf_{n}{end}" for n in (16, 32) for end in ("", "_le", "_be"))]
"""Given more to choose from, the detector takes a short German file for Big5."""


def read_text(path: Path) -> str:
    from charset_normalizer import from_bytes

    with path.open("rb") as file:
        raw = _expanded(b"".join(_pieces(file, MOST_BYTES)))
    # By the measures of prose, formulas are a mess, and less so when garbled. So none is too messy,
    # and of the ranked readings UTF-8 comes first.
    found = from_bytes(raw, steps=1, chunk_size=64, threshold=math.inf, cp_isolation=_ENCODINGS)
    readings = (str(match) for match in sorted(found, key=lambda match: match.encoding != "utf_8"))
    if (text := next((text for text in readings if "\0" not in text), None)) is None:
        raise ValueError("it is cut off, or is not text in a known encoding; save it as UTF-8")
    text = text.replace("\N{BYTE ORDER MARK}", "").replace("\N{NO-BREAK SPACE}", " ")
    text = re.sub(r"\r\n?", "\n", text).rstrip(_DOS_END_OF_FILE + " \t\n")
    if not text:
        raise ValueError("the file is empty")
    return text + "\n"


def _pieces(file: BinaryIO, most: int) -> Iterator[bytes]:
    size = line = 0
    while piece := file.read(_PIECE):
        clock.poll()
        size += len(piece)
        ends = [at for end in b"\n\r" for at in (piece.find(end), piece.rfind(end)) if at >= 0]
        if line + min(ends, default=len(piece)) > MOST_LINE_BYTES:
            raise ValueError(f"it has a line of more than {MOST_LINE_BYTES:,} bytes")
        if size > most:
            raise ValueError(f"it holds more than {most:,} bytes of text")
        line = len(piece) - max(ends) - 1 if ends else line + len(piece)
        yield piece


def _expanded(raw: bytes) -> bytes:
    from xopen import xopen

    most = min(MOST_BYTES, max(2 * MOST_LINE_BYTES, MOST_EXPANSION * len(raw)))

    def pieces() -> Iterator[bytes]:
        with xopen(io.BytesIO(raw), "rb", threads=0) as file:
            yield from _pieces(file, most)

    try:
        for _ in pieces():  # so that a refusal takes no memory
            pass
        return b"".join(pieces())
    except (ValueError, MemoryError, clock.OutOfTime):
        raise
    except Exception as error:  # each decompressor has classes of its own
        raise ValueError(f"the compressed data is cut off or damaged ({error})") from None
