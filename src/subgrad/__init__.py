"""Convex problems with very many constraints or a nonsmooth objective, with a proved bound."""

from ._c_functions import get_include
from ._cones import ConeConstraints
from ._constraints import Constraint, IndexedConstraints, LinearConstraints, Separation
from ._domains import Ball, Box, Domain, Euclidean, Product, Simplex
from ._functions import Linear, MaxAffine, MaxOf, Norm, Oracle, Quadratic
from ._methods import (
    DoubleStep,
    FixedStepSwitching,
    Polyak,
    ProjectionSwitching,
    Subgradient,
    UnboundedSwitching,
)
from ._regularizers import L1, SquaredL2
from ._result import Interrupted, Result, State, Status
from ._solve import maximize, minimize
from ._steps import ConstantSteps, DiminishingSteps
