"""A random model is written in random ways, and must be read back as it was."""

import os
import random
import re

import numpy as np
import pytest

from subgrad._adapters.formats import lp

SEEDS = range(int(os.environ.get("SUBGRAD_FUZZ_EXAMPLES", "300")))
NAMES = [
    *["x", "e", "e1", "E_2", "inflow", "free", "max", "st", "end", "bounds", "bin", "x.1", "~r_1"],
    *["x[0,a-b]", "y[10:00][1]", "z(1,New~York)", "a/b", "größe", "产品", "area_m²", "$cost#1"],
]
SIZES = [1.0, 2.0, 0.5, 1234.5, 3e-17, 7e12]
RELATIONS = {"<": ["<", "<=", "=<"], ">": [">", ">=", "=>"], "=": ["=", "=="]}


class Writer:
    def __init__(self, seed):
        self.r = r = random.Random(seed)
        self.names = r.sample(NAMES, r.randint(1, 6))
        n, m = len(self.names), r.randint(0, 5)
        self.maximize, self.constant = r.random() < 0.5, r.choice([0, 2.5, -7])
        self.costs, self.hessian, self.matrix = np.zeros(n), np.zeros((n, n)), np.zeros((m, n))
        self.row_limits, self.bounds = np.full((2, m), [[-np.inf], [np.inf]]), np.zeros((2, n))
        self.bounds[1] = np.inf
        self.lines = [
            r.choice(["Maximize", "MAX", "maximise"] if self.maximize else ["Minimize", "min"]),
            " obj:" + self.sum(self.costs, list(range(n))) + self.products(),
            f" {self.constant:+}" if self.constant else "",
            r.choice(["Subject To", "ST", "s.t.", "such that"]),
            *(self.row(i) for i in range(m)),
            "Bounds",
            *(line for j in range(n) for line in self.bound(j)),
            r.choice(["End", "END"]),
        ]

    def gap(self):
        return self.r.choice(["", " ", " ", "\t", "\n ", " \\ a remark: x <= 1\n "])

    def number(self, size):
        return self.r.choice([repr(size), f"{size:.15E}", repr(size).removesuffix(".0")])

    def term(self, name, sizes=SIZES):
        """Its text, and its coefficient. Between e and a number there must be a space."""
        sign, size = self.r.choice([1, -1]), self.r.choice(sizes)
        space = " " if name[0] in "eE" else self.r.choice(["", " ", " * "])
        number = "" if size == 1 else self.number(size) + space
        return f"{self.gap()}{'+' if sign > 0 else '-'}{self.gap()}{number}{name}", sign * size

    def sum(self, row, columns):
        text = ""
        for j in columns + self.r.sample(columns, self.r.randint(0, 1)):
            words, value = self.term(self.names[j])
            text, row[j] = text + words, row[j] + value
        return text

    def products(self):
        text = ""
        for _ in range(self.r.randint(0, 3)):
            i, j = self.r.choices(range(len(self.names)), k=2)
            words, value = self.term(self.names[i], SIZES[:4])  # whose sums are exact in any order
            text += words + (self.r.choice(["^2", " ^ 2"]) if i == j else f" * {self.names[j]}")
            self.hessian[i, j] += value / 2
            self.hessian[j, i] += value / 2
        return text and f" + [{text}{self.gap()}]{self.r.choice(['/2', ' / 2'])}"

    def limit(self, limits, index, relation):
        value = self.r.choice([1, -1]) * self.r.choice(SIZES)
        limits[{"<": [1], ">": [0], "=": [0, 1]}[relation], index] = value
        return ("-" if value < 0 else self.r.choice(["", "+"])) + self.number(abs(value))

    def row(self, i):
        r, n = self.r, len(self.names)
        relation = r.choice("<>=")
        terms = self.sum(self.matrix[i], r.sample(range(n), r.randint(1, n)))
        sides = terms, r.choice(RELATIONS[relation]), self.limit(self.row_limits, i, relation)
        return r.choice(["", f" r{i}:", " bin :", f"{i}:", "end:"]) + self.gap().join(sides)

    def bound(self, j):
        name, limit = self.names[j], lambda relation: self.limit(self.bounds, j, relation)
        kind = self.r.randrange(6)
        if kind == 0:
            self.bounds[0, j] = -np.inf
            yield self.r.choice([f" {name} Free", f" -inf <= {name} <= +Infinity"])
        elif kind == 1:
            yield f" {limit('>')} <= {name} <= {limit('<')}"
        elif kind == 2:
            yield f"{limit('<')} >= {name}"
        elif kind == 3:
            relation = self.r.choice("<>=")
            yield f" {name} {self.r.choice(RELATIONS[relation])} {limit(relation)}"


@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_a_model_is_read_as_it_was_written(seed):
    model = Writer(seed)
    print(text := "\n".join(model.lines))  # shown if it fails
    read = lp.read(text)
    assert (read.columns, read.maximize) == (model.names, model.maximize)
    hessian = 0 * model.hessian if read.hessian is None else read.hessian.toarray()
    for ours, written in [
        (read.constant, model.constant),
        (read.costs, model.costs),
        (hessian, model.hessian),
        (read.matrix.toarray(), model.matrix),
        ([read.row_lower, read.row_upper], model.row_limits),
        ([read.lower, read.upper], model.bounds),
    ]:
        np.testing.assert_allclose(ours, written, rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_a_stray_mark_is_refused_with_its_line(seed):
    model = Writer(seed)
    at = model.r.randint(1, len(model.lines) - 1)
    model.lines.insert(at, model.r.choice([" ^", " ]", " (", " 2,5", " \N{MINUS SIGN}x", " :"]))
    with pytest.raises(ValueError, match=r"^line \d+") as caught:
        lp.read("\n".join(model.lines))
    line = "\n".join(model.lines[: at + 1]).count("\n") + 1
    assert int(re.match(r"line (\d+)", str(caught.value))[1]) == line
