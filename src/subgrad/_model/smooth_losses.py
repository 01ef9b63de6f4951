"""Smooth losses, which the default method takes by Newton steps. See [likelihoods](likelihoods.md).

Their matrices and `weights` are as for the other losses.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._input import checks, labels
from .._input.matrix import Matrix
from . import brief
from .algebra import Atom, Shapes
from .losses import OfRows
from .scope import Scope, WrittenLoss

_LOGISTIC, _EXPONENTIAL, _NEGATIVE_LOG, _ENTROPY = range(1, 5)  # as in the core's CurveKind


class _SmoothLoss(OfRows):
    _curve: int
    _b_sign = -1.0
    _takes_log = False

    def __init__(self, A: Any, b: ArrayLike = 0.0, weights: ArrayLike | None = None) -> None:
        super().__init__(A, b, weights)

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        rows = self._loss_rows(name, self._b_sign, scope)
        return scope.make(_core.smooth_loss, rows, self._curve, factor, self._takes_log)


class Logistic(_SmoothLoss):
    """The sum of `weights * log(1 + exp(-r))`, where `r = A @ x - b`: the smooth twin of `Hinge`.

    For a logit, multiply each row of the features by its label of -1 or 1.
    """

    _curve = _LOGISTIC


class Poisson(_SmoothLoss):
    """The sum of `weights * (exp(z) - y * z)`, where `z = A @ x + offset`, for counts y >= 0."""

    _curve, _b_sign, _b_name = _EXPONENTIAL, 1.0, "offset"

    def __init__(
        self, A: Any, y: ArrayLike, offset: ArrayLike = 0.0, weights: ArrayLike | None = None
    ) -> None:
        OfRows.__init__(self, A, offset, weights, counts=y)


class NegativeLog(_SmoothLoss):
    """The sum of `-weights * log(A @ x - b)`, which is infinite unless those are positive."""

    _curve = _NEGATIVE_LOG


class LogSumExp(_SmoothLoss):
    """`log(sum(weights * exp(A @ x + b)))`: the smooth twin of `MaxAffine`."""

    _curve, _b_sign, _takes_log = _EXPONENTIAL, 1.0, True


class RelativeEntropy(Atom):
    """The sum of `x * log(x / prior)`, as `scipy.special.rel_entr`. It implies x >= 0.

    `prior` is a positive number, or one for each variable.
    """

    def __init__(self, prior: ArrayLike = 1.0) -> None:
        self._prior = checks.finite_numbers(prior, "prior").copy()
        if self._prior.size == 0:
            raise ValueError("prior is empty")
        where = f"prior[{self._prior.argmin()}]" if self._prior.ndim else "prior"
        checks.number(self._prior.min(), where, 0, strict=True)
        self._size = self._prior.size if self._prior.ndim else None
        self._labels = labels.of_rows(prior=prior)

    def _build(self, name: str, factor: float, scope: Scope, shapes: Shapes) -> _core.Function:
        import scipy.sparse

        identity = scope.keep(Matrix(scipy.sparse.eye_array(scope.size, format="csr"), name))
        vectors = scope.keep((np.zeros(()), np.ones(()), np.asarray(np.log(self._prior))))
        rows = _core.stored_loss_rows(scope.view(identity, name), *vectors, -1.0)
        scope.losses.append(WrittenLoss(rows))
        return _core.smooth_loss(rows, _ENTROPY, factor, False)

    def __repr__(self) -> str:
        return brief.call(self, self._prior)
