"""Very many sparse rows in thousands of variables."""

from typing import ClassVar

import subgrad as sg

from ..scripts.sparse_rows import CASES, arguments_of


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
        assert sg.minimize(**self.arguments).success
