"""The Lagrangian bound of a set-covering problem, with a fractional cover by primal recovery.

usage: python covering_bound.py scp51.txt
"""

import sys

import numpy as np
from or_library import read_set_cover

import subgrad as sg

costs, A = read_set_cover(sys.argv[1] if len(sys.argv) > 1 else sys.exit(__doc__))


def lagrangian(prices):
    reduced_costs = costs - A.T @ prices
    chosen = reduced_costs < 0
    return prices.sum() + reduced_costs @ chosen, 1 - A @ chosen, chosen


result = sg.maximize(lagrangian, np.zeros(A.shape[0]), domain=sg.Box(0))
cover = result.recovered
print(f"{result.status}: bound {result.fun:.3f} after {result.nfev} calls")
print(f"recovered cover: cost {costs @ cover:.3f}, least coverage {(A @ cover).min():.4f}")
