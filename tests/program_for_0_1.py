"""A user's program, written against release 0.1.0 (commit 9fbf7e9). It must run as it stands.

Each answer that it checks follows from the problem by hand.
"""

import pickle

import numpy as np
import scipy.sparse
from numpy.testing import assert_allclose

import subgrad as sg


def close(found, expected, tol=1e-4):
    assert_allclose(found, expected, rtol=0, atol=tol)


# A production plan, its shadow prices, and the same plan after a change of prices.
A, stock = scipy.sparse.csr_array([[1.0, 1.0], [2.0, 1.0]]), np.array([4.0, 7.0])
limits = {"domain": sg.Box(0, 10), "constraints": sg.LinearConstraints(A, ub=stock)}
plan = sg.maximize(sg.Linear([3, 2]), **limits)
assert plan.success
assert plan.status == "optimal"
assert plan.gap <= 1e-6
close([plan.fun, plan.bound, plan.max_violation], [11, 11, 0])
close(plan.x, [3, 1])
close(plan.multipliers[0], [1, 1])
close(plan.box_multipliers, [0, 0])
close(plan.history["fun"][-1], 11)
close(pickle.loads(pickle.dumps(plan)).x, plan.x, 0)
close(sg.maximize(sg.Linear([3, 2.5]), **limits, warm_start=plan).fun, 11.5)
close(sg.linprog([-3, -2], A_ub=A, b_ub=stock).ineqlin.marginals, [-1, -1])

# An order that cannot be filled.
order = sg.LinearConstraints([[1, 1]], lb=5)
refused = sg.minimize(
    sg.Linear([1, 1]), domain=sg.Box(0, 10), constraints=[limits["constraints"], order]
)
assert refused.status is sg.Status.INFEASIBLE
assert refused.certificate[1][0] < 0

# A median, and soft thresholding.
close(sg.minimize(sg.Norm(np.ones((5, 1)), [1, 2, 3, 4, 100], ord=1)).x, [3], 1e-3)
close(sg.minimize(sg.Quadratic(np.eye(2), [-3, 0.5]), regularizer=sg.L1(1)).x, [2, 0], 1e-2)

# A game in which both strategies are equally good.
close(sg.minimize(sg.MaxAffine([[1, -1], [-1, 1]]), domain=sg.Simplex()).x, [0.5, 0.5])


def disc(x):
    return x @ x - 1, 2 * x


def tangents(x):
    angle = np.arctan2(x[1], x[0])
    normal = np.array([np.cos(angle), np.sin(angle)])
    return [(angle, normal @ x - 1, normal)]


# One disc, in three ways.
for block in (sg.ConeConstraints(np.eye(2), d=1), sg.Constraint(disc), sg.Separation(tangents)):
    close(sg.maximize(sg.Linear([3, 4]), domain=sg.Box(-2, 2), constraints=block).fun, 5)


def distance(x):
    return np.abs(x - 2).sum(), np.sign(x - 2)


# An oracle, watched by a callback.
sg.check_oracle(distance, x0=np.zeros(3))
states = []
nearest = sg.minimize(distance, np.zeros(3), domain=sg.Box(0, 1), callback=states.append)
close(nearest.x, [1, 1, 1])
assert states
assert all(state.bound <= 3 + 1e-9 <= state.fun + 2e-9 for state in states)

# One of the paper's methods keeps its theorem.
D, steps = 4.001, 2000
method = sg.FixedStepSwitching(sg.DiminishingSteps(D))
rows = sg.LinearConstraints(-np.eye(2), ub=0.5)
run = sg.minimize(
    sg.Linear([3, 4]), domain=sg.Box(-1, 1), constraints=rows, method=method, max_iter=steps
)
gap, violations = sg.theory.theorem5(sg.theory.step_bound(steps, D), M0=5, M=[1, 1])
assert run.bound <= -3.5
assert run.fun - run.bound <= gap
assert run.max_violation <= violations.max()

print("all answers are right")
