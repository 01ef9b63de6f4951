"""The command line and the tables that the benchmarks share."""

from __future__ import annotations

import argparse
import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

RESULTS = Path("build/bench")


def output_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--output", type=Path, default=RESULTS, help="the folder of the results")
    return parser


def case_parser(description: str | None, limit: float, limit_help: str) -> argparse.ArgumentParser:
    parser = output_parser(description)
    parser.add_argument("--limit", type=float, default=limit, help=limit_help)
    parser.add_argument("--only", default="", help="run the problems whose names hold this text")
    return parser


def read_options(description: str | None, limit: float, limit_help: str) -> argparse.Namespace:
    parser = case_parser(description, limit, limit_help)
    parser.add_argument("--no-peers", action="store_true")
    return parser.parse_args()


def markdown_line(cells: Iterable[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def markdown_head(columns: list[str]) -> list[str]:
    """Names go to the left, and figures to the right."""
    sides = ("---" if i == 0 or name == "peer" else "--:" for i, name in enumerate(columns))
    return [markdown_line(columns), "|" + "|".join(sides) + "|"]


def write_table(columns: list[str], rows: Iterable[list[str]], path: Path) -> None:
    """Prints each row as it comes, and then writes them all, as Markdown and as CSV."""
    print(*markdown_head(columns), sep="\n")
    filled = []
    for cells in rows:
        filled.append(cells + [""] * (len(columns) - len(cells)))
        print(markdown_line(filled[-1]), flush=True)
    print()
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = [*markdown_head(columns), *map(markdown_line, filled)]
    path.write_text("\n".join(lines) + "\n", "utf-8")
    with path.with_suffix(".csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *filled])


def read_table(folder: Path, name: str) -> list[dict[str, str]]:
    with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def seconds(cell: str) -> float:
    """The time in a cell such as "0.13" or "> 30", or NaN if it has none."""
    found = re.match(r"(?:> )?(\d\S*)", cell)
    return float(found[1]) if found else math.nan
