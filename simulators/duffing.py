"""The Duffing oscillator of Li et al.'s POD-kriging paper, from rest, for ten seconds.

u'' + 2 zeta omega u' + omega^2 (u + epsilon u^3) = A sin(wx t)
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

STEP, STEPS = 0.01, 1000
KEEP_EVERY = 5
CHUNK = 4096  # Oscillators at a time, so that the arrays stay in the processor's cache.


def _motion(
    omega: NDArray, zeta: NDArray, epsilon: NDArray, A: NDArray, wx: NDArray
) -> Iterator[NDArray]:
    """The displacement after each step of the classical Runge-Kutta method."""
    damping, linear, cubic = 2 * zeta * omega, omega**2, omega**2 * epsilon

    def acceleration(u: NDArray, v: NDArray, force: NDArray) -> NDArray:
        return force - damping * v - u * (linear + cubic * u * u)

    # Turning a phasor by half a step is several times cheaper than a sine.
    phasor, turn = A.astype(complex), np.exp(0.5j * STEP * wx)
    u, v = np.zeros(len(A)), np.zeros(len(A))
    for _ in range(STEPS):
        halfway = phasor * turn
        a1 = acceleration(u, v, phasor.imag)
        a2 = acceleration(u + STEP / 2 * v, v2 := v + STEP / 2 * a1, halfway.imag)
        a3 = acceleration(u + STEP / 2 * v2, v3 := v + STEP / 2 * a2, halfway.imag)
        phasor = halfway * turn
        a4 = acceleration(u + STEP * v3, v4 := v + STEP * a3, phasor.imag)
        u, v = u + STEP / 6 * (v + 2 * (v2 + v3) + v4), v + STEP / 6 * (a1 + 2 * (a2 + a3) + a4)
        yield u


def peak(
    omega: ArrayLike, zeta: ArrayLike, epsilon: ArrayLike, A: ArrayLike, wx: ArrayLike
) -> dict[str, NDArray]:
    """The largest |u|."""
    inputs = np.vstack(np.broadcast_arrays(omega, zeta, epsilon, A, wx))
    largest = np.zeros(inputs.shape[1])
    for start in range(0, len(largest), CHUNK):
        part = largest[start : start + CHUNK]
        for u in _motion(*inputs[:, start : start + CHUNK]):
            np.maximum(part, np.abs(u), out=part)
    return {"peak": largest}


def history(
    omega: ArrayLike, zeta: ArrayLike, epsilon: ArrayLike, A: ArrayLike, wx: ArrayLike
) -> dict[str, NDArray]:
    """u at 0.05, 0.10, ..., 10 seconds: one curve for each oscillator."""
    motion = _motion(*np.vstack(np.broadcast_arrays(omega, zeta, epsilon, A, wx)))
    kept = [u for step, u in enumerate(motion, 1) if step % KEEP_EVERY == 0]
    return {"displacement": np.column_stack(kept)}
