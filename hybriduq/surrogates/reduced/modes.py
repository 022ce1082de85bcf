"""Proper orthogonal decomposition."""

import numpy as np

from hybriduq.common import Array


def decompose(snapshots: Array, most: int) -> Array:
    """(modes, length): the leading orthonormal modes of the rows (Li and Chang, Eqs. 5 and 6).

    They are the rows of Vᵀ in snapshots = U Σ Vᵀ. Modes that hold only rounding, ten digits below
    the first, are left out, but one always stays.
    """
    _, singular, basis = np.linalg.svd(snapshots, full_matrices=False)
    basis = basis[: min(most, max(1, np.count_nonzero(singular > 1e-10 * singular[0])))]
    # The decomposition leaves each sign to chance.
    peaks = basis[np.arange(len(basis)), np.abs(basis).argmax(axis=1)]
    return basis * np.sign(peaks)[:, None]
