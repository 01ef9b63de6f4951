"""The linear relaxation of a set-covering problem, through its dual: one constraint per column.

usage: python tall_dual.py rail507.txt
"""

import sys

import numpy as np
from or_library import read_set_cover

import subgrad as sg

costs, A = read_set_cover(sys.argv[1] if len(sys.argv) > 1 else sys.exit(__doc__))
columns = sg.LinearConstraints(A.T, ub=costs)
result = sg.maximize(
    sg.Linear(np.ones(A.shape[0])), domain=sg.Box(0), constraints=columns, tol=1e-8
)
print(f"{result.status}: {result.fun:.5f}, in {result.time:.2f} s")
print(
    f"the multipliers are a fractional cover by {np.count_nonzero(result.multipliers[0])} columns"
)
