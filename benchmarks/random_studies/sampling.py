"""Scrambled Sobol points in standard normal space, and mixtures to importance-sample them by."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from hybriduq.common import Array

# Independent scramblings of each final estimate, and Student's t at 99 % for their mean.
REPLICATES, STUDENT = 8, 3.5
# A mixture's sample is shared out in this many blocks, each of them a balanced set of points.
BLOCKS = 32


@lru_cache(maxsize=REPLICATES + 4)
def normal_scores(count: int, dimension: int, seed: int) -> Array:
    points = qmc.Sobol(dimension, rng=np.random.default_rng(seed)).random(count)
    return np.asfortranarray(ndtri(points + 2.0**-31))


def mean_and_error(replicates: Array) -> tuple[Array, Array]:
    """Over the first axis."""
    error = STUDENT * replicates.std(axis=0, ddof=1) / np.sqrt(len(replicates))
    return replicates.mean(axis=0), error


@dataclass(frozen=True)
class Mixture:
    """Normal densities with independent coordinates: a row of centres and of widths for each."""

    centres: Array
    widths: Array
    shares: Array

    @classmethod
    def widened(cls, dimension: int, columns: Sequence[int], width: float) -> "Mixture":
        widths = np.ones((1, dimension))
        widths[0, list(columns)] = width
        return cls(np.zeros((1, dimension)), widths, np.ones(1))

    def joined(self, other: "Mixture") -> "Mixture":
        """Half of each."""
        return Mixture(
            np.vstack([self.centres, other.centres]),
            np.vstack([self.widths, other.widths]),
            np.append(self.shares / self.shares.sum(), other.shares / other.shares.sum()),
        )

    def sample(self, scores: Array) -> tuple[Array, Array]:
        """Points, and weights that sum to about 1, for integrals against the standard normal."""
        blocks = np.maximum(1, np.round(BLOCKS * self.shares / self.shares.sum())).astype(int)
        ends = np.round(np.cumsum(blocks) / blocks.sum() * 8 * BLOCKS).astype(int)
        counts = np.diff(ends, prepend=0) * (len(scores) // (8 * BLOCKS))
        owners = np.repeat(np.arange(len(counts)), counts)
        points = self.centres[owners] + self.widths[owners] * scores
        precisions = self.widths**-2.0
        log_ratios = (
            points**2 @ (1 - precisions).T / 2
            + points @ (precisions * self.centres).T
            - (precisions * self.centres**2 / 2 + np.log(self.widths)).sum(axis=1)
        )
        return points, 1 / (np.exp(np.minimum(log_ratios, 600)) @ counts)
