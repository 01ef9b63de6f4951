"""Very many sparse rows in thousands of variables."""

from typing import ClassVar

import subgrad as sg

from ..scripts.sparse_rows import CASES, arguments_of, quantile_fit


class SparseRows:
    params: ClassVar = list(CASES)
    param_names: ClassVar = ["problem"]
    timeout = 300

    def setup(self, name: str) -> None:
        try:
            self.arguments = arguments_of(name, CASES[name]())
        except ImportError as error:
            raise NotImplementedError(error) from None  # asv's way to skip

    def time_solve(self, name: str) -> None:
        assert sg.minimize(**self.arguments, time_limit=60).success

    def peakmem_solve(self, name: str) -> None:
        sg.minimize(**self.arguments, time_limit=60)


class Quantiles:
    params: ClassVar = [False, True]
    param_names: ClassVar = ["noncrossing"]

    def setup(self, noncrossing: bool) -> None:
        self.fit = quantile_fit(noncrossing)

    def time_fit(self, noncrossing: bool) -> None:
        self.fit()
