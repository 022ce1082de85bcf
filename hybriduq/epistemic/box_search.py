"""Bound a function over a box."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hybriduq.common import Array
from hybriduq.doe.sobol import sobol

# Takes (b, p) points and gives (b, s) statistics.
Statistics = Callable[[Array], Array]

# Past this many dimensions, as many vertices as these have are sampled.
ALL_VERTICES_UP_TO = 7
# Thetas per call, which bounds the memory.
BATCH = 64
# As shares of the box's width: the step of central differences, and the least distance between two
# starts that may lie in different basins.
STEP = 1e-4
BASIN = 0.25
# The descent works on the statistic over its range in the box, so these are shares of that range.
DESCENT = {"maxfun": 40, "ftol": 1e-9, "gtol": 1e-6}


class Effort(NamedTuple):
    """How hard a box is searched."""

    scan: int
    """Inner points, besides the centre and the vertices."""
    descents: int
    """Local searches for each extreme; 0 for a function that is not smooth."""


# For final results, and between rounds.
THOROUGH, QUICK = Effort(64, 2), Effort(16, 1)


@dataclass(frozen=True)
class Extremes:
    """Of `s` statistics over one box of `p` dimensions."""

    values: Array
    """(s, 2): the least and the greatest value of each statistic."""
    locations: Array
    """(s, 2, p): where they are reached."""


def bound_over_box(
    function: Statistics,
    lower: Array,
    upper: Array,
    starts: Array | None = None,
    effort: Effort = THOROUGH,
) -> Extremes:
    """Scan the vertices, inner points and `starts`, then descend from the best of them by L-BFGS-B.

    Extremes may lie inside the box.
    """
    free = np.flatnonzero(upper > lower)
    width = (upper - lower)[free]

    def located(unit: Array) -> Array:
        points = np.tile(lower.astype(float), (len(unit), 1))
        points[:, free] = np.where(unit >= 1, upper[free], lower[free] + unit * width)
        return points

    def on_unit_cube(unit: Array) -> Array:
        batches = range(0, len(unit), BATCH)
        return np.concatenate([function(located(unit[i : i + BATCH])) for i in batches])

    unit = _scan_points(len(free), effort.scan)
    if starts is not None and len(starts) and len(free):
        unit = np.vstack([unit, np.clip((starts[:, free] - lower[free]) / width, 0, 1)])
        unit = np.unique(unit, axis=0)
    scanned = on_unit_cube(unit)
    values = np.empty((scanned.shape[1], 2))
    locations = np.empty((scanned.shape[1], 2, len(lower)))
    for index, (side, sign) in product(range(len(values)), enumerate((1.0, -1.0))):
        signed = sign * scanned[:, index]
        best, least = unit[np.argmin(signed)], signed.min()
        spread = np.ptp(signed)
        for start in _distinct_starts(unit, signed, effort.descents if spread > 0 else 0):
            point = _descend(on_unit_cube, index, sign / spread, least / spread, start)
            value = sign * on_unit_cube(point[None])[0, index]
            if value < least:
                best, least = point, value
        values[index, side], locations[index, side] = sign * least, located(best[None])[0]
    return Extremes(values, locations)


def _scan_points(dimension: int, count: int) -> Array:
    if dimension == 0:
        return np.zeros((1, 0))
    if dimension <= ALL_VERTICES_UP_TO:
        vertices = np.array(list(product((0.0, 1.0), repeat=dimension)))
    else:
        vertices = np.round(sobol(2**ALL_VERTICES_UP_TO, dimension, seed=1))
    return np.vstack([np.full((1, dimension), 0.5), vertices, sobol(count, dimension, seed=0)])


def _distinct_starts(unit: Array, values: Array, count: int) -> list[Array]:
    """The best points that are far enough apart to lie in different basins."""
    starts: list[Array] = []
    for point in unit[np.argsort(values, kind="stable")]:
        if len(starts) == count:
            break
        if all(np.abs(point - start).max() > BASIN for start in starts):
            starts.append(point)
    return starts


def _descend(function: Statistics, index: int, scale: float, offset: float, start: Array) -> Array:
    size = len(start)

    def value_and_slope(point: Array) -> tuple[float, Array]:
        ahead = np.minimum(point + STEP * np.eye(size), 1.0)
        behind = np.maximum(point - STEP * np.eye(size), 0.0)
        values = scale * function(np.vstack([point, ahead, behind]))[:, index] - offset
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / np.diag(ahead - behind)

    bounds = [(0.0, 1.0)] * size
    return minimize(
        value_and_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=DESCENT
    ).x
