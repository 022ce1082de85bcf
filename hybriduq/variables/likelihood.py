"""What a few measurements say about one family's two parameters.

Every family is written with a location and a scale: of the value itself, or of its logarithm for
a positive family (for the gamma, the logarithm of the mean and the coefficient of variation).
The likelihood is normalised over the location and the logarithm of the scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtr

from hybriduq.common.arrays import Array
from hybriduq.variables.families import make_law
from hybriduq.variables.laws import Law, Value

POSITIVE_FAMILIES = ("lognormal", "weibull", "gamma")

SCORES = np.linspace(-5.0, 5.0, 81)
_POSITIONS = np.linspace(0, len(SCORES) - 1 - 1e-9, len(SCORES))
GRID = 241

# Three or four measurements cannot rule out an absurd spread, so the scale stops at this many
# times the sample's.
WIDEST = 20.0


def located_law(family: str, location: Value, scale: Value) -> Law:
    given: dict[str, Value] = {"location": location, "scale": scale}
    if family == "normal":
        given = {"mean": location, "std": scale}
    elif family == "lognormal":
        given = {"log_mean": location, "log_std": scale}
    elif family == "weibull":
        given = {"scale": np.exp(location), "shape": 1 / scale}
    elif family == "gamma":
        given = {"mean": np.exp(location), "cov": scale}
    return make_law(family, given)


@dataclass(frozen=True)
class FamilyFit:
    family: str
    log_likelihood: float
    """Its greatest value."""
    log_scales: Array
    """Quantiles at SCORES."""
    locations: Array
    """Quantiles at SCORES (columns), given each of `log_scales` (rows)."""

    def law(self, scale_score: Array, location_score: Array) -> Law:
        """Independent standard normal scores give parameters distributed as the likelihood."""
        (i, a), (j, b) = _cell(scale_score), _cell(location_score)
        table = self.locations
        rows = [(1 - b) * table[row, j] + b * table[row, j + 1] for row in (i, i + 1)]
        scale = np.exp((1 - a) * self.log_scales[i] + a * self.log_scales[i + 1])
        return located_law(self.family, (1 - a) * rows[0] + a * rows[1], scale)


def fit_family(family: str, data: Array) -> FamilyFit:
    values = np.log(data) if family in POSITIVE_FAMILIES else data
    spread, reach = values.std(), 1 / np.sqrt(len(data))
    widest = WIDEST * spread
    if family in POSITIVE_FAMILIES:
        widest = min(widest, max(1.0, 2 * spread))
    top = min(np.log(widest), np.log(spread) + 1 + 8 * reach)
    log_scales = np.linspace(np.log(spread) - 1 - 4 * reach, top, GRID)
    offsets = np.linspace(-9 * reach, 9 * reach, GRID)

    _, surface = _log_likelihood(family, values, np.exp(log_scales), offsets)
    peak = surface.max()
    # The offsets are in units of the scale, which brings in a factor of the scale.
    marginal = np.exp(surface - peak).sum(axis=1) * np.exp(log_scales - top)
    log_scales = _quantiles(log_scales, marginal)
    locations, surface = _log_likelihood(family, values, np.exp(log_scales), offsets)
    rows = [_quantiles(x, np.exp(row - row.max())) for x, row in zip(locations, surface)]
    jacobian = values.sum() if family in POSITIVE_FAMILIES else 0.0
    return FamilyFit(family, float(peak - jacobian), log_scales, np.array(rows))


def _log_likelihood(
    family: str, values: Array, scales: Array, offsets: Array
) -> tuple[Array, Array]:
    """Locations at `offsets` scales from the best one for each scale, and the likelihood there."""
    count, scale = len(values), scales[:, None]
    if family in ("normal", "lognormal"):
        squares = values.var() / scale**2 + offsets**2 + np.log(2 * np.pi)
        return values.mean() + scale * offsets, -count * (squares / 2 + np.log(scale))
    if family == "gamma":
        best, shape, step = np.log(np.exp(values).mean()), scale**-2.0, scale * offsets
        each = shape * (values.mean() - best - step - np.expm1(-step))
        # Stirling's series, where the exact terms would cancel.
        stirling = np.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
        constant = np.where(shape > 1e3, stirling, shape * (np.log(shape) - 1) - gammaln(shape))
        return best + step, count * (each + constant)
    sign = -1.0 if family == "gumbel_max" else 1.0
    signed = sign * values
    tilted = [np.exp((signed - signed.max()) / s).mean() for s in scales]
    best = signed.max() + scale * np.log(tilted)[:, None]
    each = (signed.mean() - best) / scale - sign * offsets - np.exp(-sign * offsets) - np.log(scale)
    return sign * best + scale * offsets, count * each


def _quantiles(grid: Array, density: Array) -> Array:
    cumulative = np.concatenate([[0.0], np.cumsum(density[1:] + density[:-1])])
    return np.interp(ndtr(SCORES), cumulative / cumulative[-1], grid)


def _cell(score: Array) -> tuple[Array, Array]:
    position = np.interp(score, SCORES, _POSITIONS)
    index = position.astype(int)
    return index, position - index
