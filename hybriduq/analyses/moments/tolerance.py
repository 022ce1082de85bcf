"""How narrow the bands on a mean and a variance must be."""

import numpy as np
from pydantic import Field

from hybriduq.common import Array
from hybriduq.common.section import Section

# A relative tolerance on a mean below this share of the output's spread refers to that share.
LEAST_MEAN = 1 / 3
# Likewise for a variance, as a share of the largest, since a lower bound may be zero.
LEAST_VARIANCE = 0.01
# No band is asked to be narrower than this share of the output, which a double cannot hold.
ROUNDING = 1e-12


class Tolerance(Section):
    """The error bands allowed on the mean and the variance."""

    mean: float = Field(0.001, ge=0)
    """The band allowed on each bound of the mean, relative to it. 0 spends the budget."""
    variance: float = Field(0.01, ge=0)
    """The same for the variance."""
    mean_absolute: float = Field(0.0, ge=0)
    """A band on the mean, in the output's unit, that is always small enough."""
    variance_absolute: float = Field(0.0, ge=0)
    """The same for the variance, in that unit squared."""

    def allowed(self, values: Array) -> Array:
        """The bands allowed on (cuts, 2, 2) bounds."""
        largest = values[:, 1].max()
        spread = np.sqrt(largest + np.ptp(values[:, 0]) ** 2 / 4)
        rounding = ROUNDING * (np.abs(values[:, 0]).max() or 1.0)
        least = np.array([[LEAST_MEAN * spread], [LEAST_VARIANCE * largest]])
        sizes = np.maximum(np.abs(values), least)
        relative = np.array([[self.mean], [self.variance]])
        absolute = np.array([[self.mean_absolute], [self.variance_absolute]])
        floor = np.where(relative > 0, [[rounding], [rounding**2]], 0.0)
        return np.maximum(np.maximum(relative * sizes, absolute), floor)
