"""Convex problems with very many constraints or a nonsmooth objective, with a proved bound.

Every public name is in `subgrad`. Names that begin with an underscore, and the C++ interface, may
change. Numbers such as (2.13) are equations of "Primal subgradient methods with predefined
stepsizes".

Matrices are dense or SciPy sparse. Float32 and float64 arrays in C or Fortran order, and CSR
matrices with sorted, distinct indices, are read in place, so do not change them during a solve. All
else is converted once. All arithmetic is in double precision.

The environment variable `SUBGRAD_SIMD` (`avx512`, `avx2` or `baseline`), read at import, forces an
instruction set. Results can differ between them by rounding.
"""

import importlib as _importlib
from typing import Any as _Any

from . import theory
from ._adapters.linprog import linprog
from ._adapters.model_file import read_mps
from ._adapters.scipy_method import scipy_method
from ._adapters.solve_qp import solve_qp
from ._input.answers import FeasibilityCut
from ._input.c_functions import get_include
from ._model.algebra import Oracle
from ._model.cones import ConeConstraints
from ._model.constraints import Constraint, IndexedConstraints, LinearConstraints, Separation
from ._model.domains import Ball, Box, Domain, Euclidean, Product, Simplex
from ._model.functions import Linear, MaxAffine, Norm, Quadratic
from ._model.losses import CVaR, Hinge, Huber, Quantile, SumSquares
from ._model.max_of import MaxOf
from ._model.oracle_sum import OracleSum
from ._model.regularizers import L1, SquaredL2
from ._model.smooth_losses import Logistic, LogSumExp, NegativeLog, Poisson, RelativeEntropy
from ._reporting.result import Interrupted, Result, State, Status
from ._solving.check_oracle import check_oracle
from ._solving.methods import (
    DoubleStep,
    FixedStepSwitching,
    Polyak,
    ProjectionSwitching,
    Subgradient,
    UnboundedSwitching,
)
from ._solving.solve import maximize, minimize
from ._solving.solver import Solver
from ._solving.steps import ConstantSteps, DiminishingSteps, RestartedSteps
from ._version import __version__ as __version__

__all__ = [
    "L1",
    "Ball",
    "Box",
    "CVaR",
    "ConeConstraints",
    "ConstantSteps",
    "Constraint",
    "DiminishingSteps",
    "Domain",
    "DoubleStep",
    "Euclidean",
    "FeasibilityCut",
    "FixedStepSwitching",
    "Hinge",
    "Huber",
    "IndexedConstraints",
    "Interrupted",
    "Linear",
    "LinearConstraints",
    "LogSumExp",
    "Logistic",
    "MaxAffine",
    "MaxOf",
    "NegativeLog",
    "Norm",
    "Oracle",
    "OracleSum",
    "Poisson",
    "Polyak",
    "Product",
    "ProjectionSwitching",
    "Quadratic",
    "Quantile",
    "RelativeEntropy",
    "RestartedSteps",
    "Result",
    "Separation",
    "Simplex",
    "Solver",
    "SquaredL2",
    "State",
    "Status",
    "Subgradient",
    "SumSquares",
    "UnboundedSwitching",
    "check_oracle",
    "get_include",
    "linprog",
    "maximize",
    "minimize",
    "read_mps",
    "scipy_method",
    "solve_qp",
    "theory",
]


def __getattr__(name: str) -> _Any:
    # On first use, as those are optional and slow to import.
    if name in ("cvxpy", "linopy", "pulp", "pyomo", "sklearn"):
        return _importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
