"""What a few measurements say about one family's two parameters.

Every family is written with a location and a scale: of the value itself, or of its logarithm for
a positive family (for the gamma, the logarithm of the mean and the coefficient of variation).
The likelihood is normalised over the location and the logarithm of the scale.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from hybriduq.common import Array
from hybriduq.variables.families import GammaSpec, WeibullSpec
from hybriduq.variables.laws import Exponentiated, Law, Normal, Scaled, SmallestExtreme, Value

_MINIMA = SmallestExtreme()

# Quantiles are tabulated at these normal scores; beyond lies a probability of 3e-7.
SCORES = np.linspace(-5.0, 5.0, 81)
_POSITIONS = np.linspace(0, len(SCORES) - 1 - 1e-9, len(SCORES))
# Nodes on each axis of the likelihood: thirteen to a standard error of the location.
GRID = 241

# Three or four measurements cannot rule out an absurd spread, so the scale stops at this many
# times the sample's.
WIDEST = 20.0


@dataclass(frozen=True)
class FamilyFit:
    """The posterior of one family's location and scale, as tables of quantiles."""

    family: str
    log_likelihood: float
    """Its greatest value."""
    log_scales: Array
    """Quantiles at SCORES."""
    locations: Array
    """Quantiles at SCORES (columns), given each of `log_scales` (rows)."""

    def law(self, scores: Array) -> Law:
        """Independent standard normal scores give parameters distributed as the likelihood.

        On the last axis the scale's comes first, then the location's (Rosenblatt's transformation).
        """
        (i, a), (j, b) = _cell(scores[..., 0]), _cell(scores[..., 1])
        table = self.locations
        rows = [(1 - b) * table[row, j] + b * table[row, j + 1] for row in (i, i + 1)]
        scale = np.exp((1 - a) * self.log_scales[i] + a * self.log_scales[i + 1])
        return CANDIDATES[self.family].law((1 - a) * rows[0] + a * rows[1], scale)


def fit_family(family: str, data: Array) -> FamilyFit:
    """Quantiles of the posterior p(μ, ln σ | data) ∝ Π f(x_i | μ, σ), by the trapezoid rule.

    The grid spans nine standard errors of the location, and more of the scale above than below,
    where its posterior has the longer tail.
    """
    _, log_likelihood, positive = CANDIDATES[family]
    values = np.log(data) if positive else data
    spread, reach = values.std(), 1 / np.sqrt(len(data))
    widest = WIDEST * spread
    if positive:
        widest = min(widest, max(1.0, 2 * spread))
    top = min(np.log(widest), np.log(spread) + 1 + 8 * reach)
    log_scales = np.linspace(np.log(spread) - 1 - 4 * reach, top, GRID)
    offsets = np.linspace(-9 * reach, 9 * reach, GRID)

    _, surface = log_likelihood(values, np.exp(log_scales)[:, None], offsets)
    peak = surface.max()
    # The offsets are in units of the scale, which brings in a factor of the scale.
    marginal = np.exp(surface - peak).sum(axis=1) * np.exp(log_scales - top)
    log_scales = _quantiles(log_scales, marginal)
    locations, surface = log_likelihood(values, np.exp(log_scales)[:, None], offsets)
    rows = [_quantiles(x, np.exp(row - row.max())) for x, row in zip(locations, surface)]
    jacobian = values.sum() if positive else 0.0
    return FamilyFit(family, float(peak - jacobian), log_scales, np.array(rows))


def _normal(values: Array, scale: Array, offsets: Array) -> tuple[Array, Array]:
    squares = values.var() / scale**2 + offsets**2 + np.log(2 * np.pi)
    return values.mean() + scale * offsets, -len(values) * (squares / 2 + np.log(scale))


def _gamma(values: Array, scale: Array, offsets: Array) -> tuple[Array, Array]:
    best, shape, step = np.log(np.exp(values).mean()), scale**-2.0, scale * offsets
    each = shape * (values.mean() - best - step - np.expm1(-step))
    # Stirling's series, where the exact terms would cancel.
    stirling = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
    constant = np.where(shape > 1e3, stirling, shape * (np.log(shape) - 1) - gammaln(shape))
    return best + step, len(values) * (each + constant)


def _gumbel(values: Array, scale: Array, offsets: Array, sign: float = 1.0) -> tuple[Array, Array]:
    signed = sign * values
    tilted = [np.exp((signed - signed.max()) / s).mean() for s in scale[:, 0]]
    best = signed.max() + scale * np.log(tilted)[:, None]
    each = (signed.mean() - best) / scale - sign * offsets - np.exp(-sign * offsets) - np.log(scale)
    return sign * best + scale * offsets, len(values) * each


class Candidate(NamedTuple):
    """A family that measurements can be fitted to."""

    law: Callable[[Value, Value], Law]
    """From a location and a scale."""
    log_likelihood: Callable[[Array, Array, Array], tuple[Array, Array]]
    """From the values, a column of scales and a row of offsets: the locations that lie `offsets`
    scales from the best one for each scale, and the log-likelihood there."""
    positive: bool = False
    """Whether it is fitted to the logarithms of the measurements."""


def _weibull_law(location: Value, scale: Value) -> Law:
    return WeibullSpec.law({"scale": np.exp(location), "shape": 1 / scale})


def _gamma_law(location: Value, scale: Value) -> Law:
    return GammaSpec.law({"mean": np.exp(location), "std": scale * np.exp(location)})


CANDIDATES = {
    "normal": Candidate(Normal, _normal),
    "lognormal": Candidate(lambda m, s: Exponentiated(Normal(m, s)), _normal, positive=True),
    "weibull": Candidate(_weibull_law, _gumbel, positive=True),
    "gamma": Candidate(_gamma_law, _gamma, positive=True),
    "gumbel_max": Candidate(lambda m, s: Scaled(_MINIMA, m, -s), partial(_gumbel, sign=-1.0)),
    "gumbel_min": Candidate(lambda m, s: Scaled(_MINIMA, m, s), _gumbel),
}


def _quantiles(grid: Array, density: Array) -> Array:
    cumulative = np.concatenate([[0.0], np.cumsum(density[1:] + density[:-1])])
    return np.interp(ndtr(SCORES), cumulative / cumulative[-1], grid)


def _cell(score: Array) -> tuple[Array, Array]:
    position = np.interp(score, SCORES, _POSITIONS)
    index = position.astype(int)
    return index, position - index
