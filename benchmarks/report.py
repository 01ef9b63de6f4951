"""Puts the tables of a run into README.md and docs/benchmarks.md, and redraws the pictures.

usage: python -m benchmarks.report

A table takes the place of what stands between `<!-- table NAME -->` and `<!-- end -->`.
"""

from __future__ import annotations

import re
from pathlib import Path

from . import pictures
from .headlines import read_headlines
from .table import markdown_head, markdown_line, output_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "docs" / "benchmarks.md"]
MARKED = re.compile(r"<!-- table (\S+) -->.*?<!-- end -->", re.DOTALL)


def headline_table(results: Path) -> str:
    rows = [
        [line.words, line.ours, line.peer, line.theirs, line.verdict()]
        for line in read_headlines(results)
        if line.in_readme
    ]
    columns = ["problem", "seconds", "peer", "its seconds", "subgrad is"]
    lines = [*markdown_head(columns), *map(markdown_line, rows)]
    return "\n".join(lines) + "\n"


def table(results: Path, name: str) -> str:
    """A script that writes no table has only printed one, which is in its log."""
    if name == "headlines":
        return headline_table(results)
    written = results / f"{name}.md"
    return (written if written.exists() else written.with_suffix(".log")).read_text("utf-8")


def with_tables(text: str, results: Path) -> str:
    def replaced(match: re.Match[str]) -> str:
        return f"<!-- table {match[1]} -->\n\n{table(results, match[1])}\n<!-- end -->"

    return MARKED.sub(replaced, text)


def main() -> None:
    parser = output_parser(__doc__)
    results = parser.parse_args().output
    try:
        texts = [with_tables(page.read_text("utf-8"), results) for page in PAGES]
    except FileNotFoundError as missing:
        parser.exit(1, f"there is no table {Path(missing.filename).stem}: run `make bench` first\n")
    for page, text in zip(PAGES, texts, strict=True):
        page.write_text(text, "utf-8")
    pictures.draw_all(results, ROOT / "docs")


if __name__ == "__main__":
    main()
