"""Two-level orthogonal designs."""

from itertools import count

import numpy as np
from scipy.linalg import circulant, hadamard

from hybriduq.common import Array


def orthogonal_signs(columns: int) -> Array:
    """(m, columns) of ±1 with orthogonal columns, from the smallest Hadamard matrix at hand.

    That is Sylvester's if m is a power of two, and Paley's (1933) if m - 1 is a prime 4k + 3.
    """
    for order in count(max(columns, 1)):
        if order & (order - 1) == 0:
            return hadamard(order)[:, order - columns :]
        prime = order - 1
        if order % 4 == 0 and all(prime % k for k in range(2, prime)):
            residues = np.where(np.isin(np.arange(prime), np.arange(prime) ** 2 % prime), 1, -1)
            matrix = np.ones((order, order), dtype=int)
            matrix[1:, 1:] = -circulant(residues)
            return matrix[:, order - columns :]
    raise AssertionError
