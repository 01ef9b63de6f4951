"""Lagrangian relaxation."""

from typing import ClassVar

from ..scripts.decomposition import LAGRANGIANS, maximize
from ..timing import scaled


class Multipliers:
    params: ClassVar = list(LAGRANGIANS)[:-1]
    param_names: ClassVar = ["problem"]

    def setup(self, name: str) -> None:
        self.problem = LAGRANGIANS[name]()

    def time_500_calls(self, name: str) -> None:
        assert maximize(self.problem, self.problem.oracle, max_iter=scaled(500)).fun > 0
