"""The parts of a function or a block: all but the sums, maxima and `Constraint`s that hold them."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from .._input.matrix import Matrix
from .algebra import Oracle, Sum, flattened
from .constraints import Constraint, IndexedConstraints, LinearConstraints, Separation
from .max_of import MaxOf

_T = TypeVar("_T")


def is_oracle(part: object) -> bool:
    if isinstance(part, LinearConstraints):
        return part._operator is not None
    return isinstance(part, (Oracle, IndexedConstraints, Separation))


def matrices_of(part: object) -> dict[str, Matrix]:
    """By the attribute that holds each."""
    return {name: value for name, value in vars(part).items() if type(value) is Matrix}


def replaced(item: _T, attributes: dict[str, Any]) -> _T:
    """A shallow copy, which does not go through the checks of the input again."""
    new = object.__new__(type(item))
    vars(new).update(vars(item), **attributes)
    return new


def _held_by(item: object) -> list[Any] | None:
    if isinstance(item, Sum):
        return [term for _, term in flattened(item)[0]]
    if isinstance(item, MaxOf):
        return item._leaves()
    return [item._function] if isinstance(item, Constraint) else None


def parts_of(item: object) -> list[Any]:
    parts: list[Any] = []
    waiting, seen = [item], set()
    while waiting:
        item = waiting.pop()
        if id(item) not in seen:
            seen.add(id(item))
            held = _held_by(item)
            waiting += held or ()
            parts += [item] if held is None else ()
    return parts


def mapped(item: _T, change: Callable[[Any], Any], done: dict[int, Any] | None = None) -> _T:
    """The item with `change(part)` for each part. What holds no changed part stays the same object.

    `done` has what each item has become, so that one which is used twice is so again.
    """
    done = {} if done is None else done
    if id(item) not in done:
        held = _held_by(item)
        new = []
        for part in held or ():  # a comprehension would take more frames
            new.append(mapped(part, change, done))
        if held is None:
            done[id(item)] = change(item)
        else:
            done[id(item)] = item if all(map(operator.is_, held, new)) else _holding(item, new)
    return done[id(item)]  # type: ignore[no-any-return]


def _holding(item: object, held: list[Any]) -> object:
    if isinstance(item, Sum):
        terms, constant = flattened(item)
        return Sum([(factor, new) for (factor, _), new in zip(terms, held, strict=True)], constant)
    return replaced(item, {"_pieces": held} if isinstance(item, MaxOf) else {"_function": held[0]})
