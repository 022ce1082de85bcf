"""Scrambled Sobol points."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from hybriduq.common import Array


@lru_cache(maxsize=16)
def sobol(count: int, dimension: int, seed: int) -> Array:
    """The first `count` points, strictly inside the unit cube. The array is read-only."""
    from scipy.stats import qmc  # Slow to import, and most steps never need it.

    if dimension == 0 or count == 0:
        return np.zeros((count, dimension))
    engine = qmc.Sobol(dimension, rng=np.random.default_rng(seed))
    # SciPy's points are multiples of 2⁻³⁰; half a step keeps them off zero, where Φ⁻¹ is infinite.
    points = engine.random_base2((count - 1).bit_length())[:count] + 2.0**-31
    points.flags.writeable = False
    return points


def sobol_normal(count: int, dimension: int, seed: int) -> Array:
    """Quasi-random standard normal draws, Φ⁻¹ of Sobol points."""
    return ndtri(sobol(count, dimension, seed))
