"""The answers of oracles that hold several cuts, or sparse ones. The core calls these readers."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import checks
from .checks import Vector
from .matrix import Matrix

Tangents = tuple[Vector, Matrix]
"""Values, and a row for the subgradient of each."""


@dataclass(frozen=True, eq=False)
class FeasibilityCut:
    """What an oracle may return outside its domain, in place of `(value, subgradient)`.

    It says that `violation + subgradient @ (y - x) <= 0` at every y where the function is finite,
    also under `maximize`. The subgradient may be sparse. See [decomposition](decomposition.md).
    """

    violation: float
    """At the x of the call, so it is not negative."""
    subgradient: Any
    """That of the violation."""


def _tangents(values: Any, subgradients: Any, size: int, name: str) -> Tangents:
    vector = checks.numbers(values, f"the values that {name} returned").ravel()
    if not checks.is_sparse(subgradients):
        subgradients = checks.real_array(subgradients, f"the subgradients that {name} returned")
        is_flat = subgradients.ndim < 2 or subgradients.size == 0 or vector.size == 1
        if subgradients.size == vector.size * size and is_flat and (vector.size < 2 or size == 1):
            subgradients = subgradients.reshape(vector.size, size)
    shape = subgradients.shape
    if shape != (vector.size, size) and (vector.size, shape) != (1, (size,)):
        raise ValueError(
            f"{name} must return subgradients of shape {(vector.size, size)}, "
            f"with a row for each value, not of shape {shape}"
        )
    return vector, Matrix(subgradients, f"the subgradients that {name} returned")


def feasibility_cuts(answer: Any, size: int, name: str) -> list[Tangents]:
    """Empty unless the answer is a `FeasibilityCut` or a list of them."""
    cuts = answer if isinstance(answer, (list, tuple)) else [answer]
    if not any(isinstance(cut, FeasibilityCut) for cut in cuts):
        return []
    if not all(isinstance(cut, FeasibilityCut) for cut in cuts):
        raise TypeError(f"{name} must return a list of FeasibilityCut with nothing else in it")
    return [_tangents(cut.violation, cut.subgradient, size, name) for cut in cuts]


def term_values(answer: Any, terms: int, name: str) -> Vector:
    if not isinstance(answer, (tuple, list)) or len(answer) not in (2, 3):
        raise TypeError(f"{name} must return (values, subgradients), not {answer!r:.80}")
    values = checks.numbers(answer[0], f"the values that {name} returned").ravel()
    if values.size != terms:
        raise ValueError(f"{name} must return {terms} values, one for each term, not {values.size}")
    return values


def term_tangents(answer: Any, terms: int, size: int, name: str) -> tuple[Vector, Matrix | None]:
    """Beside a value that is not finite, the subgradients are not read."""
    values = term_values(answer, terms, name)
    if not np.isfinite(values).all():
        return values, None
    if len(answer) == 3:
        shape = checks.real_array(answer[2], f"the third item that {name} returned").shape
        if shape[:1] != (terms,):
            raise ValueError(
                f"{name} must return a third item with a row for each of its {terms} terms, "
                f"not one of shape {shape}"
            )
    return _tangents(values, answer[1], size, name)


def _is_vector(value: Any) -> bool:
    if isinstance(value, (list, tuple)):
        return all(map(np.isscalar, value))
    return getattr(value, "ndim", 0) == 1


def is_one_block(answer: Any, size: int) -> bool:
    """Whether three items are `(keys, values, matrix)`, and not three cuts."""
    # In one variable, a cut may itself be three numbers.
    is_cut = size == 1 and isinstance(answer[1], (list, tuple)) and len(answer[1]) == 3
    return _is_vector(answer[1]) and not (is_cut and np.ndim(answer[2][0]) == 0)


def keyed_tangents(
    cut: Any, is_block: bool, size: int, name: str
) -> tuple[list[Hashable], Tangents]:
    """Of `(key, value, subgradient)`, or of a block `(keys, values, matrix)`."""
    keys, values, subgradients = cut
    tangents = _tangents(values, subgradients, size, name)
    count = tangents[0].size
    has_keys = isinstance(keys, (list, range, np.ndarray))
    if count == 1 and not is_block and not (has_keys and _is_vector(values)):
        return [keys], tangents
    if isinstance(keys, np.ndarray):
        keys = list(map(tuple, keys.tolist())) if keys.ndim == 2 else keys.tolist()
    if not hasattr(keys, "__len__") or len(keys) != count:
        raise ValueError(f"{name} must return a key for each of a block's {count} values")
    return list(keys), tangents
