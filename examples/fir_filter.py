"""A low-pass FIR filter with the least ripple, with a constraint at every frequency."""

import numpy as np
import scipy.signal

import subgrad as sg

TAPS, PASS_EDGE, STOP_EDGE = 31, 0.2, 0.3  # the edges are shares of the Nyquist frequency
ORDERS = np.arange(TAPS // 2 + 1)


def worst_frequencies(x):
    """x holds the cosine coefficients and then the ripple. The error peaks at edges and extrema."""
    response = np.polynomial.Chebyshev(x[:-1])  # a polynomial in cos(frequency)
    extrema = np.arccos(np.clip(response.deriv().roots().real, -1, 1)) / np.pi
    found = []
    for share in (0, PASS_EDGE, STOP_EDGE, 1, *extrema):
        if not PASS_EDGE < share < STOP_EDGE:
            cosines = np.cos(np.pi * share * ORDERS)
            error = cosines @ x[:-1] - (share <= PASS_EDGE)
            found.append(
                ((share, error > 0), abs(error) - x[-1], np.append(np.sign(error) * cosines, -1))
            )
    return found


ripple = sg.Linear(np.eye(ORDERS.size + 1)[-1])
result = sg.minimize(ripple, constraints=sg.Separation(worst_frequencies), tol=1e-8)
print(f"{result.status}: ripple {result.fun:.5f}")

remez = scipy.signal.remez(TAPS, [0, PASS_EDGE, STOP_EDGE, 1], [1, 0], fs=2, grid_density=256)
_, gains = scipy.signal.freqz(remez, worN=np.linspace(STOP_EDGE, 1, 10_000), fs=2)
print(f"scipy.signal.remez: ripple {abs(gains).max():.5f}")
