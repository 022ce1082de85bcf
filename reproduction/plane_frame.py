"""The frame's drift by direct stiffness, without OpenSees and for many samples at once."""

from functools import cache
from itertools import product

import numpy as np

from hybriduq.common.arrays import Array

BAY, STOREY = 6.0, 3.0
CHUNK = 512


def _bending(span: float) -> Array:
    pattern = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    return pattern * np.outer([1, span, 1, span], [1, span, 1, span]) / span**3


@cache
def _unit_stiffnesses() -> Array:
    """(5, 40, 40): per EI and EA of the lowest and of the other columns, and per beam EI.

    The sway is antisymmetric, so each floor has four freedoms: its sway, the lift and the turn of
    an outer joint, and the turn of the middle one, which does not lift.
    """
    parts = np.zeros((5, 44, 44))
    for floor, (turn, count) in product(range(1, 11), ((2, 2), (3, 1))):
        here, below, upper = 4 * floor, 4 * floor - 4, int(floor > 1)
        ends = [below, below + turn, here, here + turn]
        parts[upper][np.ix_(ends, ends)] += count * _bending(STOREY)
        if count == 2:
            lifts, beam = [below + 1, here + 1], [here + 1, here + 2, here + 3]
            parts[2 + upper][np.ix_(lifts, lifts)] += 2 / STOREY * np.array([[1, -1], [-1, 1]])
            parts[4][np.ix_(beam, beam)] += 2 * _bending(BAY)[np.ix_([0, 1, 3], [0, 1, 3])]
    return parts[:, 4:, 4:]


def drift(Eb: Array, Ec: Array, Ac1: Array, Ac2: Array, Ab: Array, **loads: Array) -> Array:
    """In the units of config/frame.yaml. Each of the two plane frames takes half of F1 to F10."""
    rigidities = [Ec * Ac1**2 / 12, Ec * Ac2**2 / 12, Ec * Ac1, Ec * Ac2, Eb * 1.5 * Ab**2 / 12]
    factors = 1e6 * np.column_stack(rigidities)
    forces = np.zeros((len(factors), 40, 1))
    forces[:, ::4, 0] = np.column_stack([loads[f"F{floor}"] for floor in range(1, 11)]) / 2
    chunks = (slice(start, start + CHUNK) for start in range(0, len(factors), CHUNK))
    moves = [
        np.linalg.solve(np.tensordot(factors[rows], _unit_stiffnesses(), 1), forces[rows])[:, 36, 0]
        for rows in chunks
    ]
    return 1000 * np.concatenate(moves)
