"""The cost of a pass and of an oracle call."""

import statistics
from typing import ClassVar

import numpy as np
import scipy.sparse

from ..problems import families
from ..timing import median_seconds, scaled, seconds


class Pass:
    """A complete scan of the rows: products, norms, the check for NaN and the worst violation."""

    params: ClassVar = [["C", "Fortran", "CSR"], ["float64", "float32"]]
    param_names: ClassVar = ["layout", "type"]

    def setup(self, layout, dtype):
        import subgrad as sg

        sparse = layout == "CSR"
        problem = (
            families.cover(scaled(10**6), 2000) if sparse else families.tangent(scaled(10**6), 50)
        )
        A = problem.A.astype(dtype)
        self.A = scipy.sparse.csr_array(A) if sparse else np.asarray(A, order=layout[0])
        self.x = np.full(A.shape[1], 1.0 if sparse else 0.01, dtype)
        self.rows = sg.LinearConstraints(self.A, ub=problem.b)

    def time_pass(self, *_):
        from subgrad import _core

        rows = self.rows
        _core.scan_chunk(
            rows._a.view("A"), rows._lower, rows._upper, self.x.astype(float), 0, False, 0
        )

    def track_time_over_one_product(self, *_):
        return median_seconds(self.time_pass) / median_seconds(lambda: self.A @ self.x)

    track_time_over_one_product.unit = "ratio"


class OracleStep:
    """`Subgradient` on the l1 distance to a point outside a box in 10 variables."""

    STEPS = scaled(100_000)
    TARGET = np.linspace(-1.5, 1.5, 10)

    def _solve(self, oracle):
        import subgrad as sg

        result = sg.minimize(
            oracle,
            np.zeros(10),
            domain=sg.Box(-1, 1),
            method="subgradient",
            max_iter=self.STEPS,
            tol=0,
        )
        assert result.nit == self.STEPS
        return result

    def _python_oracle(self, x):
        difference = x - self.TARGET
        return np.abs(difference).sum(), np.sign(difference)

    def _c_oracle(self):
        import numba

        target = self.TARGET

        @numba.cfunc("intc(intc, CPointer(float64), CPointer(float64), CPointer(float64), voidptr)")
        def oracle(n, x, value, g, _):
            value[0] = 0.0
            for j in range(n):
                value[0] += abs(x[j] - target[j])
                g[j] = np.copysign(1.0, x[j] - target[j])
            return 0

        return oracle

    def _numpy_loop(self):
        x, best = np.zeros(10), np.inf
        for _ in range(self.STEPS):
            value, g = self._python_oracle(x)
            best = min(best, value)
            x = np.clip(x - 0.01 / np.linalg.norm(g) * g, -1, 1)

    def track_speedup_over_a_numpy_loop(self):
        oracle = self._c_oracle()
        return median_seconds(self._numpy_loop) / median_seconds(lambda: self._solve(oracle))

    def track_python_overhead(self):
        """A step with a Python oracle, less the oracle's own time and a step with a C oracle."""
        x, oracle = np.zeros(10), self._c_oracle()

        def calls():
            for _ in range(self.STEPS):
                self._python_oracle(x)

        def overhead():
            whole = seconds(lambda: self._solve(self._python_oracle))
            return whole - seconds(calls) - seconds(lambda: self._solve(oracle))

        # A small difference of large times, so they are taken in turn, under the same load.
        return 1e6 * statistics.median(overhead() for _ in range(scaled(20))) / self.STEPS

    def track_evaluations_per_root(self):
        return self._solve(self._python_oracle)._evaluations_per_root

    track_speedup_over_a_numpy_loop.unit = "ratio"
    track_python_overhead.unit = "microseconds"
    track_evaluations_per_root.unit = "evaluations"
