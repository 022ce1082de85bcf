"""Sweep the epistemic parameters as their theory demands."""

from dataclasses import dataclass

import numpy as np

from hybriduq.analyses.bounds import Statistics, bound_over_box
from hybriduq.arrays import Array
from hybriduq.variables.space import Space


@dataclass(frozen=True)
class Cut:
    """Bounds at one alpha. Each is a weighted mean of the statistic at `k` values of theta."""

    alpha: float
    values: Array
    """(s, 2): lower and upper bound of each statistic."""
    locations: Array
    """(s, 2, k, p); k is 1 for a single box."""
    weights: Array
    """(s, 2, k), summing to one over k."""


def bound_cuts(
    function: Statistics,
    space: Space,
    alphas: Array | None = None,
    scan: int = 64,
    descents: int = 2,
) -> list[Cut]:
    """Bounds at each alpha, in rising order.

    Each box starts from the extremes of the narrower one inside it, so the cuts are nested.
    """
    cuts: list[Cut] = []
    starts = None
    for alpha in (space.alphas if alphas is None else alphas)[::-1]:
        found = bound_over_box(function, *space.box(alpha), starts, scan, descents)
        starts = found.locations.reshape(found.values.size, -1)
        weights = np.ones((*found.values.shape, 1))
        cuts.append(Cut(float(alpha), found.values, found.locations[:, :, None], weights))
    return cuts[::-1]
