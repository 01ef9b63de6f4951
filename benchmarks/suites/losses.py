"""Losses and sums."""

from typing import ClassVar

from ..memory import extra_megabytes
from ..scripts.losses import CASES, TENFOLD, solve, work


class Losses:
    params: ClassVar = [name for name in CASES if name != TENFOLD]
    param_names: ClassVar = ["problem"]

    def setup(self, name):
        self.problem = CASES[name].make()

    def _solve(self):
        result = solve(self.problem)
        assert result.success
        return result

    def time_solve(self, name):
        self._solve()

    def track_passes_or_rounds(self, name):
        return work(self.problem, self._solve())[0]

    def track_megabytes_beyond_the_data(self, name):
        return extra_megabytes(self._solve)

    track_passes_or_rounds.unit = "passes or rounds"
    track_megabytes_beyond_the_data.unit = "MB"
