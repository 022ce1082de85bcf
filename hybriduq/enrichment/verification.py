"""Runs that look for a failure mode of which the runs so far show no trace.

A surrogate that fits its runs exactly claims no error, however far it is extrapolated. So before a
failure probability is accepted, the model is run all round, as far out as failure would matter,
and where the surrogate says that failure begins.
"""

from collections.abc import Sequence

import numpy as np

from hybriduq.analyses.base import VerificationPoints
from hybriduq.common import Array

# A run stands for a probe if it is this well aligned with it, and at least this far out.
ALIGNED = 0.98
REACH = 0.92
# For a probe at the limit it must be this close, as a share of the distance from the centre.
CLOSE = 0.1


def unverified(
    offered: Sequence[VerificationPoints], tried: Array, columns: Sequence[int]
) -> Array:
    """The points that no run stands for."""
    wanted = tried[:0]
    widths = np.array([np.ptp(probes.around, axis=0) for probes in offered]).reshape(
        -1, tried.shape[1]
    )
    sizes = (widths / (widths.max(axis=0, initial=0) + 1e-300)).sum(axis=1)
    # A wide ring's runs also serve the narrower ones, so it comes first.
    for index in np.argsort(-sizes, kind="stable"):
        probes, used = offered[index], [j for j in columns if widths[index, j] > 0]
        for place, probe in enumerate([*probes.around, *probes.at_limit]):
            offsets = _offsets(np.vstack([probe, tried, wanted]), probes, used)
            own, others, length = offsets[0], offsets[1:], np.linalg.norm(offsets[0])
            if place < len(probes.around):
                least = np.maximum(ALIGNED * np.linalg.norm(others, axis=1), REACH * length)
                served = others @ own >= length * least
            else:
                served = np.linalg.norm(others - own, axis=1) <= CLOSE * length
            if not served.any():
                wanted = np.vstack([wanted, probe])
    return wanted


def _offsets(points: Array, probes: VerificationPoints, columns: list[int]) -> Array:
    """From the centre, in units of the probes' reach on that side, as a skewed input needs."""
    offsets, reach = (
        (points - probes.centre)[:, columns],
        (probes.around - probes.centre)[:, columns],
    )
    sides = np.where(offsets > 0, reach.max(axis=0), -reach.min(axis=0))
    return offsets / np.maximum(sides, 1e-3 * np.ptp(reach, axis=0))
