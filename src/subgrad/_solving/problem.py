"""A caller's problem, checked and in the form that the core minimises."""

from __future__ import annotations

import os
from typing import Any

from .. import _core
from .._input import checks
from .._input.checks import Vector
from .._model.algebra import Scope, as_function
from .._model.constraints import as_blocks
from .._model.domains import Euclidean, as_domain
from .._model.regularizers import split_regularizer
from .._model.terms import Terms

_WHOLE_SPACE = Euclidean()


def _require_memory(size: int) -> None:
    """Linux grants memory that it does not have and kills the process later, so ask first."""
    needed = 256 * size  # bytes; a solve keeps some 32 vectors, before any cuts
    if needed > 2**30 and hasattr(os, "sysconf"):  # any machine has a gigabyte
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if needed > memory:
            raise MemoryError(
                f"{size} variables need about {needed / 1e9:.0f} GB or more, "
                f"and this machine has {memory / 1e9:.0f} GB"
            )


class Problem:
    """Serves one solve, and keeps alive every array that the core views during it."""

    def __init__(
        self,
        objective: Any,
        start: tuple[str, Any],
        domain: Any,
        constraints: Any,
        regularizer: Any,
        sign: float,
    ) -> None:
        function = as_function(objective, "objective")
        self.sign = sign
        self.quasiconvex = function._quasiconvex
        self.domain = _WHOLE_SPACE if domain is None else as_domain(domain, "domain")
        self.blocks = as_blocks(constraints)
        self.weights, more_terms = split_regularizer(regularizer)
        if self.quasiconvex and (any(self.weights) or more_terms is not None):
            raise ValueError(
                "regularizer cannot be added to a quasi-convex objective, "
                "as the sum may not be quasi-convex"
            )

        start_name, x0 = start
        self.x0: Vector | None = None if x0 is None else checks.finite_vector(x0, start_name)
        if self.x0 is None and self.domain._custom:
            raise ValueError("x0 must be given with a custom domain, and must lie in it")
        names = [f"constraints[{i}]" for i in range(len(self.blocks))]
        sizes = [
            ("objective", function._size),
            ("regularizer", None if more_terms is None else more_terms._size),
            ("domain", self.domain._size),
            (start_name, None if self.x0 is None else self.x0.size),
        ]
        size = checks.common_size(
            sizes + [(name, block._size) for name, block in zip(names, self.blocks, strict=True)]
        )
        if size is None:
            raise ValueError("the number of variables is unknown: give x0, or a domain with a size")

        _require_memory(size)
        self.size = size
        if more_terms is not None:
            function += sign * more_terms
        self.objective = Terms(function, "objective", sign)
        if not self.domain._custom:  # where Polyak's method would refuse them as a regularizer
            l1, l2 = self.objective.take_simple_term()
            self.weights = (self.weights[0] + l1, self.weights[1] + l2)
        self._scope = Scope(size)
        self.core_objective = self.objective.build(self._scope)
        self.core_domain = self.domain._build(size)
        self.core_blocks = [
            block._build(name, self._scope) for name, block in zip(names, self.blocks, strict=True)
        ]

    def for_core(self) -> _core.Problem:
        l1, l2 = self.weights
        return _core.Problem(
            objective=self.core_objective,
            domain=self.core_domain,
            constraints=[block for block, _ in self.core_blocks],
            l1=l1,
            l2=l2,
            quasiconvex=self.quasiconvex,
        )

    def loss_multipliers(self, answer: _core.Result) -> list[Vector | None]:
        pairs = [(answer.loss_multipliers(rows), share) for rows, share in self._scope.losses]
        return [y if y is None or share == 1 else share * y + 0.0 for y, share in pairs]
