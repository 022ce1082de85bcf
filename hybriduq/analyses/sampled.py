"""Bounds on statistics of an output that is known only at fixed draws."""

from collections.abc import Callable

import numpy as np

from hybriduq.common import Array, by_theta
from hybriduq.epistemic import Cut, Effort, Scan, Statistics, search
from hybriduq.surrogates.reduced.snapshots import Sampled
from hybriduq.variables.space import Space

# A reduced-order model is cheap to evaluate, so each box gets many inner points.
SCANNED = 256


def scan_samples(sampled: Sampled, statistics: Statistics, space: Space, descents: int) -> Scan:
    """The statistics at the thetas where the output is known, or where a search leads."""
    if sampled.fixed_thetas is None:
        return search(statistics, space, space.alphas, Effort(SCANNED, descents))
    return Scan(space, space.alphas, sampled.fixed_thetas, statistics(sampled.fixed_thetas))


def bands_at_bounds(band: Callable[[Array], Array], cuts: list[Cut]) -> Array:
    """(cuts, s, 2): each statistic's band where its bound is reached.

    The same draws serve every box of evidence, so the boxes' errors add.
    """
    at = by_theta(band)
    errors = np.zeros((len(cuts), *cuts[0].values.shape))
    for index, statistic, side in np.ndindex(errors.shape):
        places = cuts[index].representatives(statistic, side)
        errors[index, statistic, side] = np.mean([at(theta)[statistic] for theta in places])
    return errors
