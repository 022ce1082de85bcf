"""Carry points of the unit cube to physical inputs."""

import numpy as np
from scipy.special import ndtr, ndtri

from hybriduq.common.arrays import Array
from hybriduq.variables.space import Space

# In standard deviations. What lies beyond has a probability near the default tolerance.
REACH = 3.0
FEWEST_TO_REACH = 5


def cube_dimension(space: Space) -> int:
    return len(space.random) + len(space.parameters)


def unbounded(space: Space) -> Array:
    """For each variable, whether it still grows far out in a tail."""
    near, far = space.extent(3.0), space.extent(4.0)
    return far[1] - far[0] > 1.1 * (near[1] - near[0])


def place(space: Space, unit: Array, widening: float = 1.0) -> Array:
    """Draws follow their distributions, with tails `widening` times as wide; theta is even."""
    count = len(space.random)
    draws = ndtri(unit[:, :count]) * np.where(unbounded(space)[space.random], widening, 1.0)
    lower, upper = space.box()
    return space.physical(draws, lower + unit[:, count:] * (upper - lower))


def reaching(space: Space, unit: Array, widening: float) -> Array:
    """A design widened so that each input's outermost levels lie in its tails, or on its ends.

    An input that seems to have no effect is not explored further, so the first runs must show
    whether it has one out there.
    """
    count = len(space.random)
    draws = ndtri(unit[:, :count]) * np.where(unbounded(space)[space.random], widening, 1.0)
    result = np.hstack([ndtr(np.clip(draws, -REACH, REACH)), unit[:, count:]])
    if len(unit) >= FEWEST_TO_REACH:
        columns = np.arange(unit.shape[1])
        edge = np.where(columns < count, ndtr(-REACH), 0.0)
        result[unit.argmin(axis=0), columns], result[unit.argmax(axis=0), columns] = edge, 1 - edge
    return result
