"""Undoes what editors and archives do to a text file."""

from __future__ import annotations

import codecs
import gzip
import re
import zlib

_GZIP_MARK = b"\x1f\x8b"
_DOS_END_OF_FILE = "\x1a"


def decode(raw: bytes) -> str:
    if raw.startswith(_GZIP_MARK):
        try:
            raw = gzip.decompress(raw)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"the gzip data is cut off or damaged ({error})") from None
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
