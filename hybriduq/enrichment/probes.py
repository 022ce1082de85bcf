"""Runs that look for a failure mode of which the runs so far show no trace.

A surrogate that fits its runs exactly claims no error, however far it is extrapolated. So before a
failure probability is accepted, the model is run all round, as far out as failure would matter.
"""

from collections.abc import Sequence

import numpy as np

from hybriduq.arrays import Array

# A run stands for a probe if it is this well aligned with it, and at least this far out.
ALIGNED = 0.98
REACH = 0.92


def unprobed(rings: Sequence[Array], tried: Array, columns: Sequence[int]) -> Array:
    """The probes that no run stands for. A ring is its centre followed by its probes."""
    wanted = tried[:0]
    widest = np.max([np.ptp(ring, axis=0) for ring in rings] or [np.zeros(tried.shape[1])], axis=0)
    # A wide ring's runs also serve the narrower ones, so it comes first.
    for ring in sorted(rings, key=lambda r: -np.sum(np.ptp(r, axis=0) / (widest + 1e-300))):
        used = [j for j in columns if np.ptp(ring[:, j]) > 0]
        for probe in ring[1:]:
            offsets = _offsets(np.vstack([probe, tried, wanted])[:, used], ring[:, used])
            lengths = np.linalg.norm(offsets, axis=1)
            along = offsets[1:] @ offsets[0]
            if not np.any(
                along >= lengths[0] * np.maximum(ALIGNED * lengths[1:], REACH * lengths[0])
            ):
                wanted = np.vstack([wanted, probe])
    return wanted


def _offsets(points: Array, ring: Array) -> Array:
    """From the centre, in units of the ring's reach on that side, as a skewed input needs."""
    offsets, reach = points - ring[0], ring - ring[0]
    sides = np.where(offsets > 0, reach.max(axis=0), -reach.min(axis=0))
    return offsets / np.maximum(sides, 1e-3 * np.ptp(ring, axis=0))
