"""The polynomial of degree 9 with the least worst error from x**10, on a million points.

Chebyshev's theorem gives the answer: 2**-9 = 0.001953.
"""

import numpy as np

import subgrad as sg

x = np.linspace(-1, 1, 1_000_000)
basis = np.polynomial.chebyshev.chebvander(x, 9)
result = sg.minimize(sg.Norm(basis, x**10, np.inf), tol=1e-9)
print(f"{result.status}: worst error {result.fun:.6f}, in {result.time:.2f} s")
