"""Reads a text file within limits, and undoes what editors and archives do to one."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from ..._input import clock

MOST_LINE_BYTES = 2**28
"""Some writers put a whole objective on one line."""
MOST_BYTES = 2**32
MOST_EXPANSION = 200
"""Of a gzip file whose text is larger than two of the longest lines."""

_PIECE = 2**22
_GZIP_MARK = b"\x1f\x8b"
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        raw = b"".join(_pieces(file, MOST_BYTES))
    return decode(raw)


def _pieces(file: io.BufferedIOBase, most: int) -> Iterator[bytes]:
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
    most = min(MOST_BYTES, max(2 * MOST_LINE_BYTES, MOST_EXPANSION * len(raw)))

    def pieces() -> Iterator[bytes]:
        return _pieces(gzip.GzipFile(fileobj=io.BytesIO(raw)), most)

    try:
        for _ in pieces():  # so that a refusal takes no memory
            pass
        return b"".join(pieces())
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip data is cut off or damaged ({error})") from None


def decode(raw: bytes) -> str:
    if raw.startswith(_GZIP_MARK):
        raw = _expanded(raw)
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        if b"\0" in raw:
            raise ValueError("it is cut off, or is not a text file") from None
        text = raw.decode("latin-1")  # a legacy code page, which only names and comments can use
    text = text.replace("\N{BYTE ORDER MARK}", "").replace("\N{NO-BREAK SPACE}", " ")
    text = re.sub(r"\r\n?", "\n", text).rstrip(_DOS_END_OF_FILE + " \t\n")
    if not text:
        raise ValueError("the file is empty")
    return text + "\n"


def _encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # With no mark, the zero half of the first character, which is ASCII, tells the byte order.
    return {0: "utf-16-be", 1: "utf-16-le"}.get(raw[:2].find(0), "utf-8")
