"""A zero-sum game on the entropy simplex. The multipliers are the opponent's strategy."""

import numpy as np

import subgrad as sg

# The opponent picks a row, and we a column.
losses = np.random.default_rng(0).uniform(-1, 1, (300, 200))

# Minimise t subject to losses @ x <= t.
rows = sg.LinearConstraints(np.column_stack([losses, -np.ones(300)]), ub=0)
domain = sg.Product([sg.Simplex(200, prox="entropy"), sg.Box([-1], [1])])
for method in ("fixed-step-switching", "auto"):
    result = sg.minimize(
        sg.Linear(np.eye(201)[-1]), domain=domain, constraints=rows, method=method, max_iter=5000
    )
    ours, theirs = result.x[:-1], result.multipliers[0] / result.multipliers[0].sum()
    least, most = (theirs @ losses).min(), (losses @ ours).max()
    print(f"{method}: the value is between {least:.5f} and {most:.5f}")
