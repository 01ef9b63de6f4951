"""Long-only portfolios with the least worst-day loss, and the least 95% CVaR, over past scenarios.

usage: python portfolio.py prices.csv    (a date and each stock's price per line, under a header)
"""

import sys

import numpy as np

import subgrad as sg

path = sys.argv[1] if len(sys.argv) > 1 else sys.exit(__doc__)
prices = np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]
losses = 1 - prices[1:] / prices[:-1]
losses = losses[~np.isnan(losses).any(axis=1)]
days, stocks = losses.shape

worst = sg.minimize(sg.MaxAffine(losses), domain=sg.Simplex())
held = (worst.x > 1e-9).sum()
print(f"{worst.status}: least worst-day loss {worst.fun:.8f}, in {held} of {stocks} stocks")


def cvar(x):
    """x holds the weights and then the value at risk."""
    beyond = losses @ x[:-1] > x[-1]
    slope = np.append(losses[beyond].sum(axis=0), -beyond.sum()) / (0.05 * days)
    slope[-1] += 1
    return slope @ x, slope


tail = sg.minimize(cvar, domain=sg.Product([sg.Simplex(stocks), sg.Euclidean(1)]), tol=1e-9)
print(f"{tail.status}: least 95% CVaR {tail.fun:.8f}")
