"""A zero-sum game on the entropy simplex. The multipliers are the opponent's strategy."""

import numpy as np

import subgrad as sg

losses = np.random.default_rng(0).uniform(
    -1, 1, (300, 200)
)  # the opponent picks a row, we a column

# Minimise t subject to losses @ x <= t.
rows = sg.LinearConstraints(np.column_stack([losses, -np.ones(300)]), ub=0)
domain = sg.Product([sg.Simplex(200, prox="entropy"), sg.Box([-1], [1])])
for method in ("fixed-step-switching", "auto"):
    result = sg.minimize(sg.Linear(np.eye(201)[-1]), domain=domain, constraints=rows, method=method)
    ours, theirs = result.x[:-1], result.multipliers[0] / result.multipliers[0].sum()
    print(
        f"{method}: the value is between {(theirs @ losses).min():.5f} and {(losses @ ours).max():.5f}"
    )
