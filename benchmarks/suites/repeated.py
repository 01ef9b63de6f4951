"""Series of near problems on a kept `Solver`."""

from typing import ClassVar

import numpy as np

from ..scripts.repeated import CASES


class Kept:
    params: ClassVar = list(CASES)
    param_names: ClassVar = ["series"]
    timeout = 300

    def setup(self, name: str) -> None:
        try:
            self.series = CASES[name]()
        except ImportError as error:
            raise NotImplementedError(error) from None  # asv's way to skip

    def time_series(self, name: str) -> None:
        assert not np.isnan(self.series.kept()).any()
