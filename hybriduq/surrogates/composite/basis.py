"""The quantities that are fitted, from which the components at the kept places follow."""

from typing import NamedTuple

import numpy as np

from hybriduq.common import Array
from hybriduq.surrogates.composite.places import Governing
from hybriduq.surrogates.reduced.modes import decompose

# Up to this many components are fitted one by one, which lets each take its own scale and form.
ONE_BY_ONE = 8
# Each mode costs a kriging fit in every round.
MOST_MODES = 32
# A place that never governs counts in the POD as if it governed this share of the time.
LEAST_SHARE = 1e-3
# Each hump gets modes of its own if, to hold all but this share of their scatter, they then need
# no more than this many times as many.
RANK_LEFT_OUT, MORE_MODES = 0.01, 1.6


class Basis(NamedTuple):
    """A run's flat components c give the coefficients a = W c, and c ≈ constant + a φ.

    They are not centred, so that one which is a load over a stiffness keeps its simple logarithm.
    """

    weights: Array
    shapes: Array

    @property
    def one_by_one(self) -> bool:
        return np.array_equal(self.shapes, np.eye(self.shapes.shape[1]))


def choose_basis(values: Array, governing: Governing, alike: bool) -> Basis:
    """A POD of (runs, components, places), in which a place counts by how often it governs.

    Components that are not `alike` are standardised. An oscillation's late humps are far harder to
    predict than its first, so those that do not move together are kept apart.
    """
    size = values[0].size
    if size <= ONE_BY_ONE:
        return Basis(np.eye(size), np.eye(size))
    centre = values.mean(axis=0)
    deviations = values - centre
    sizes = np.ones(len(centre)) if alike else deviations.std(axis=(0, 2)) + 1e-100
    scales = (np.sqrt(governing.shares + LEAST_SHARE) / sizes[:, None]).ravel()
    scaled = deviations.reshape(len(values), -1) * scales
    stretches = np.tile(governing.stretches, len(centre))
    parts = [scaled * (stretches == own) for own in np.unique(stretches)]
    least = RANK_LEFT_OUT * np.linalg.norm(scaled) / np.sqrt(len(parts))
    if sum(_rank(part, least) for part in parts) > MORE_MODES * _rank(scaled, least):
        parts = [scaled]
    modes = np.vstack(
        [decompose(part, MOST_MODES) for part in parts if part.any()] or [np.eye(1, size)]
    )
    modes = modes[np.argsort(-np.linalg.norm(scaled @ modes.T, axis=0), kind="stable")[:MOST_MODES]]
    return Basis(modes * scales, modes / scales)


def _rank(snapshots: Array, least: float) -> int:
    return int(np.count_nonzero(np.linalg.svd(snapshots, compute_uv=False) > least))
