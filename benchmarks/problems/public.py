"""The Netlib and Maros-Mészáros problems as plain arrays, read without subgrad's help."""

from __future__ import annotations

import csv
import gzip
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from .families import DATA


@dataclass
class Program:
    """Minimise x @ P @ x / 2 + c @ x + offset, with limits on A @ x and on x. P may be None."""

    P: Any
    c: np.ndarray
    offset: float
    A: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def arguments(self) -> dict[str, Any]:
        import subgrad as sg

        linear = self.P is None
        return {
            "objective": sg.Linear(self.c, self.offset) if linear else sg.Quadratic(self.P, self.c),
            "domain": sg.Box(self.lower, self.upper),
            "constraints": sg.LinearConstraints(self.A, self.row_lower, self.row_upper),
        }

    def check(self, x: np.ndarray) -> tuple[float, float]:
        """The objective, and the worst violation relative to the larger of 1 and its limit."""
        values = np.append(self.A @ x, x)
        nearest = np.clip(
            values, np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)
        )
        fun = self.c @ x + self.offset + (0 if self.P is None else x @ (self.P @ x) / 2)
        return float(fun), float((np.abs(values - nearest) / np.maximum(1, np.abs(nearest))).max())


def optima(collection: str) -> dict[str, float]:
    """By the problem's name. It is empty where the data are absent."""
    path = DATA / collection / "optima.csv"
    lines = path.read_text().splitlines() if path.exists() else []
    return {row["name"]: float(row["optimum"]) for row in csv.DictReader(lines)}


def read(collection: str, name: str) -> Program:
    if collection == "maros_meszaros":
        return _read_mat(DATA / collection / f"{name}.mat")
    return _read_mps(DATA / collection / f"{name}.mps.gz")


def _read_mat(path: Path) -> Program:
    """The last rows hold the variables' limits. The optima leave the constant out, and so do we."""
    data = scipy.io.loadmat(path)
    c, lower, upper = (data[key].astype(float).ravel() for key in "qlu")
    lower[lower <= -1e20], upper[upper >= 1e20] = -np.inf, np.inf
    P, A = (sp.csr_array(data[key].astype(float)) for key in "PA")
    m = len(lower) - len(c)
    return Program(P, c, 0, A[:m], lower[:m], upper[:m], lower[m:], upper[m:])


def _read_mps(path: Path) -> Program:
    import highspy

    model = highspy.Highs()
    model.silent()
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "model.mps"
        plain.write_bytes(gzip.decompress(path.read_bytes()))
        model.readModel(str(plain))
    lp = model.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    A = sp.csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr()
    limits = lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
    return Program(None, np.array(lp.col_cost_), lp.offset_, A, *map(np.array, limits))
