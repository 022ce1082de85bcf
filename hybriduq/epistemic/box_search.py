"""Bound a function over a box."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from hybriduq.common import Array
from hybriduq.doe.sobol import sobol

# Takes (b, p) points and gives (b, s) statistics.
Statistics = Callable[[Array], Array]
# The same for one statistic, (b,), that is to be made least.
Objective = Callable[[Array], Array]

# Past this many dimensions, as many vertices as these have are sampled.
ALL_VERTICES_UP_TO = 7
# Thetas per call, which bounds the memory.
BATCH = 64
# As shares of the box's width: the step of central differences, and the least distance between two
# starts that may lie in different basins.
STEP = 1e-4
BASIN = 0.25
# Coordinate search tries these places along each axis, from this many starts, where the vertices
# are only sampled. It rarely needs more than three sweeps.
PLACES, COORDINATE_STARTS, MOST_SWEEPS = np.linspace(0, 1, 5), 3, 8
# A search with at least this many inner points is a final one. Its best point then tries every
# basin along each axis, by a spline through finer places, unless the box has so few dimensions that
# the scan has.
FINAL_SCAN, FINE_PLACES, SCAN_SUFFICES = 32, np.linspace(0, 1, 17), 2
# Thetas at which an extreme that a surrogate does not show is allowed for. Their cube is stretched
# by half, so that a third of their coordinates lie on a face, as extremes tend to.
COMPETING_EXTREMA, STRETCH = 12, 1.5
# A gain below this share of the value is no gain.
ROUNDING = 1e-12
# The descent works on the statistic over its range in the box, so these are shares of that range.
DESCENT = {"ftol": 1e-9, "gtol": 1e-6}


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
    """Scan vertices, inner points and `starts`, then move along the axes and descend by L-BFGS-B.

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
        if np.ptp(signed) > 0:
            best, least = _least(partial(_signed, on_unit_cube, index, sign), unit, signed, effort)
        values[index, side], locations[index, side] = sign * least, located(best[None])[0]
    return Extremes(values, locations)


def spread_thetas(lower: Array, upper: Array) -> Array:
    """A few points of a box that compete with the extreme that a search found."""
    unit = STRETCH * sobol(COMPETING_EXTREMA, len(lower), seed=2) - (STRETCH - 1) / 2
    return np.minimum(lower + unit.clip(0, 1) * (upper - lower), upper)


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


def _signed(function: Statistics, index: int, sign: float, unit: Array) -> Array:
    return sign * function(unit)[:, index]


def _least(
    objective: Objective, unit: Array, scanned: Array, effort: Effort
) -> tuple[Array, float]:
    """The place and the value of the least that local searches find from the scanned points."""
    size, offset, spread = unit.shape[1], scanned.min(), np.ptp(scanned)
    found = [(unit[scanned.argmin()], offset)]

    def descend(start: Array) -> None:
        point = _descend(lambda points: (objective(points) - offset) / spread, start)
        found.append((point, objective(point[None])[0]))

    def best() -> tuple[Array, float]:
        return min(found, key=lambda pair: pair[1])

    if size > ALL_VERTICES_UP_TO:
        starts = _distinct_starts(unit, scanned, COORDINATE_STARTS * max(effort.descents, 1))
        found += [_by_coordinates(objective, start, PLACES) for start in starts]
        unit, scanned = map(np.array, zip(*found))
    for start in _distinct_starts(unit, scanned, effort.descents):
        descend(start)
    if effort.descents and effort.scan >= FINAL_SCAN and size > SCAN_SUFFICES:
        point, value = _by_coordinates(objective, best()[0], FINE_PLACES)
        if value < best()[1]:
            found.append((point, value))
            descend(point)
    return best()


def _by_coordinates(objective: Objective, point: Array, places: Array) -> tuple[Array, float]:
    """The place and the value that moves along the axes lead to.

    Each sweep finds every axis's best move, then makes the best few together. So a sum of terms
    of one parameter each is solved in one sweep, however many vertices and basins it has.
    """
    from scipy.interpolate import CubicSpline  # Slow to import, and small boxes never need it.

    size, least = len(point), objective(point[None])[0]
    between = np.linspace(0, 1, 257) if len(places) > len(PLACES) else places
    for _ in range(MOST_SWEEPS):
        trials = np.tile(point, (size, len(places), 1))
        trials[np.arange(size), :, np.arange(size)] = places
        values = objective(trials.reshape(-1, size)).reshape(size, -1)
        values = CubicSpline(places, values, axis=1)(between)
        goals, order = between[values.argmin(axis=1)], np.argsort(values.min(axis=1), kind="stable")
        # A short move within the same basin is left to the descent.
        useful = (values.min(axis=1) < least - ROUNDING * abs(least)) & (
            (np.abs(goals - point) > FINE_PLACES[1]) | (between is places)
        )
        if not len(order := order[useful[order]]):
            break
        trials = np.tile(point, (len(order), 1))
        for count, axis in enumerate(order):
            trials[count:, axis] = goals[axis]
        if (values := objective(trials)).min() >= least:
            break
        point, least = trials[values.argmin()], values.min()
    return point, least


def _descend(objective: Objective, start: Array) -> Array:
    size = len(start)

    def value_and_slope(point: Array) -> tuple[float, Array]:
        ahead = np.minimum(point + STEP * np.eye(size), 1.0)
        behind = np.maximum(point - STEP * np.eye(size), 0.0)
        values = objective(np.vstack([point, ahead, behind]))
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / np.diag(ahead - behind)

    bounds, options = [(0.0, 1.0)] * size, DESCENT | {"maxfun": 40 + 2 * size}
    return minimize(
        value_and_slope, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    ).x
