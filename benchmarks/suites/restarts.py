"""The digits that restarts reach, and their time."""

from typing import ClassVar

import subgrad as sg

from ..scripts.restarts import PROBLEMS, error_of, optimum_of, solve


class Restarts:
    params: ClassVar = list(PROBLEMS)
    param_names: ClassVar = ["problem"]

    def setup(self, name: str) -> None:
        self.arguments = PROBLEMS[name](0)

    def time_solve(self, name: str) -> None:
        solve(self.arguments, sg.RestartedSteps())

    def track_error(self, name: str) -> float:
        return error_of(solve(self.arguments, sg.RestartedSteps()), optimum_of(self.arguments))
