"""A user's program, written against release 0.2.0 (commit b3a50bc). It must run as it stands.

Each answer that it checks follows from the problem by hand.
"""

import cvxpy as cp
import numpy as np
from numpy.testing import assert_allclose

import subgrad as sg


def close(found, expected, tol=1e-3):
    assert_allclose(found, expected, rtol=0, atol=tol)


# One number for five observations, under each loss.
ones, y = np.ones((5, 1)), np.array([1.0, 2, 3, 4, 100])
close(sg.minimize(sg.Quantile(ones, y, q=0.7)).x, [4])
close(sg.minimize(sg.Quantile(ones, y, weights=[9, 1, 1, 1, 1])).x, [1])
close(sg.minimize(sg.SumSquares(ones, y)).x, [22])
close(sg.minimize(sg.Huber(ones, y, delta=0.5)).x, [3])
close(sg.minimize(sg.Hinge(ones, y) + sg.Linear([1.5])).x, [4])

# Arithmetic, calls, and penalties with a weight for each variable.
f = sg.SumSquares(np.eye(2), [3, 3]) / 2 + sg.L1([1, 0]) + sg.SquaredL2([0, 2]) - 1
fit = sg.minimize(f)
close(fit.x, [2, 1])
close([fit.fun, f(fit.x), fit.bound, fit.local_bound], [4.5] * 4)
assert fit.bound_radius == np.inf

# Cash, and a stock that gains 0.1 on average but loses 0.2 in the worst of four years.
returns = np.column_stack([np.zeros(4), [-0.2, 0.1, 0.2, 0.3]])
mean, risk = sg.Linear(returns.mean(axis=0)), sg.CVaR(-returns, alpha=0.75)
capped = sg.maximize(mean, domain=sg.Simplex(), constraints=sg.Constraint(risk, ub=0.05))
close(capped.x, [0.75, 0.25])
close(capped.multipliers[0], [0.5])
close(sg.maximize(mean - 0.4 * risk, domain=sg.Simplex(), warm_start=capped).x, [0, 1])

w = cp.Variable(2, nonneg=True)
cap = cp.cvar(-returns @ w, 0.75) <= 0.05
problem = cp.Problem(cp.Maximize(returns.mean(axis=0) @ w), [cp.sum(w) == 1, cap])
close(problem.solve(solver=sg.cvxpy.Subgrad(), tol=1e-7), 0.025)
close(cap.dual_value, 0.5)


# A sum of oracles has a third item for each, also for one that is written twice.
def distance_to(point):
    return sg.Oracle(lambda x: (abs(x[0] - point), np.sign(x - point), np.sign(x - point)))


twice = 0.5 * distance_to(0)
total = sg.minimize(twice + twice + distance_to(1) + distance_to(5), [3.0])
close(total.x, [1])
close(np.ravel(total.recovered), [1, 1, 0, -1])

print("all answers are right")
