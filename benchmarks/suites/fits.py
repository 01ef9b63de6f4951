"""Sparse fits."""

from typing import ClassVar

from ..scripts.fits import RACES


class Fits:
    params: ClassVar = list(RACES)
    param_names: ClassVar = ["problem"]

    def setup(self, name: str) -> None:
        self.race = RACES[name]()

    def time_solve(self, name: str) -> None:
        assert all(result.success for result in self.race.solve())
