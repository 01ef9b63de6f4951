"""`solve_qp`, which stands in for the function of that name in qpsolvers."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._input import checks
from .._input.checks import Vector
from .._model.constraints import LinearConstraints
from .._model.domains import Box
from .._model.functions import Quadratic
from .._solving.solve import minimize


def solve_qp(
    P: Any,
    q: ArrayLike,
    G: Any = None,
    h: ArrayLike | None = None,
    A: Any = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    *,
    tol: float = 1e-6,
) -> Vector | None:
    """Minimise `x @ P @ x / 2 + q @ x` subject to `G @ x <= h`, `A @ x == b` and `lb <= x <= ub`.

    Returns x, or None unless that is proved optimal. For the multipliers, or the cause of a None,
    call `minimize`. To solve again with other vectors, keep a `Solver`.
    """
    objective, blocks = Quadratic(P, q), []
    for matrix, limits, (rows, side) in ((G, h, "Gh"), (A, b, "Ab")):
        if (matrix is None) != (limits is None):
            raise ValueError(f"{rows} and {side} must be given together")
        if matrix is None:
            continue
        try:
            blocks.append(LinearConstraints(matrix, limits if rows == "A" else None, limits))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{rows} and {side}: {error}") from None
        checks.common_size([("P", objective._size), (rows, blocks[-1]._size)])
    domain = None if lb is None and ub is None else Box(lb, ub)
    result = minimize(objective, domain=domain, constraints=blocks, tol=tol)
    return result.x if result.success else None
