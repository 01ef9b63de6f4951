"""A linear program with 1,000,000 constraints in 50 variables."""

import time

import numpy as np

import subgrad as sg

random = np.random.default_rng(0)
A = random.standard_normal((1_000_000, 50))
A /= np.sqrt(np.einsum("ij,ij->i", A, A))[:, np.newaxis]
c = random.standard_normal(50)
b = 1 + 0.1 * random.random(len(A))

start = time.perf_counter()
result = sg.minimize(
    sg.Linear(c), domain=sg.Box(-10, 10), constraints=sg.LinearConstraints(A, ub=b)
)
seconds = time.perf_counter() - start

binding = np.flatnonzero(result.multipliers[0])
print(f"status:  {result.status}")
print(f"optimum: {result.fun:.9f}")
print(f"gap:     {result.gap:.1e}")
print(f"binding: {binding.size} of {len(A):,} constraints, in rows", *binding[:5], "...")
print(f"time:    {seconds:.3f} s, {result.passes} passes over the rows")
