"""The cost of a step of the paper's methods."""

from typing import ClassVar

from ..scripts.steps import STEPS, WORKS, Work
from ..timing import SMALL, scaled


class PaperStep:
    params: ClassVar = [WORKS]
    param_names: ClassVar = ["work"]
    timeout = 300

    def setup(self, work):
        self.work = Work(work, scaled(10**5))

    def track_steps_per_product(self, _):
        return self.work.product_seconds() / self.work.step_seconds(STEPS)

    track_steps_per_product.unit = "steps"


class StepGrowth:
    """How a step's cost grows with the rows. The largest matrix takes 4 GB."""

    params: ClassVar = [
        ["tangent/fixed-step-switching", "maximum/subgradient"],
        [10**5, 10**6, 10**7],
    ]
    param_names: ClassVar = ["work", "rows"]
    timeout = 600

    def setup(self, work, rows):
        if SMALL and rows > 10**5:  # few steps are long ones, and each then reads many rows
            raise NotImplementedError("too slow for a quick check")  # asv's way to skip
        self.work = Work(work, scaled(rows))

    def track_step(self, *_):
        return 1e6 * self.work.step_seconds(STEPS)

    track_step.unit = "microseconds"


class PolyakStep:
    def track_passes_per_step(self):
        import subgrad as sg

        arguments = Work("maximum/subgradient", scaled(10**5)).arguments
        result = sg.minimize(**arguments, method=sg.Polyak(sg.minimize(**arguments).fun))
        return result.passes / result.nit

    track_passes_per_step.unit = "passes"
