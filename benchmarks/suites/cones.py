"""CVXPY models with exponential and power cones."""

from typing import ClassVar

import subgrad as sg

from ..scripts.cones import MODELS, solved


class Cones:
    params: ClassVar = list(MODELS)
    param_names: ClassVar = ["problem"]

    def setup(self, name: str) -> None:
        self.model = MODELS[name]()

    def time_solve(self, name: str) -> None:
        assert solved(self.model, sg.cvxpy.Subgrad()).status == "optimal"
