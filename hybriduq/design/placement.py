"""Carry points of the unit cube to physical inputs."""

import numpy as np
from scipy.special import ndtri

from hybriduq.arrays import Array
from hybriduq.variables.space import Space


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
