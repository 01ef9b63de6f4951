"""Reads a set-covering problem from J. E. Beasley's OR-Library, for two of the examples."""

from itertools import islice
from pathlib import Path

import numpy as np
import scipy.sparse


def read_set_cover(path: str | Path) -> tuple[np.ndarray, scipy.sparse.sparray]:
    """The costs c and the matrix A of: minimise c @ z with A @ z >= 1.

    The rail* files list the columns, each with its cost. The others list all costs, then the rows.
    """
    numbers = map(int, Path(path).read_text().split())
    rows, columns = next(numbers), next(numbers)
    by_column = Path(path).name.startswith("rail")
    costs = [] if by_column else list(islice(numbers, columns))
    indices, starts = [], [0]
    for _ in range(columns if by_column else rows):
        if by_column:
            costs.append(next(numbers))
        indices.extend(islice(numbers, next(numbers)))
        starts.append(len(indices))
    form = scipy.sparse.csc_array if by_column else scipy.sparse.csr_array
    A = form((np.ones(len(indices)), np.array(indices) - 1, starts), shape=(rows, columns))
    return np.array(costs, float), A
