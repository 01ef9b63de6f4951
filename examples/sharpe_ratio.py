"""The best ratio of return to risk, which is quasi-concave where the return is positive."""

import numpy as np

import subgrad as sg

returns, risks = np.array([0.03, 0.08, 0.12]), np.array([0.1, 0.2, 0.4])  # of independent assets


def sharpe(x):
    risk = np.linalg.norm(risks * x)
    return returns @ x / risk, returns / risk - (returns @ x) * risks**2 * x / risk**3


result = sg.maximize(sg.Oracle(sharpe, quasiconvex=True), domain=sg.Simplex(3))
print(f"{result.status}: ratio {result.fun:.5f} at {result.x.round(3)}")
print(f"in closed form: {np.linalg.norm(returns / risks):.5f}")
