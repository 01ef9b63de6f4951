"""Smooth losses."""

from typing import ClassVar

import subgrad as sg

from ..scripts.likelihoods import RACES


class Likelihoods:
    params: ClassVar = list(RACES)
    param_names: ClassVar = ["problem"]

    def setup(self, name: str) -> None:
        self.arguments = RACES[name]().arguments

    def time_solve(self, name: str) -> None:
        assert sg.minimize(**self.arguments).success

    def peakmem_solve(self, name: str) -> None:
        sg.minimize(**self.arguments)

    def track_passes(self, name: str) -> int:
        return sg.minimize(**self.arguments).passes
