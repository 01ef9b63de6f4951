"""A caller's problem, checked and in the form that the core minimises."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard, TypeVar

import numpy as np

from .. import _core
from .._input import checks, labels
from .._input.checks import Vector
from .._model.algebra import Function, Sum, as_function, flattened
from .._model.constraints import Block, Constraint, LinearConstraints, as_blocks
from .._model.domains import Domain, Euclidean, as_domain
from .._model.functions import Linear, Quadratic
from .._model.noise import may_have_noise, without_noise
from .._model.parts import mapped, parts_of, replaced
from .._model.regularizers import split_regularizer
from .._model.scope import Scope
from .._model.terms import Terms, total
from .copies import Copies
from .stacks import Built, restacked

_WHOLE_SPACE = Euclidean()

_T = TypeVar("_T")
_Sizes = list[tuple[str, int | None]]


def _require_memory(size: int) -> None:
    """Linux grants memory that it does not have and kills the process later, so ask first."""
    needed = 256 * size  # bytes; a solve keeps some 32 vectors, before any cuts
    if needed > 2**30 and needed > (memory := _core.physical_memory()):  # any has a gigabyte
        raise MemoryError(
            f"{size} variables need about {needed / 1e9:.0f} GB or more, "
            f"and this machine has {memory / 1e9:.0f} GB"
        )


def _as_domain(domain: Any) -> Domain:
    return _WHOLE_SPACE if domain is None else as_domain(domain, "domain")


def _sizes_of(blocks: list[Block], first: int = 0) -> _Sizes:
    return [(f"constraints[{i}]", block._size) for i, block in enumerate(blocks, first)]


def _is_cost(function: Function, size: int) -> TypeGuard[Linear]:
    is_bare = type(function) is Linear and not function._offset and not function._labels
    return is_bare and function._size == size


def _with_linear_part(function: Function, cost: Vector) -> Function:
    terms, constant = flattened(function)
    names = {Linear: "_c", Quadratic: "_q"}

    def flat(term: Any) -> Any:
        name = next((name for kind, name in names.items() if isinstance(term, kind)), None)
        return replaced(term, {name: 0 * cost}) if name else term

    return Sum([*((factor, flat(term)) for factor, term in terms), (1.0, Linear(cost))], constant)


class Problem:
    """Keeps alive every array that the core views. It never changes: an update is another problem.

    One that `is_kept` has its own copy of its data, and can be updated.
    """

    def __init__(
        self,
        objective: Any,
        start: tuple[str, Any],
        domain: Any,
        constraints: Any,
        regularizer: Any,
        sign: float,
        is_kept: bool = False,
    ) -> None:
        self.sign = sign
        self._function = as_function(objective, "objective")
        self.domain = _as_domain(domain)
        blocks = as_blocks(constraints)
        self._regularizer = split_regularizer(regularizer)
        start_name, x0 = start
        self.x0: Vector | None = None if x0 is None else checks.finite_vector(x0, start_name)
        if self.x0 is None and self.domain._custom:
            raise ValueError("x0 must be given with a custom domain, and must lie in it")

        sizes = self._objective_sizes("objective")
        sizes += [
            ("domain", self.domain._size),
            (start_name, None if self.x0 is None else self.x0.size),
        ]
        size = checks.common_size(sizes + _sizes_of(blocks))
        if size is None:
            raise ValueError("the number of variables is unknown: give x0, or a domain with a size")
        _require_memory(size)
        self.size = size

        self.copies = Copies() if is_kept else None
        self.core_domain = self.domain._build(size)
        self.blocks: list[Block] = []
        self.core_blocks: list[Built] = []
        self._cost: Vector | None = None
        """The linear part of the core's objective, where `_function` does not have it yet."""
        self._objective_scope = Scope(size, ())
        self._faint_blocks = self._faint_objective = False
        self._denoised: dict[int, Any] = {}
        self._block_labels: labels.Labels = ()
        self._function, *blocks = self.own([self._function, *blocks])
        self._build("objective", blocks)
        labels.agreed(self._labels, labels.of_rows(x0=x0))

    def own(self, items: list[Any]) -> list[Any]:
        return items if self.copies is None else self.copies.of(items)

    def _build(self, name: str | None, blocks: list[Block], are_all: bool = False) -> None:
        """Build the objective if it has a name, and add the blocks, or with `are_all` swap them."""
        if self._cost is not None:
            self._function, self._cost = _with_linear_part(self._function, self._cost), None
        had_noise, last = bool(self._denoised), self._block_scopes()
        if are_all:
            self.blocks, self._faint_blocks, self._block_labels = [], False, ()
        self._match_labels(name, blocks)
        self.blocks = [*self.blocks, *blocks]
        self._find_noise(name, blocks)
        if had_noise or self._denoised:  # a change to one part may make noise of another's column
            name, blocks, are_all = name or "objective", self.blocks, True
        if are_all:
            self.core_blocks = []
        if name is not None:
            self._build_objective(name)
        if blocks:
            self._build_blocks(blocks, last if are_all else ())

    def _block_scopes(self) -> Iterable[Scope]:
        return dict.fromkeys(built.scope for built in self.core_blocks)

    def _is_faint(self) -> bool:
        """Then any change may alter what is read as noise."""
        return self._faint_objective or self._faint_blocks

    def _match_labels(self, name: str | None, blocks: list[Block]) -> None:
        def of(place: str, item: Any) -> labels.Labels:
            return tuple((f"{words} in {place}", index) for words, index in item._labels)

        added = (of(f"constraints[{i}]", one) for i, one in enumerate(blocks, len(self.blocks)))
        self._block_labels = labels.agreed(self._block_labels, *added)
        others = [of(name or "objective", self._function), of("domain", self.domain)]
        others += [of("regularizer", terms) for terms in self._regularizer[1:] if terms]
        self._labels = labels.agreed(*others, self._block_labels)

    def _find_noise(self, name: str | None, blocks: list[Block]) -> None:
        def is_faint(item: object) -> bool:
            return any(map(may_have_noise, parts_of(item)))

        self._faint_objective = self._faint_objective if name is None else is_faint(self._function)
        self._faint_blocks = self._faint_blocks or any(map(is_faint, blocks))
        self._denoised = {}
        if self._is_faint():
            items: list[tuple[str, object]] = [("objective", self._function)]
            items += [("regularizer", terms) for terms in self._regularizer[1:] if terms]
            items += [(f"constraints[{i}]", block) for i, block in enumerate(self.blocks)]
            parts = {id(part): (place, part) for place, item in items for part in parts_of(item)}
            self._denoised = without_noise(list(parts.values()), self.size)

    def _as_read(self, item: _T) -> _T:
        changed = self._denoised
        return mapped(item, lambda part: changed.get(id(part), part)) if changed else item

    def _scope_after(self, last: Iterable[Scope]) -> Scope:
        return Scope(self.size, None if self.copies is None else last)

    def _objective_sizes(self, name: str) -> _Sizes:
        terms = self._regularizer[1]
        more = None if terms is None else terms._size
        return [(name, self._function._size), ("regularizer", more)]

    def _require_size(self, sizes: _Sizes) -> None:
        checks.common_size([("the solver", self.size), *sizes])

    def _build_objective(self, name: str) -> None:
        function: Function = self._as_read(self._function)
        self.weights, more_terms = self._regularizer
        self.quasiconvex = function._quasiconvex
        if self.quasiconvex and (any(self.weights) or more_terms is not None):
            raise ValueError(
                "regularizer cannot be added to a quasi-convex objective, "
                "as the sum may not be quasi-convex"
            )
        if more_terms is not None:
            function += self.sign * more_terms
        self.objective = Terms(function, name, self.sign)
        if not self.domain._custom:  # where Polyak's method would refuse them as a regularizer
            l1, l2 = self.objective.take_simple_term()
            self.weights = (self.weights[0] + l1, self.weights[1] + l2)
        self._objective_scope = self._scope_after([self._objective_scope])
        self._summands = self.objective.summands(self._objective_scope)
        self.core_objective = total(self._summands, self._objective_scope)
        self._objective_scope.close()

    def _build_blocks(self, blocks: list[Block], last: Iterable[Scope]) -> None:
        scope = self._scope_after(last)
        numbered = enumerate(map(self._as_read, blocks), len(self.blocks) - len(blocks))
        built = [Built(*block._build(f"constraints[{i}]", scope), scope) for i, block in numbered]
        scope.close()
        self.core_blocks = [*self.core_blocks, *built]

    def updated(self, changes: dict[str, Any]) -> Problem:
        """`changes` has some of the arguments of `Solver.update`."""
        new = self if changes.keys() <= {"cost", "limits"} else self._with_parts(changes)
        if "cost" in changes:
            new = new._with_cost(changes["cost"])
        return new._with_limits(changes["limits"]) if "limits" in changes else new

    def _with_parts(self, changes: dict[str, Any]) -> Problem:
        new = replaced(self, {})
        if "domain" in changes:
            new.domain = _as_domain(changes["domain"])
            self._require_size([("domain", new.domain._size)])
            new.core_domain = new.domain._build(self.size)
        if "objective" in changes:
            [new._function] = self.own([as_function(changes["objective"], "objective")])
            new._cost = None
        if "regularizer" in changes:
            new._regularizer = split_regularizer(changes["regularizer"])
        blocks = as_blocks(changes.get("constraints"))
        self._require_size(new._objective_sizes("objective") + _sizes_of(blocks))
        name = "objective" if "objective" in changes or "regularizer" in changes else None
        new._build(name, self.own(blocks), "constraints" in changes)
        return new

    def _with_cost(self, given: Any) -> Problem:
        if self.quasiconvex:
            raise ValueError("a quasi-convex objective has no linear part for cost to replace")
        cost = checks.finite_vector(given, "cost", self.size).copy()
        if type(given) is not np.ndarray:
            labels.agreed(self._labels, labels.of_rows(cost=given))
        objective = None if self._is_faint() else self.objective.with_cost(self._summands, cost)
        new = replaced(self, {"_cost": cost, "core_objective": objective})
        if objective is None:
            new._build("objective", [])
        return new

    def _with_limits(self, limits: Any) -> Problem:
        if not isinstance(limits, Mapping):
            raise TypeError(f"limits must be a dict {{k: (lb, ub)}}, not {type(limits).__name__}")
        blocks, changed = list(self.blocks), {}
        for given, pair in limits.items():
            k = checks.integer(given, "an index in limits", 0, len(blocks) - 1)
            if not isinstance(block := blocks[k], LinearConstraints):
                raise TypeError(f"limits[{k}]: constraints[{k}] is not a LinearConstraints")
            if not isinstance(pair, (tuple, list)) or len(pair) != 2:
                raise TypeError(f"limits[{k}] must be a pair (lb, ub), where None keeps a side")
            blocks[k] = changed[k] = block._with_limits(*pair)
        new = replaced(self, {"blocks": blocks, "core_blocks": list(self.core_blocks)})
        if self._is_faint() or len(self.core_blocks) < len(blocks):
            new._build(None, blocks, True)
            return new
        for k, block in changed.items():
            scope = Scope(self.size, ())
            new.core_blocks[k] = Built(*block._build(f"constraints[{k}]", scope), scope)
            new.core_blocks[k].block.inherit(self.core_blocks[k].block)
        return new

    def with_objective(self, function: Function, name: str) -> Problem:
        """For a function that has been through `own`."""
        if _is_cost(function, self.size) and _is_cost(self._function, self.size):
            return self._with_cost(function._c)
        new = replaced(self, {"_function": function, "_cost": None})
        self._require_size(new._objective_sizes(name))
        new._build(name, [])
        return new

    def with_more_blocks(self, constraints: Any) -> Problem:
        blocks = as_blocks(constraints)
        self._require_size(_sizes_of(blocks, len(self.blocks)))
        new = replaced(self, {})
        new._build(None, self.own(blocks))
        if not new._is_faint():
            new.core_blocks = restacked(new.core_blocks, new.blocks)
        return new

    def with_current_oracles(self) -> Problem:
        """Call each oracle again. One whose answer has changed is replaced, and loses its cuts."""
        built = [pair for s in (self._objective_scope, *self._block_scopes()) for pair in s.oracles]
        changed = {id(part) for part, oracle in built if oracle.has_changed()}
        if not changed:
            return self

        def renewed(part: object) -> object:
            return replaced(part, {}) if id(part) in changed else part

        new = replaced(self, {})
        new._function = mapped(self._function, renewed)
        new._build("objective", [mapped(block, renewed) for block in self.blocks], True)
        return new

    def twin(self) -> Problem | None:
        """The same for another thread, if the blocks allow it. It needs an objective of its own."""
        new = replaced(self, {})
        new.core_blocks = []
        for built in self.core_blocks:
            twin = built.block.twin()
            if twin is None:
                return None
            new.core_blocks.append(built._replace(block=twin))
        new.core_domain = self.domain._build(self.size)
        new._objective_scope = Scope(self.size, ())
        return new

    def name_of(self, block: int, member: Any) -> str:
        """As an adapter's user knows it, or by its label in pandas, its key or its index."""
        one = self.blocks[block]
        if one._name_of is not None:
            return one._name_of(member)
        indexes = [index for _, index in one._row_labels if not checks.is_dask(index)]
        if indexes:
            return f"constraints[{block}], row {member}: {indexes[0][member]}"
        if isinstance(one, Constraint):
            return f"constraints[{block}]"
        return f"constraints[{block}][{member!r}]"

    def for_core(self) -> _core.Problem:
        blocks = [built.block for built in self.core_blocks]
        l1, l2 = self.weights
        return _core.Problem(
            self.core_objective, self.core_domain, blocks, l1, l2, self.quasiconvex
        )

    def loss_multipliers(self, answer: _core.Result) -> list[Vector | None]:
        scopes = self._objective_scope, *self._block_scopes()
        pairs = [(answer.loss_multipliers(rows), share) for s in scopes for rows, share in s.losses]
        return [y if y is None or share == 1 else share * y + 0.0 for y, share in pairs]
