"""Convex problems with very many constraints or a nonsmooth objective, with a proved bound."""

import importlib as _importlib
from typing import Any as _Any

from . import theory
from ._c_functions import get_include
from ._check_oracle import check_oracle
from ._cones import ConeConstraints
from ._constraints import Constraint, IndexedConstraints, LinearConstraints, Separation
from ._domains import Ball, Box, Domain, Euclidean, Product, Simplex
from ._functions import Linear, MaxAffine, MaxOf, Norm, Oracle, Quadratic
from ._linprog import linprog
from ._methods import (
    DoubleStep,
    FixedStepSwitching,
    Polyak,
    ProjectionSwitching,
    Subgradient,
    UnboundedSwitching,
)
from ._model_file import read_mps
from ._regularizers import L1, SquaredL2
from ._result import Interrupted, Result, State, Status
from ._scipy_method import scipy_method
from ._solve import maximize, minimize
from ._steps import ConstantSteps, DiminishingSteps

__version__ = "0.1.0"

__all__ = [
    "L1",
    "Ball",
    "Box",
    "ConeConstraints",
    "ConstantSteps",
    "Constraint",
    "DiminishingSteps",
    "Domain",
    "DoubleStep",
    "Euclidean",
    "FixedStepSwitching",
    "IndexedConstraints",
    "Interrupted",
    "Linear",
    "LinearConstraints",
    "MaxAffine",
    "MaxOf",
    "Norm",
    "Oracle",
    "Polyak",
    "Product",
    "ProjectionSwitching",
    "Quadratic",
    "Result",
    "Separation",
    "Simplex",
    "SquaredL2",
    "State",
    "Status",
    "Subgradient",
    "UnboundedSwitching",
    "check_oracle",
    "get_include",
    "linprog",
    "maximize",
    "minimize",
    "read_mps",
    "scipy_method",
    "theory",
]


def __getattr__(name: str) -> _Any:
    if name == "cvxpy":  # on first use, as importing CVXPY takes seconds
        return _importlib.import_module(".cvxpy", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
