"""The thetas at which every site is evaluated."""

from dataclasses import replace

import numpy as np

from hybriduq.analyses.places.draws import Coefficients
from hybriduq.analyses.places.field_model import FieldModel
from hybriduq.analyses.places.moments import mean_and_std, site_moments
from hybriduq.analyses.places.sites import Sites
from hybriduq.common import Array
from hybriduq.doe.sobol import sobol
from hybriduq.epistemic import Effort, Remembered, Scan, boxes, most_used, scan_points, search
from hybriduq.variables.space import Space

WIDEST = np.zeros(1)
# The fewest and the most inner points. As many again are spread towards the faces.
SCANNED, MOST_SCANNED = 16, 128
# Errors are sampled at the thetas that decide most bounds, up to this many, and the least sure one.
BAND_THETAS = 4


def common_thetas(space: Space, affordable: float) -> Array:
    """The centre and the vertices of every box, and points within it and on its faces."""
    # A p-box's theta moves every draw, which costs far more than moving one column.
    most = MOST_SCANNED if set(space.epistemic).isdisjoint(space.random) else SCANNED
    count = int(np.clip(affordable / 2, SCANNED, most))
    thetas = np.vstack([scan_points(space, WIDEST, count), spread_over_boxes(space, count, 3)])
    return np.unique(thetas, axis=0) if space.parameters else thetas[:1]


def spread_over_boxes(space: Space, count: int, seed: int) -> Array:
    """Up to `count` thetas in all. A third of their coordinates lie on a face, as extremes do."""
    focal = boxes(space, 0.0)
    unit = np.clip(1.5 * sobol(count // len(focal), len(space.parameters), seed) - 0.25, 0, 1)
    return np.vstack([np.where(unit == 1, b, a + unit * (b - a)) for a, b, _ in focal])


def search_probes(
    model: FieldModel, sites: Sites, coarse: Coefficients, common: Array, probes: Array
) -> tuple[Scan, Array]:
    """A full search for the extremes at a few sites, since one for each would take hours.

    Returns the `common` thetas with those that it found, and the largest share of a range, of the
    mean and of the standard deviation, by which the common ones alone fell short.
    """

    def statistics(thetas: Array) -> Array:
        return mean_and_std(
            site_moments(sites, model.shapes, coarse(thetas), coarse.weights, probes)
        )

    space, known = coarse.space, Remembered(statistics)
    scan = Scan(space, WIDEST, common, known(common))
    if len(common) == 1:
        return scan, np.zeros(2)
    search(known, space, WIDEST, Effort(SCANNED, 1))
    searched = known.scan(space, WIDEST)
    before, after = scan.cuts()[0].values, searched.cuts()[0].values
    # A range that is rounding noise, or tiny beside the others, says nothing of them.
    ranges = np.ptp(after, axis=1).reshape(2, -1)
    ranges = np.maximum(ranges, 0.05 * ranges.max(axis=1, keepdims=True))
    missed = np.abs(after - before).max(axis=1).reshape(2, -1)
    shortfall = (missed / (ranges + 1e-9 * np.abs(after).max() + 1e-300)).max(axis=1)
    thetas = np.unique(np.vstack([common, searched.decisive()]), axis=0)
    return replace(scan, thetas=thetas, values=known(thetas)), shortfall


def band_thetas(model: FieldModel, coarse: Coefficients, scan: Scan) -> Array:
    """Those that decide most of the scan's bounds, and the one where the modes are least sure."""
    if len(scan.thetas) == 1:
        return scan.thetas
    draws, thetas = coarse.draws[:4], scan.thetas[:: 1 + len(scan.thetas) // 256]
    points = np.vstack([scan.space.physical(draws, theta) for theta in thetas])
    variance = sum((mode.predict_std(points) ** 2 for mode in model.modes), np.zeros(len(points)))
    least_sure = thetas[variance.reshape(len(thetas), -1).sum(axis=1).argmax()]
    return np.unique(np.vstack([most_used(scan.cuts(), BAND_THETAS), least_sure]), axis=0)
