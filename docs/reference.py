"""Writes api.md from the docstrings, as plain Markdown that also reads well in a clone.

usage: python docs/reference.py    (`make docs` runs it; subgrad itself need not be built)
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import griffe

ROOT = Path(__file__).parents[1]
HEAD = """# API reference

<!-- `make docs` writes this page from the docstrings. Edit those, and reference.py. -->

`help()` shows the same text. The formulas are [on one page](functions.md)."""
SECTIONS = {
    "Solving": "minimize maximize Solver Result Status State Interrupted",
    "Functions": (
        "Linear Quadratic Norm MaxAffine MaxOf Oracle OracleSum FeasibilityCut L1 SquaredL2"
    ),
    "Losses": "_model.losses Quantile Hinge Huber SumSquares CVaR",
    "Smooth losses": "Logistic Poisson NegativeLog LogSumExp RelativeEntropy",
    "Arithmetic": "_model.algebra.Function",
    "Constraints": "LinearConstraints ConeConstraints Constraint IndexedConstraints Separation",
    "Domains": "Euclidean Box Ball Simplex Product Domain",
    "Methods": (
        "_solving.methods Subgradient Polyak DoubleStep ProjectionSwitching FixedStepSwitching "
        "UnboundedSwitching ConstantSteps DiminishingSteps RestartedSteps"
    ),
    "Other packages and files": (
        "linprog solve_qp scipy_method read_mps cvxpy.Subgrad cvxpy.register pyomo.Subgrad "
        "pulp.Subgrad linopy.solve sklearn.QuantileRegressor"
    ),
    "Tools": "check_oracle get_include",
    "The paper's bounds": "theory",
}
"""A private name gives only its docstring, as an introduction."""
ONLY_FIELDS = ("Result", "State", "Status")
"""Users do not make these."""
ONLY_HEAD = ("cvxpy.Subgrad",)
"""Its methods are for CVXPY to call."""


def prose(thing: Any) -> Iterator[str]:
    for section in thing.docstring.parse("google", warnings=False):
        if isinstance(section.value, str):
            yield section.value
        elif section.kind.value == "parameters":
            yield table("argument", [(item.name, item.description) for item in section.value])
        else:
            yield from (f"Raises `{item.annotation}`: {item.description}" for item in section.value)


def table(heading: str, rows: list[tuple[str, str]]) -> str:
    lines = [f"| `{name}` | {' '.join(text.split())} |" for name, text in rows]
    return "\n".join([f"| {heading} | meaning |", "|---|---|", *lines])


def signature(name: str, thing: Any) -> str:
    words: list[str] = []
    for parameter in thing.parameters:
        if parameter.kind.value == "keyword-only" and "*" not in words:
            words.append("*")
        if parameter.kind.value == "variadic keyword":
            words.append(f"**{parameter.name}")
        elif parameter.name != "self":
            default = parameter.default
            words.append(parameter.name if default is None else f"{parameter.name}={default}")
    indent = " " * (len(name) + 1)
    call = textwrap.fill(f"{name}({', '.join(words)})", 88, subsequent_indent=indent)
    return f"```text\n{call}\n```"


def entry(name: str, thing: Any, level: int) -> Iterator[str]:
    if name.startswith("_"):
        yield from prose(thing)
        return
    yield f"{'#' * level} {name}"
    if not thing.is_module and name not in ONLY_FIELDS:
        yield signature(name, thing)
    yield from prose(thing)
    members = [one for one in thing.members.values() if one.is_public and not one.is_special]
    if name == "Status":
        yield ", ".join(f"`{one.name}`" for one in members)
    members = [one for one in members if one.docstring and name not in ONLY_HEAD]
    if fields := [(one.name, one.docstring.value) for one in members if one.is_attribute]:
        yield table("field", fields)
    for one in members:
        if one.is_function:
            yield from entry(f"{name}.{one.name}", one, level + 1)


def page() -> str:
    package = griffe.load("subgrad", search_paths=[ROOT / "src"], allow_inspection=False)
    parts = [HEAD, *prose(package)]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += entry(name, package[name], 3)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    (ROOT / "docs" / "api.md").write_text(page(), "utf-8")
