"""Proper orthogonal decomposition."""

import numpy as np

from hybriduq.common import Array

# An SVD of more values than this costs seconds, and three copies of them.
LARGE = 2**22


def coordinates_of_rows(snapshots: Array) -> Array:
    """Rows with the same inner products, which for large snapshots are far shorter.

    They are U Σ, from snapshots snapshotsᵀ = U Σ² Uᵀ (Sirovich, 1987), and keep seven digits.
    """
    if snapshots.size <= LARGE or snapshots.shape[1] <= len(snapshots):
        return snapshots
    squares, vectors = np.linalg.eigh(snapshots @ snapshots.T)
    return vectors * np.sqrt(squares * (squares > 1e-14 * squares[-1]) + 0.0)


def decompose(snapshots: Array, most: int) -> Array:
    """(modes, length): the leading orthonormal modes of the rows (Li and Chang, Eqs. 5 and 6).

    They are the rows of Vᵀ in snapshots = U Σ Vᵀ. Modes that hold only rounding, ten digits below
    the first, are left out, but one always stays.
    """
    short = coordinates_of_rows(snapshots)
    blends, singular, basis = np.linalg.svd(short, full_matrices=False)
    count = min(most, max(1, np.count_nonzero(singular > 1e-10 * singular[0])))
    basis = basis[:count]
    if short is not snapshots:
        basis = np.linalg.qr((blends[:, :count].T @ snapshots).T)[0].T
    # The decomposition leaves each sign to chance.
    peaks = basis[np.arange(len(basis)), np.abs(basis).argmax(axis=1)]
    return basis * np.sign(peaks)[:, None]
