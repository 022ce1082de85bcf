"""Where POD-kriging takes its next snapshot."""

import numpy as np

from hybriduq.analyses.base import over_tolerance
from hybriduq.analyses.moments.tolerance import Tolerance
from hybriduq.analyses.sampled import scan_samples
from hybriduq.common import Array
from hybriduq.epistemic import values_of
from hybriduq.surrogates.reduced.pod import Pod
from hybriduq.variables.space import Space

# Distances from the nearest snapshot, as shares of the box along any axis.
SAME = 1e-3
NEAR = 0.25
# What an extreme counts for, in tolerances, while no snapshot is near it.
UNCONFIRMED = 1.5


def next_snapshot(pod: Pod, space: Space, tolerance: Tolerance) -> tuple[float, Array]:
    """The largest kriging band on any bound, in tolerances, and the new theta that would cut it.

    Extremes tend to lie in corners, where a few inner points make kriging sure of too much. So
    none is accepted without a snapshot near it.
    """
    scan = scan_samples(pod, pod.moments, space, descents=1)
    thetas, table = scan.thetas, scan.values
    distance = _distance(thetas, pod.snapshots.thetas, space)
    bands = pod.moment_bands(thetas) * (distance > SAME)[:, None]
    bounds = values_of(scan.cuts())
    allowed = tolerance.allowed(bounds)
    # With no tolerance to aim at, the default one still ranks the bounds.
    units = np.where(allowed > 0, allowed, Tolerance().allowed(bounds))
    errors = scan.bound_errors(bands)
    ratios = values_of(errors) / units
    worst = over_tolerance(values_of(errors), allowed)
    if ratios.max() > 1:
        cut, statistic, side = np.unravel_index(ratios.argmax(), ratios.shape)
        rows = errors[cut].rows[statistic, side]
        return worst, thetas[rows[(errors[cut].masses * bands[rows, statistic]).argmax()]]
    # A statistic that hardly varies over the box has no extreme to confirm.
    varies = np.ptp(table, axis=0) > units.min(axis=(0, 2))
    extremes = np.append(table.argmin(axis=0)[varies], table.argmax(axis=0)[varies])
    if distance[extremes].max(initial=0.0) > NEAR:
        return max(worst, UNCONFIRMED), thetas[extremes[distance[extremes].argmax()]]
    return worst, thetas[distance.argmax()]


def _distance(thetas: Array, snapshots: Array, space: Space) -> Array:
    lower, upper = space.box()
    width = np.where(upper > lower, upper - lower, 1.0)
    return np.min([np.abs((thetas - theta) / width).max(axis=1) for theta in snapshots], axis=0)
