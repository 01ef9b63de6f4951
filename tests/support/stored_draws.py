"""Draws kept as data, since a seed changes its meaning with the generator.

A file holds the calls that build the problem as JSON, and their arrays. To keep a new draw:
python tests/support/stored_draws.py KIND SEED NAME
"""

import dataclasses
import json
import sys
from pathlib import Path

import change_of_units
import numpy as np
import plain_functions
import planted_problems
import random_draws
import scipy.sparse

import subgrad as sg

FOLDER = Path(__file__).parent.parent / "draws"


def _sum(parts, constant):
    return plain_functions.Sum([tuple(part) for part in parts], constant)


def _cones(A, b, c, d, sizes):
    return sg.ConeConstraints(A, b, c, d, sizes=sizes)


def _sparse(data, indices, indptr, shape):
    return scipy.sparse.csr_array((data, indices, indptr), shape=shape)


_BUILDERS = {
    **vars(sg),
    **{"Sum": _sum, "ConeConstraints": _cones, "sparse": _sparse, "dict": dict},
    **{"Planted": planted_problems.Planted, "Change": change_of_units.Change},
    **{"oracle": planted_problems.oracle_for, "cone oracle": planted_problems.cone_oracle},
}
_ARGUMENTS = {
    "Linear": "_c _offset",
    "Quadratic": "_p _q",
    "Norm": "_a _b _order",
    "MaxAffine": "_a _b",
    "MaxOf": "_pieces",
    "Quantile": "_a _b _q _row_weights",
    "Hinge": "_a _b _row_weights",
    "Huber": "_a _b _delta _row_weights",
    "SumSquares": "_a _b _row_weights",
    "CVaR": "_a _b _alpha _row_weights",
    "L1": "_weight",
    "SquaredL2": "_weight",
    "Sum": "_parts _constant",
    "LinearConstraints": "_a _lower _upper",
    "Box": "_lower _upper",
    "Ball": "_center _radius",
    "Product": "_factors",
    "Polyak": "optimum",
}


def _call(thing):
    """The name of what builds it, and the arguments."""
    name = type(thing).__name__
    if name in _ARGUMENTS:
        return name, [getattr(thing, field) for field in _ARGUMENTS[name].split()]
    if hasattr(thing, "recipe"):
        return thing.recipe
    if dataclasses.is_dataclass(thing):
        return name, [getattr(thing, field.name) for field in dataclasses.fields(thing)]
    if isinstance(thing, dict):
        return name, [list(thing.items())]
    if isinstance(thing, sg.ConeConstraints):
        return name, [thing._a, thing._b, thing._c, thing._d, np.diff(thing._starts)]
    if isinstance(thing, sg.Constraint):
        penalties = [
            kind(w) for kind, w in zip((sg.L1, sg.SquaredL2), thing._weights, strict=True) if w
        ]
        return name, [thing._function, thing._upper, penalties[0] if penalties else None]
    if isinstance(thing, sg.Euclidean):
        return name, [thing._size, thing._metric if thing._metric.ndim == 2 else None]
    if isinstance(thing, sg.Simplex):
        return name, [thing._size, "entropy" if thing._entropy else "euclidean"]
    thing = scipy.sparse.csr_array(thing)
    return "sparse", [thing.data, thing.indices, thing.indptr, thing.shape]


def _encode(thing, arrays):
    if type(thing).__name__ == "Matrix":
        thing = thing.data
    if isinstance(thing, np.ndarray):
        same = (
            k
            for k, old in enumerate(arrays)
            if np.array_equal(old, thing) and old.dtype == thing.dtype
        )
        place = next(same, len(arrays))
        arrays[place : place + 1] = [thing]
        return {"array": place}
    if isinstance(thing, (list, tuple)):
        return [_encode(item, arrays) for item in thing]
    if thing is None or isinstance(thing, (str, int, float, np.generic)):
        return thing.item() if isinstance(thing, np.generic) else thing
    name, arguments = _call(thing)
    return {"call": name, "with": _encode(arguments, arrays)}


def _decode(item, arrays):
    if isinstance(item, list):
        return [_decode(inner, arrays) for inner in item]
    if not isinstance(item, dict):
        return item
    if "array" in item:
        return arrays[f"arr_{item['array']}"]
    return _BUILDERS[item["call"]](*_decode(item["with"], arrays))


def save(draw, name):
    arrays = []
    fields = (
        draw.description,
        draw.original or draw.problem,
        draw.statuses,
        draw.options,
        draw.change,
    )
    calls = json.dumps(_encode(fields, arrays))
    np.savez_compressed(
        FOLDER / f"{name}.npz", *arrays, calls=np.frombuffer(calls.encode(), np.uint8)
    )


def load(name):
    with np.load(FOLDER / f"{name}.npz") as arrays:
        calls = json.loads(arrays["calls"].tobytes())
        description, problem, statuses, options, change = _decode(calls, arrays)
    if change is None:
        return random_draws.Draw(description, problem, tuple(statuses), options)
    changed = change_of_units.restate(problem, change)
    return random_draws.Draw(description, changed, tuple(statuses), options, problem, change)


def names():
    return sorted(path.stem for path in FOLDER.glob("*.npz"))


if __name__ == "__main__":
    save(random_draws.draw(sys.argv[1], int(sys.argv[2])), sys.argv[3])
