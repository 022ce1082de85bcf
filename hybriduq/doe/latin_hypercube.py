"""Latin hypercubes whose points keep apart."""

import numpy as np

from hybriduq.common.arrays import Array

# The Morris-Mitchell criterion sums distance ** (-2 * POWER) over all pairs.
POWER = 5
OPTIMISED_UP_TO = 1000


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """One point at the middle of each of `count` slices of every axis of the unit cube."""
    levels = np.tile((np.arange(count) + 0.5) / count, (dimension, 1))
    points = rng.permuted(levels, axis=1).T.copy()
    if dimension > 1 and 2 < count <= OPTIMISED_UP_TO:
        _spread(points, rng, min(20 * count, 2000))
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
        partners = rng.permutation(np.delete(np.arange(count), row))[:12]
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
