"""asv: whole solves with default settings."""

from typing import ClassVar

import numpy as np

from ..memory import extra_megabytes
from ..problems import families, oracles
from ..timing import scaled

CASES = {
    "tangent(100, 5)": (lambda: families.tangent(100, 5), 1e-6),
    "tangent(1e5, 50)": (lambda: families.tangent(scaled(10**5), 50), 1e-6),
    "tangent(1e6, 50)": (lambda: families.tangent(scaled(10**6), 50), 1e-6),
    "chebyshev(1e6, 50)": (lambda: families.chebyshev(scaled(10**6), 50), 1e-6),
    "tangent(1e5, 300)": (lambda: families.tangent(scaled(10**5), scaled(300)), 1e-6),
    "cover(1e5, 2000)": (lambda: families.cover(scaled(10**5), scaled(2000)), 1e-4),
    "ball(2e4, 30)": (lambda: families.ball(scaled(20000), 30), 1e-6),
    "lad(1e5, 20)": (lambda: families.lad(scaled(10**5), 20), 1e-6),
}


class Solves:
    params: ClassVar = list(CASES)
    param_names: ClassVar = ["problem"]

    def setup(self, name):
        make, self.tol = CASES[name]
        self.problem = make()

    def _solve(self):
        import subgrad as sg

        result = sg.minimize(**self.problem.arguments(), tol=self.tol)
        assert result.success
        return result

    def time_solve(self, name):
        self._solve()

    def track_passes(self, name):
        return self._solve().passes

    def track_megabytes_beyond_the_data(self, name):
        return extra_megabytes(self._solve)

    track_passes.unit = "passes"
    track_megabytes_beyond_the_data.unit = "MB"


class OracleCalls:
    params: ClassVar = ["maxquad", "shor", "tr48", "goffin", "scp51", "scpa1"]
    param_names: ClassVar = ["problem"]

    def setup(self, name):
        if not families.DATA.is_dir():
            raise NotImplementedError("no test data")  # asv's way to skip

    def track_calls(self, name):
        import subgrad as sg

        if name.startswith("scp"):
            oracle, n = oracles.covering_lagrangian(name)
            return sg.maximize(oracle, np.zeros(n), domain=sg.Box(0, 100)).nfev
        size = {"tr48": 5000, "goffin": 100}.get(name, 10)
        oracle, start, _ = getattr(oracles, name)()
        return sg.minimize(oracle, start, domain=sg.Box(-size, size)).nfev

    track_calls.unit = "calls"
