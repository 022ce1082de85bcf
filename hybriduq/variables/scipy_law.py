"""A continuous distribution of `scipy.stats` as a law, as far as SciPy computes it truly."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from hybriduq.common import Array
from hybriduq.variables.laws import TINY, Law, Value, normal_score

# Quantiles are checked at these normal scores, on either side.
CHECKED = np.array([0.0, 1, 2, 3, 4, 5, 6, 6.5, 7, 7.5, 8, 9, 10, 12])
# A quantile may miss by this much in its score, or by this share of the interquartile range.
SCORE_ERROR, VALUE_ERROR = 0.01, 1e-6
# A table of quantiles has this many nodes for each unit of the score.
NODES_PER_SCORE = 24
# The density's slope is taken between these distances. A power's changes by less than this share.
DISTANCES, STEADY = 10.0 ** np.array([1, 2, 3, 4, 6, 9, 14, 20, 30]), 0.05


@contextmanager
def quietly() -> Iterator[None]:
    """SciPy warns of what it cannot compute; `reach` finds that out."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


@dataclass(frozen=True)
class ScipyLaw(Law):
    """With no shift and unit scale."""

    family: Any
    shapes: tuple[Value, ...]
    scores: tuple[float, float] = (-np.inf, np.inf)
    """Draws beyond these give the value at them."""
    table: Callable[[Array], Array] | None = None
    """Stands in for quantiles that SciPy finds one at a time."""

    def at(self, z: Array) -> Array:
        z, *shapes = np.broadcast_arrays(np.clip(z, *self.scores), *self.shapes)
        if self.table:
            return self.table(z)
        x, left = np.empty(z.shape), z < 0
        with np.errstate(all="ignore"):
            x[left] = self.family.ppf(ndtr(z[left]), *(own[left] for own in shapes))
            x[~left] = self.family.isf(ndtr(-z[~left]), *(own[~left] for own in shapes))
        return x

    def tails(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            below, above = self.family.cdf(x, *self.shapes), self.family.sf(x, *self.shapes)
        # Some formulas overflow far out, where all the probability lies on one side.
        below = np.where(np.isnan(below), np.where(np.isnan(above), x > 0, 1 - above), below)
        return np.clip(below, 0, 1), np.clip(np.where(np.isnan(above), 1 - below, above), 0, 1)

    def density(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self.family.pdf(x, *self.shapes), posinf=0.0)

    @property
    def tail_indices(self) -> tuple[Value, Value]:
        return self._tail_index(-1.0), self._tail_index(1.0)

    def _tail_index(self, side: float) -> Array:
        """α = -d ln f / d ln|x| - 1, at the furthest distance where that has settled."""
        if self.family.name == "tukeylambda":
            # SciPy's density is lost far out, and the quantiles grow as p^λ.
            (power,) = self.shapes
            return np.where(np.less(power, 0), -1 / np.minimum(power, -TINY), np.inf)
        shapes = [np.asarray(own)[..., None] for own in self.shapes]
        with quietly():
            logarithms = self.family.logpdf(side * DISTANCES, *shapes)
            # The logarithm of a subnormal density has lost its digits.
            logarithms = np.where((logarithms > -746) & (logarithms < -700), np.nan, logarithms)
            slopes = -np.diff(logarithms) / np.diff(np.log(DISTANCES)) - 1
            steady = np.abs(np.diff(slopes)) < STEADY * slopes[..., :-1]
            steepens = np.isfinite(slopes[..., 1:]) & (slopes[..., 1:] > 2 * slopes[..., :-1])
            ends = np.isfinite(self.family.support(*self.shapes)[int(side > 0)])
        index = np.full(steady.shape[:-1], np.inf)
        for k in range(steady.shape[-1]):
            index = np.select(
                [steady[..., k], steepens[..., k]], [slopes[..., k + 1], np.inf], index
            )
        return np.where(ends, np.inf, index.round(4))

    def reach(self, side: float) -> float:
        """How far out the distribution function confirms the quantiles, as a normal score."""
        reached = 0.0
        with quietly():
            try:
                spread = self.at(np.array(0.67)) - self.at(np.array(-0.67))
                for z in side * CHECKED:
                    x = self.at(np.array(z))
                    slack = VALUE_ERROR * (spread + np.abs(x))
                    less, more = (normal_score(*self.tails(x + own)) for own in (-slack, slack))
                    met = (less <= z + SCORE_ERROR) & (more >= z - SCORE_ERROR)
                    if not np.all(met & np.isfinite(x)):
                        break
                    reached = z
            except (ArithmeticError, RuntimeError, ValueError):
                pass  # Its root finder gave up, so the last score stands.
        return float(reached)

    def tabulated(self) -> Callable[[Array], Array]:
        """The quantiles as a monotone cubic in asinh((x - median) / spread), for fixed shapes."""
        from scipy.interpolate import PchipInterpolator  # Slow to import, and seldom needed.

        z = np.linspace(*self.scores, round(NODES_PER_SCORE * np.ptp(self.scores)) + 1)
        with quietly():
            x = np.maximum.accumulate(self.at(z))
            lower, median, upper = np.interp([-1, 0, 1], z, x)
            cubic = PchipInterpolator(z, np.arcsinh((x - median) / (upper - lower)))
        return lambda draw: median + (upper - lower) * np.sinh(cubic(draw))
