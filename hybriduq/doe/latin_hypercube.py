"""Latin hypercubes whose points keep apart."""

import numpy as np

from hybriduq.common import Array

# The Morris-Mitchell criterion sums distance ** (-2 * POWER) over all pairs.
# This makes its usual exponent p = 10, at which the closest pairs dominate.
POWER = 5
# The table of distances grows as the square of this, and larger designs gain little.
OPTIMISED_UP_TO = 1000
# The effort of the search: swaps tried for each point and in all, and partners weighed for each.
# Each swap costs count², so their number is capped.
SWAPS_PER_POINT, MOST_SWAPS, PARTNERS = 20, 2000, 12


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """One point at the middle of each of `count` slices of every axis of the unit cube.

    Swaps within a column then lower Morris and Mitchell's maximin criterion, Σ d_ij^(-p).
    """
    levels = np.tile((np.arange(count) + 0.5) / count, (dimension, 1))
    points = rng.permuted(levels, axis=1).T.copy()
    if dimension > 1 and 2 < count <= OPTIMISED_UP_TO:
        _spread(points, rng, min(SWAPS_PER_POINT * count, MOST_SWAPS))
    return points


def _spread(points: Array, rng: np.random.Generator, steps: int) -> None:
    """Swap one coordinate of a crowded point with the partner that relieves it most."""
    count, dimension = points.shape
    squares = sum((column[:, None] - column) ** 2 for column in points.T) + np.diag(
        np.full(count, np.inf)
    )
    crowding = squares**-POWER
    for _ in range(steps):
        load = crowding.sum(axis=1)
        row = int(np.argmax(load * rng.random(count) ** 2))
        column = points[:, rng.integers(dimension)]
        partners = rng.permutation(np.delete(np.arange(count), row))[:PARTNERS]
        change = (column[partners, None] - column) ** 2 - (column[row] - column) ** 2
        change[np.arange(len(partners)), partners] = change[:, row] = 0
        own, theirs = squares[row] + change, squares[partners] - change
        gain = load[row] + load[partners] - (own**-POWER + theirs**-POWER).sum(axis=1)
        best = int(np.argmax(gain))
        if gain[best] > 0:
            column[[row, partners[best]]] = column[[partners[best], row]]
            for index, values in ((row, own[best]), (partners[best], theirs[best])):
                squares[index] = squares[:, index] = values
                crowding[index] = crowding[:, index] = values**-POWER
