"""Draws the manual's pictures from the results of a run. `benchmarks.report` calls it."""

from __future__ import annotations

import math
import subprocess
import sys
from pathlib import Path
from typing import Any

from .headlines import PEER_NAMES, read_headlines
from .table import read_table, seconds

OURS, THEIRS = "#1f5fbf", "#c8641e"
DOTS_PER_INCH = 100
COLOURS = 128
"""A palette of so many is enough for lines and text, and makes a much smaller file."""


def new_axes(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    axes = Figure((width, height), dpi=DOTS_PER_INCH, layout="constrained").add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def draw_peers(results: Path, path: Path) -> None:
    axes, headlines = new_axes(8.6, 3.2), read_headlines(results)
    for y, line in enumerate(headlines):
        ours, theirs = seconds(line.ours), seconds(line.theirs)
        axes.plot([ours, theirs], [y, y], color="0.8", zorder=1)
        for x, text, colour, on_right in (
            (ours, line.ours, OURS, ours > theirs),
            (theirs, line.theirs, THEIRS, ours <= theirs),
        ):
            axes.scatter(x, y, color=colour)
            side = (
                {"xytext": (7, 0), "ha": "left"} if on_right else {"xytext": (-7, 0), "ha": "right"}
            )
            axes.annotate(
                text, (x, y), textcoords="offset points", va="center", size=9, color=colour, **side
            )
    axes.set_yticks(range(len(headlines)), [line.words for line in headlines])
    names = axes.secondary_yaxis("right")
    names.set_yticks(range(len(headlines)), [line.peer for line in headlines], color=THEIRS)
    axes.set(xscale="log", ylim=(len(headlines) - 0.5, -0.5))
    axes.margins(x=0.4)  # for the figures beside the points
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.set_xlabel("seconds on two cores")
    axes.scatter([], [], color=OURS, label="subgrad")
    axes.scatter([], [], color=THEIRS, label="peer")
    axes.figure.legend(loc="outside upper center", ncols=2, frameon=False)
    axes.figure.savefig(path)


def draw_growth(results: Path, path: Path) -> None:
    """It leaves out a time that has a note, such as one over the limit."""
    axes, table = new_axes(6.4, 3.8), read_table(results, "growth")
    _, ours, *peers, product = table[0]
    styles = {
        ours: {"color": OURS, "marker": "o", "linewidth": 2.5},
        **{peer: {"color": f"C{i + 1}", "marker": "s"} for i, peer in enumerate(peers)},
        product: {"color": "0.5", "linestyle": "--"},
    }
    rows = [int(row["rows"].replace(",", "")) for row in table]
    for name, style in styles.items():
        times = [math.nan if " " in row[name] else seconds(row[name]) for row in table]
        axes.loglog(rows, times, label=PEER_NAMES.get(name, name).replace("`", ""), **style)
    axes.set(xlabel="rows m, in 50 variables", ylabel="seconds")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    axes.figure.savefig(path)


def draw_restarts(results: Path, path: Path) -> None:
    axes, table = new_axes(6.4, 3.8), read_table(results, "restart_curve")
    steps = [int(row["steps"]) for row in table]
    for name, colour in (("constant", THEIRS), ("restarted", OURS)):
        errors = [float(row[name]) for row in table]
        axes.loglog(steps, errors, "o-", color=colour, label=f"{name} steps")
    axes.set(xlabel="max_iter", ylabel="relative error or violation")
    axes.set_title("FixedStepSwitching on an LP of 20,000 rows in 50 variables", size=10)
    axes.grid(alpha=0.3)
    axes.legend()
    axes.figure.savefig(path)


def draw_theorems(path: Path) -> None:
    example = Path(__file__).parents[1] / "examples" / "convergence.py"
    subprocess.run([sys.executable, example, path], check=True, stdout=subprocess.DEVNULL)


def shrink(path: Path) -> None:
    from PIL import Image

    with Image.open(path) as image:
        small = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def draw_all(results: Path, folder: Path) -> None:
    paths = [folder / f"{name}.png" for name in ("peers", "growth", "restarts", "theorems")]
    peers, growth, restarts, theorems = paths
    draw_peers(results, peers)
    draw_growth(results, growth)
    draw_restarts(results, restarts)
    draw_theorems(theorems)
    for path in paths:
        shrink(path)
        print(f"wrote {path}")
