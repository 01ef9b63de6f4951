"""Plots what the paper's methods reach against what its theorems promise.

usage: python convergence.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import subgrad as sg

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")


def example_2(x):
    return (x[0] ** 2 + (x[1] - 1) ** 2) / 2, x - (0, 1)


half_plane, start = sg.Box(ub=[np.inf, 0]), np.array([1.0, 0.0])
ours, classical = [start], [start]
sg.minimize(
    example_2,
    start,
    domain=half_plane,
    method=sg.Polyak(0.5),
    max_iter=22,
    tol=0,
    callback=lambda state: ours.append(state.x),
)
for _ in range(22):
    value, g = example_2(classical[-1])
    classical.append(half_plane.step(classical[-1], g, (value - 0.5) / (g @ g)))
left.semilogy(np.linalg.norm(classical, axis=1), label="classical rule (1.4)")
left.semilogy(np.linalg.norm(ours, axis=1), label="Polyak, rule (3.9)")
left.semilogy(0.5 ** (np.arange(23) / 2), "C1--", label="bound (4.6)")
left.set(title="Example 2", xlabel="step", ylabel="distance to the solution")

random = np.random.default_rng(0)
A, c = random.standard_normal((1000, 10)), random.standard_normal(10)
A /= np.linalg.norm(A, axis=1, keepdims=True)
problem = {
    "objective": sg.Linear(c),
    "domain": sg.Ball(0, 2),
    "constraints": sg.LinearConstraints(A, ub=1),
}
D, counts = 8.001, np.logspace(2, 5.5, 8).astype(int)
method = sg.FixedStepSwitching(sg.DiminishingSteps(D))
results = [sg.minimize(**problem, method=method, max_iter=count) for count in counts]
steps = np.array([sg.theory.step_bound(count, D) for count in counts])
exact = sg.minimize(**problem)
dual_bounds = [
    sg.theory.theorem6(h, np.linalg.norm(c), np.ones(1000), exact.multipliers[0]) for h in steps
]
right.loglog(
    counts, [exact.fun - result.bound for result in results], "C0o-", label="optimum - dual value"
)
right.loglog(counts, dual_bounds, "C0--", label="bound (8.3)")
right.loglog(counts, [result.max_violation for result in results], "C1o-", label="violation")
right.loglog(counts, steps, "C1--", label="bound (7.3)")
right.set(title="FixedStepSwitching on 1,000 rows", xlabel="steps")

left.legend()
right.legend()
if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=90)
    print(f"wrote {sys.argv[1]}")
else:
    plt.show()
