"""Small programs that are solved by the thousand."""

from typing import ClassVar

from ..scripts.small import RACES


class SmallSolves:
    params: ClassVar = list(RACES)
    param_names: ClassVar = ["series"]

    def setup(self, name: str) -> None:
        self.race = RACES[name]()

    def time_series(self, name: str) -> None:
        self.race.ours()
