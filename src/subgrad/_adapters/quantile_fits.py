"""Penalised quantile regressions on one design matrix, for any weights of its rows."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._input.checks import Vector
from .._input.matrix import Matrix
from .._model.algebra import Function
from .._model.constraints import LinearConstraints
from .._model.losses import Quantile
from .._model.regularizers import L1
from .._reporting.result import Result
from .._solving.solver import Solver
from .display import minimize_verbosely, solve_verbosely


class QuantileFits:
    """`penalties` has the weight of each coefficient's size, beside the mean loss."""

    def __init__(
        self,
        A: Any,
        y: Vector,
        quantiles: Vector,
        penalties: Vector,
        noncrossing: bool,
        options: dict[str, Any],
    ) -> None:
        self._options = dict(options)
        self._tol, self._disp = self._options.pop("tol"), self._options.pop("disp", False)
        self._a, self._y, self._penalties, self._noncrossing = A, y, penalties, noncrossing
        self._quantiles, self._places = np.unique(quantiles, return_inverse=True)
        self._shared = _shared(A)
        self._solver: Solver | None = None
        self.steps = 0
        self.failures: list[str] = []

    def solve(self, weights: Vector) -> Vector:
        """A row of coefficients for each quantile."""
        alone = [self._alone(q, weights) for q in self._quantiles]
        fits = np.array([result.x for result in alone])
        if self._noncrossing and (self._a @ np.diff(fits, axis=0).T < 0)[weights > 0].any():
            start = dataclasses.replace(alone[0], x=fits.ravel())
            fits = self._together(start, weights).x.reshape(fits.shape)
        return fits[self._places]

    def _alone(self, q: float, weights: Vector) -> Result:
        penalties = weights.sum() * self._penalties
        objective = _penalised(Quantile(self._shared, self._y, q, weights), penalties)
        if self._solver is None:
            self._solver = Solver(objective, tol=self._tol)
        else:
            self._solver.update(objective=objective)
        return self._noted(solve_verbosely(self._disp, self._solver, **self._options))

    def _together(self, start: Result, weights: Vector) -> Result:
        count, rows = self._quantiles.size, sp.csr_array(self._a)
        picks = sp.eye_array(count, format="csr")
        losses = [
            Quantile(sp.kron(picks[[k]], rows, format="csr"), self._y, q, weights)
            for k, q in enumerate(self._quantiles)
        ]
        penalties = np.tile(weights.sum() * self._penalties, count)
        rises = sp.kron(picks[1:] - picks[:-1], rows[weights > 0], format="csr")
        result = minimize_verbosely(
            self._disp,
            _penalised(sum(losses[1:], losses[0]), penalties),
            constraints=LinearConstraints(rises, lb=0),
            tol=self._tol,
            warm_start=start,
            **self._options,
        )
        return self._noted(result)

    def _noted(self, result: Result) -> Result:
        self.steps += result.nit
        if not result.success:
            self.failures.append(result.message)
        return result


def _shared(A: Any) -> Matrix:
    """A solver neither copies nor compares it."""
    return Matrix(A, "X").frozen()


def _penalised(loss: Function, penalties: Vector) -> Function:
    return loss + L1(penalties) if penalties.any() else loss
